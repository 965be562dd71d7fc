//! The page of `curvgrid info --report`. It needs no script and no other file.

use super::Facts;
use super::plot::{self, escape};
use crate::run::Measured;
use crate::text::short;
use curvgrid::dist::RankSummary;
use curvgrid::grid::Spread;
use std::path::Path;

const STYLE: &str = "\
:root { color-scheme: light dark; --ink: #2a6fb0; }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
h1 { overflow-wrap: anywhere; } h2 { margin-top: 2rem; }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .2rem 1.5rem .2rem 0; border-bottom: 1px solid #8884; overflow-wrap: anywhere; }
section { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)); gap: 1rem; }
figure { margin: 0; } figcaption { font-weight: 600; }
text { font-size: 12px; fill: currentColor; } .grid { stroke: #8885; }
.bar { fill: var(--ink); } .light { fill: var(--ink); opacity: .35; }
polyline { fill: none; stroke: var(--ink); stroke-width: 2; opacity: .8; }";

const LEGEND: &str = "Size is the diagonal of a cell's box. Curvature is how far its nodes lie from the straight cell, \
    over its size. The det J ratio is the least det J over the greatest: 1 for a straight cell, negative for a folded one.";

fn table(headings: &[&str], rows: &[Vec<String>]) -> String {
    let cells = |tag: &str, cells: &mut dyn Iterator<Item = &str>| {
        format!("<tr>{}</tr>\n", cells.map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>())
    };
    let head = if headings.is_empty() { String::new() } else { cells("th", &mut headings.iter().copied()) };
    format!(
        "<table>{head}{}</table>\n",
        rows.iter().map(|row| cells("td", &mut row.iter().map(String::as_str))).collect::<String>()
    )
}

fn histogram(name: &str, Spread { edges, counts, .. }: &Spread) -> String {
    let bin = |(&count, ends): (&u64, &[f64])| {
        (count, format!("{} from {} to {}", crate::text::counted(count, "cell"), short(ends[0]), short(ends[1])))
    };
    let labels = edges
        .iter()
        .enumerate()
        .step_by(counts.len().div_ceil(4).max(1))
        .map(|(at, &edge)| (at as f64 / counts.len() as f64, short(edge)));
    plot::columns(
        &format!("Cells by {name}"),
        &counts.iter().zip(edges.windows(2)).map(bin).collect::<Vec<_>>(),
        &labels.collect::<Vec<_>>(),
    )
}

fn by_rank(name: &str, ranks: &[RankSummary], count: fn(&RankSummary) -> u64) -> String {
    let bars: Vec<_> =
        ranks.iter().map(count).enumerate().map(|(rank, count)| (count, format!("rank {rank}: {count}"))).collect();
    let labels = (0..ranks.len())
        .step_by(ranks.len().div_ceil(8))
        .map(|rank| ((rank as f64 + 0.5) / ranks.len() as f64, rank.to_string()));
    plot::columns(&format!("{name} by rank"), &bars, &labels.collect::<Vec<_>>())
}

pub fn page(mesh: &Path, facts: &Facts, measured: &Measured) -> String {
    let title = escape(&mesh.file_name().unwrap_or_default().to_string_lossy());
    let tables: String = [(&[][..], facts.overview())]
        .into_iter()
        .chain(facts.tables())
        .map(|(headings, rows)| table(headings, &rows))
        .collect();
    let histograms: String = facts.spreads().into_iter().map(|(_, name, spread)| histogram(name, spread)).collect();
    let ranks = [
        by_rank("Cells", &facts.ranks, |rank| rank.cells),
        by_rank("Domain boundary facets", &facts.ranks, |rank| rank.domain_boundary_facets),
        by_rank("Ghost cells", &facts.ranks, |rank| rank.ghosts),
        by_rank("Process boundary facets", &facts.ranks, |rank| rank.process_boundary_facets),
    ];
    let ranks = ranks[..if facts.ranks.len() > 1 { 4 } else { 2 }].concat();
    let stages: Vec<_> =
        measured.stages.iter().map(|time| (&*time.stage, 1e3 * time.min_seconds, 1e3 * time.max_seconds)).collect();
    let stages = plot::ranges("Time by stage in ms, fastest and slowest rank", &stages);
    let megabytes = |samples: &Vec<[f64; 2]>| samples.iter().map(|&[seconds, bytes]| [seconds, bytes / 1e6]).collect();
    let memory = plot::lines(
        "Memory over time in MB, for each rank",
        &measured.memory.iter().map(megabytes).collect::<Vec<_>>(),
    );
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{title}: curvgrid report</title>\n<style>\n{STYLE}\n</style>\n<h1>{title}</h1>\n{tables}\
         <h2>Quality</h2>\n<p>{LEGEND}</p>\n<section>\n{histograms}</section>\n\
         <h2>Ranks</h2>\n<section>\n{ranks}</section>\n<h2>This run</h2>\n<section>\n{stages}{memory}</section>\n</html>\n"
    )
}
