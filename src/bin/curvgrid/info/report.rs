//! The page of `curvgrid info --report`. It needs no script and no other file.

use super::Facts;
use super::canvas::{COLOURS, RED, SIDE};
use super::picture::{self, MOST_MARKS, Picture, Pictures};
use super::plot::{self, escape};
use crate::run::{Measured, Run};
use crate::text::{counted, printable, short};
use curvgrid::dist::{Grid, RankSummary};
use curvgrid::grid::{GroupSummary, Spread};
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
img { display: block; width: 100%; } .view { position: relative; } .view svg { position: absolute; inset: 0; }
circle { fill: #e0303055; stroke: #c00000; stroke-width: 3; }
.verdict { font-size: 1.15rem; padding: .6rem 1rem; border-left: .4rem solid #44bb99; background: #8882; }
.faults { border-color: #e03030; } .findings { border-color: #eebb33; }
.legend span { display: inline-block; margin-right: 1.2rem; overflow-wrap: anywhere; }
.legend i { display: inline-block; width: .9em; height: .9em; margin-right: .35em; }
polyline { fill: none; stroke: var(--ink); stroke-width: 2; opacity: .8; }";

const LEGEND: &str = "Size is the diagonal of a cell's box. Curvature is how far its nodes lie from the straight cell, \
    over its size. The det J ratio is the least det J over the greatest: 1 for a straight cell, negative for a folded one.";

/// The most groups that the legend names.
const MOST_NAMED: usize = 24;

/// What the page opens with.
pub struct Health {
    /// A class of the style, and the words.
    verdict: (&'static str, String),
    findings: Vec<Vec<String>>,
    pictures: Pictures,
}

impl Health {
    /// Collective.
    pub fn new<const D: usize, const W: usize>(
        run: &mut Run<'_>,
        grid: &Grid<D, W>,
        groups: &[GroupSummary],
    ) -> curvgrid::Result<Self> {
        let check = run.timings.time("check", || grid.check());
        let pictures = run.timings.time("picture", || picture::draw(grid, &check, groups))?;
        let counts = [
            (check.invalid_cells.len(), "invalid cell"),
            (check.undecided_cells.len(), "undecided cell"),
            (check.folded_facets.len(), "folded facet"),
            (check.gaps.len(), "gap"),
        ];
        let faults: Vec<String> =
            counts.into_iter().filter(|at| at.0 > 0).map(|(count, noun)| counted(count as u64, noun)).collect();
        let verdict = if !faults.is_empty() {
            (
                "faults",
                format!(
                    "The mesh has {}. The command curvgrid mend untangles invalid and folded cells.",
                    faults.join(" and ")
                ),
            )
        } else if !check.is_strictly_clean() {
            ("findings", "Each cell is valid, but parts overlap, are not joined, or face opposite ways. The command curvgrid check says more.".into())
        } else {
            ("valid", format!("The mesh is valid: {} proven.", counted(check.cells, "cell")))
        };
        let findings = crate::check::findings(&check).into_iter().filter(|(_, listed)| listed != "0");
        Ok(Self { verdict, findings: findings.map(|(name, listed)| vec![name.into(), listed]).collect(), pictures })
    }

    fn html(&self) -> String {
        let Self { verdict: (class, words), findings, pictures: Pictures { views, legend } } = self;
        let entry = |[r, g, b]: [u8; 3], name: &str| {
            format!("<span><i style=\"background:rgb({r} {g} {b})\"></i>{}</span>", escape(name))
        };
        let name =
            |group: &GroupSummary| group.name.as_deref().map_or_else(|| format!("group {}", group.tag), printable);
        let mut entries: String =
            legend.iter().take(MOST_NAMED).map(|(group, colour)| entry(COLOURS[*colour], &name(group))).collect();
        if legend.len() > MOST_NAMED {
            entries += &format!("<span>and {} more</span>", legend.len() - MOST_NAMED);
        }
        if views.iter().any(|view| !view.marks.is_empty()) {
            entries += &entry(RED, &format!("faulty cells; rings mark up to {MOST_MARKS} faults, hidden ones too"));
        }
        let views: String = views.iter().map(figure).collect();
        format!(
            "<p class=\"verdict {class}\">{words}</p>\n{}<section>\n{views}</section>\n<p class=\"legend\">{entries}</p>\n",
            table(&[], findings)
        )
    }
}

fn figure(Picture { caption, url, marks }: &Picture) -> String {
    let ring = |(tag, [x, y]): &(u64, [f64; 2])| {
        format!("<circle cx=\"{x:.0}\" cy=\"{y:.0}\" r=\"9\"><title>cell {tag}</title></circle>")
    };
    format!(
        "<figure><figcaption>{caption}</figcaption><div class=\"view\"><img alt=\"The mesh\" src=\"{url}\">\
         <svg viewBox=\"0 0 {SIDE} {SIDE}\">{}</svg></div></figure>\n",
        marks.iter().map(ring).collect::<String>()
    )
}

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
        (count, format!("{} from {} to {}", counted(count, "cell"), short(ends[0]), short(ends[1])))
    };
    let labels = plot::ticks(edges);
    plot::columns(
        &format!("Cells by {name}"),
        &counts.iter().zip(edges.windows(2)).map(bin).collect::<Vec<_>>(),
        &labels,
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

pub fn page(mesh: &Path, facts: &Facts, health: &Health, measured: &Measured) -> String {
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
    let is_spread = facts.ranks.len() > 1;
    let ranks =
        if is_spread { format!("<h2>Ranks</h2>\n<section>\n{}</section>\n", ranks.concat()) } else { String::new() };
    let health = health.html();
    let stages: Vec<_> =
        measured.stages.iter().map(|time| (&*time.stage, 1e3 * time.min_seconds, 1e3 * time.max_seconds)).collect();
    let stages = plot::ranges(
        if is_spread { "Time by stage in ms, fastest and slowest rank" } else { "Time by stage in ms" },
        &stages,
    );
    let megabytes = |samples: &Vec<[f64; 2]>| samples.iter().map(|&[seconds, bytes]| [seconds, bytes / 1e6]).collect();
    let memory = plot::lines(
        if is_spread { "Memory over time in MB, for each rank" } else { "Memory over time in MB" },
        &measured.memory.iter().map(megabytes).collect::<Vec<_>>(),
    );
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{title}: curvgrid report</title>\n<style>\n{STYLE}\n</style>\n<h1>{title}</h1>\n{health}{tables}\
         <h2>Quality</h2>\n<p>{LEGEND}</p>\n<section>\n{histograms}</section>\n\
         {ranks}<h2>This run</h2>\n<section>\n{stages}{memory}</section>\n</html>\n"
    )
}
