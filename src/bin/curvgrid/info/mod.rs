//! `curvgrid info`

mod canvas;
mod picture;
mod plot;
mod png;
mod report;

use crate::args::Info;
use crate::run::{Failure, Output, Run};
use crate::text;
use curvgrid::BigRational;
use curvgrid::dist::{Grid, RankSummary};
use curvgrid::grid::{FieldInfo, FieldLocation, GroupSummary, Quality, Spread, Summary};
use serde_json::{Value, json};

pub type ExactVolume<const D: usize, const W: usize> = fn(&Grid<D, W>) -> BigRational;

pub struct Facts {
    pub dimensions: [usize; 2],
    pub summary: Summary,
    pub fields: Vec<FieldInfo>,
    pub exact: Option<BigRational>,
    pub quality: Option<Quality>,
    pub ranks: Vec<RankSummary>,
}

pub fn run<const D: usize, const W: usize>(
    mut run: Run<'_>,
    info: &Info,
    grid: &Grid<D, W>,
    exact_volume: Option<ExactVolume<D, W>>,
) -> Result<u8, Failure> {
    if info.exact && exact_volume.is_none() {
        let cause = format!("cells of dimension {D} in a space of dimension {W} have no rational measure");
        return Err(format!("{}: {cause}; leave out --exact", info.mesh.display()).into());
    }
    let summary = run.timings.time("measure", || grid.summary());
    let exact = exact_volume.filter(|_| info.exact).map(|volume| run.timings.time("exact volume", || volume(grid)));
    let quality = (info.quality || info.report.is_some()).then(|| run.timings.time("quality", || grid.quality()));
    let fields = grid.fields().cloned().collect();
    let health = info.report.is_some().then(|| report::Health::new(&mut run, grid, &summary.groups)).transpose()?;
    present(
        run,
        info,
        health,
        Facts { dimensions: [D, W], summary, fields, exact, quality, ranks: grid.rank_summaries() },
    )
}

fn present(mut run: Run<'_>, info: &Info, health: Option<report::Health>, mut facts: Facts) -> Result<u8, Failure> {
    let measured = run.finish()?;
    run.warn_of(&info.mesh, facts.warning());
    if let Some((path, health)) = info.report.as_ref().zip(health) {
        run.save(path, &report::page(&info.mesh, &facts, &health, &measured))?;
    }
    facts.quality.take_if(|_| !info.quality);
    run.print_result(&measured, if info.json { Output::Json(facts.json()) } else { Output::Text(facts.text()) })?;
    Ok(0)
}

/// Where a field has its values, as a key and in words.
pub fn location(field: &FieldInfo) -> (&'static str, &'static str) {
    match field.location {
        FieldLocation::Nodes => ("nodes", "nodes"),
        FieldLocation::Cells => ("cells", "cells"),
        _ => ("cell_nodes", "each cell's nodes"),
    }
}

impl Facts {
    pub fn warning(&self) -> Option<String> {
        let count = self.summary.inaccurate_measures;
        let cause = "they are folded, or nearly so, and count with the best value reached; `check` finds folded cells";
        (count > 0).then(|| format!("the measure of {count} curved element(s) missed its tolerance: {cause}"))
    }

    /// Each measure's key, its name in words, and its spread.
    pub fn spreads(&self) -> Vec<(&'static str, &'static str, &Spread)> {
        let Some(Quality { volume, size, curvature, jacobian_ratio, .. }) = &self.quality else { return vec![] };
        vec![
            ("volume", "cell volume", volume),
            ("size", "cell size", size),
            ("curvature", "curvature", curvature),
            ("jacobian_ratio", "det J ratio", jacobian_ratio),
        ]
    }

    fn exact_text(&self) -> Option<String> {
        self.exact.as_ref().map(|volume| format!("{}/{}", volume.numer(), volume.denom()))
    }

    pub fn json(&self) -> Value {
        let summary = &self.summary;
        let group = |group: &GroupSummary| json!({"dimension": group.dimension, "tag": group.tag, "name": group.name, "count": group.count, "measure": group.measure});
        let field = |field: &FieldInfo| {
            let (name, steps) = (&field.name, field.steps.len());
            json!({"name": name, "components": field.components, "location": location(field).0, "steps": steps})
        };
        let rank = |rank: &RankSummary| {
            json!({
                "cells": rank.cells,
                "ghosts": rank.ghosts,
                "process_boundary_facets": rank.process_boundary_facets,
                "domain_boundary_facets": rank.domain_boundary_facets,
                "neighbours": rank.neighbours,
                "peak_bytes": rank.peak_bytes,
            })
        };
        let mut object = json!({
            "dimension": self.dimensions[0],
            "world_dimension": self.dimensions[1],
            "orders": summary.orders,
            "shapes": summary.shapes.iter().map(|(shape, count)| (shape.to_string(), json!(count))).collect::<Value>(),
            "entities": summary.entities,
            "nodes": summary.nodes,
            "volume": summary.volume,
            "boundary_facets": summary.boundary_facets,
            "boundary_measure": summary.boundary_measure,
            "periodic_facet_pairs": summary.periodic_facet_pairs,
            "groups": summary.groups.iter().map(group).collect::<Value>(),
            "fields": self.fields.iter().map(field).collect::<Value>(),
            "checksum": format!("{:016x}", summary.checksum),
            "ranks": self.ranks.iter().map(rank).collect::<Value>(),
        });
        self.exact_text().iter().for_each(|exact| object["volume_exact"] = json!(exact));
        for (key, _, Spread { min, mean, max, edges, counts, worst, .. }) in self.spreads() {
            let worst: Value = worst.iter().map(|(cell, value)| json!({"cell": cell, "value": value})).collect();
            object["quality"][key] =
                json!({"min": min, "mean": mean, "max": max, "edges": edges, "counts": counts, "worst": worst});
        }
        object
    }

    /// Names and values.
    pub fn overview(&self) -> Vec<Vec<String>> {
        let (summary, [dim, world]) = (&self.summary, self.dimensions);
        let names = ["corner", "edge", "face"].into_iter().take(dim).chain(["cell"]);
        let entities: Vec<String> =
            summary.entities.iter().zip(names).map(|(&count, name)| text::counted(count, name)).collect();
        let shapes: Vec<String> = summary.shapes.iter().map(|(shape, count)| format!("{shape} {count}")).collect();
        let measure = ["count", "length", "area", "volume"];
        let rows = [
            ("dimension", Some(if dim == world { dim.to_string() } else { format!("{dim}, in a space of {world}") })),
            ("orders", Some(text::first_few(summary.orders.iter().map(usize::to_string)))),
            ("shapes", Some(shapes.join(", "))),
            ("entities", Some(entities.join(", "))),
            ("nodes", Some(summary.nodes.to_string())),
            (
                "volume",
                Some(format!(
                    "{:?}{}",
                    summary.volume,
                    if dim < 3 { format!(" ({})", measure[dim]) } else { String::new() }
                )),
            ),
            ("exact volume", self.exact_text()),
            (
                "boundary",
                Some(format!(
                    "{}, {} {:?}",
                    text::counted(summary.boundary_facets, "facet"),
                    measure[dim - 1],
                    summary.boundary_measure
                )),
            ),
            (
                "periodic",
                (summary.periodic_facet_pairs > 0)
                    .then(|| text::counted(summary.periodic_facet_pairs, "pair") + " of facets"),
            ),
            ("checksum", Some(format!("{:016x}", summary.checksum))),
        ];
        rows.into_iter().filter_map(|(name, value)| Some(vec![name.to_owned(), value?])).collect()
    }

    /// The headings and rows of each further table that has rows.
    pub fn tables(&self) -> Vec<(&'static [&'static str], Vec<Vec<String>>)> {
        let group = |group: &GroupSummary| {
            let name = group.name.as_deref().map_or("(no name)".into(), text::printable);
            vec![
                name,
                group.dimension.to_string(),
                group.tag.to_string(),
                group.count.to_string(),
                format!("{:?}", group.measure),
            ]
        };
        let spread = |(_, name, spread): (_, &str, &Spread)| {
            let worst = text::first_few(spread.worst.iter().map(|(cell, _)| cell.to_string()));
            vec![name.to_owned(), text::short(spread.min), text::short(spread.mean), text::short(spread.max), worst]
        };
        let rank = |(number, rank): (u64, &RankSummary)| {
            let counts = [
                number,
                rank.cells,
                rank.ghosts,
                rank.process_boundary_facets,
                rank.domain_boundary_facets,
                rank.neighbours,
            ];
            let peak = rank.peak_bytes.map_or("unknown".into(), |bytes| text::short(bytes as f64 / 1e6));
            counts.iter().map(u64::to_string).chain([peak]).collect()
        };
        let field = |field: &FieldInfo| {
            let counts = [field.components, field.steps.len()].map(|count| count.to_string());
            [text::printable(&field.name), location(field).1.to_owned()].into_iter().chain(counts).collect()
        };
        let tables: [(&[&str], Vec<_>); 4] = [
            (&["group", "dimension", "tag", "count", "measure"], self.summary.groups.iter().map(group).collect()),
            (&["field", "at", "components", "steps"], self.fields.iter().map(field).collect()),
            (
                &["quality", "least", "mean", "greatest", "worst cells"],
                self.spreads().into_iter().map(spread).collect(),
            ),
            (
                &["rank", "cells", "ghosts", "process boundary", "domain boundary", "neighbours", "peak MB"],
                (0..).zip(&self.ranks).filter(|_| self.ranks.len() > 1).map(rank).collect(),
            ),
        ];
        tables.into_iter().filter(|(_, rows)| !rows.is_empty()).collect()
    }

    fn text(&self) -> String {
        let tables =
            self.tables().into_iter().map(|(headings, rows)| format!("\n{}", text::table(headings, rows.into_iter())));
        text::table(&[], self.overview().into_iter()) + &tables.collect::<String>()
    }
}
