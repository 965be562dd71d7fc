//! Functions on the grid as fields of the writer.

use super::options::{Field, Vtk};
use crate::Grid;
use crate::grid::Function;
use crate::grid::function::values::Wanted;
use crate::support::vec3::Vec3;

impl<'a, const D: usize, const W: usize> Vtk<'a, Grid<D, W>> {
    /// Adds a function on this grid: as cell data if it is constant in each cell, and else as point data.
    ///
    /// Curved cells are written in at least the function's order, so that the file holds it exactly. With a continuous
    /// function of no higher order than theirs, they still share their points.
    pub fn function(mut self, name: &str, function: &'a Function<D, W>) -> Self {
        let (values, layout) = (&function.inner, function.numbering().layout());
        self.is_foreign |= self.source.expect_same(function.numbering().grid(), "the function").is_err();
        self.function_order = self.function_order.max(layout.order());
        for dim in if layout.is_continuous() { 0..=D } else { D..=D } {
            let sample = move |entity: usize, locals: &[Vec3], out: &mut Vec<f64>| {
                let (cell, placement) = values.numbering.storage.topology.parent(dim, entity);
                let locals = if layout.order() == 0 { &locals[..1] } else { locals };
                let places = locals.iter().map(|local| Some((cell, placement.embed::<3>(&local[..dim]))));
                out.extend(values.at(&places.collect::<Vec<_>>(), Wanted::Values));
            };
            self.fields.push(Field {
                name: name.into(),
                components: values.components,
                on_points: layout.order() > 0,
                is_continuous: layout.is_continuous(),
                dim: Some(dim),
                sample: Box::new(sample),
            });
        }
        self
    }

    /// What the file will not hold of this process's part of the grid, in words for a warning.
    pub fn losses(&self) -> Vec<String> {
        let storage = &self.source.storage;
        let groups = &storage.groups;
        let losses = [
            (!storage.periodic.partners.is_empty(), "the periodicity"),
            (!storage.notes.names.is_empty(), "the names of groups"),
            (groups.sets().all().iter().any(|set| set.len() > 1), "any but the lowest group of an element"),
            ((0..D).any(|dim| self.omits_groups(dim)), "the groups of entities that are not written"),
        ];
        losses.into_iter().filter(|&(is_lost, _)| is_lost).map(|(_, what)| what.into()).collect()
    }

    /// Whether an entity that this process owns is in a group, and is not written.
    fn omits_groups(&self, dim: usize) -> bool {
        let (storage, mut is_written) = (&self.source.storage, vec![false; self.source.count(dim)]);
        for run in self.runs.iter().filter(|run| run.dim() == dim) {
            (0..run.len()).for_each(|at| is_written[run.get(at).1] = true);
        }
        let grouped = storage.groups.labels(dim).iter().filter(|(_, label)| label.set != 0);
        grouped.map(|&(entity, _)| entity as usize).any(|at| !is_written[at] && storage.ownership.owns(dim, at))
    }
}
