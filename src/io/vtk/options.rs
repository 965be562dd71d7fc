//! The writer's builder.

use super::items::{Geometries, Item};
use crate::Grid;
use crate::grid::{Cell, Dimension, Entity, FacetDimension, Intersection, Subset};
use crate::lagrange::CellType;
use crate::support::vec3::{self, Vec3};
use std::fmt;

/// How the numbers are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoding {
    /// Binary, as they are.
    #[default]
    Raw,
    /// Binary, compressed with zlib on the current rayon pool. The legacy format does not have it.
    Compressed,
    /// Text that reads back exactly.
    Ascii,
}

/// The value of a field: `f64`, or `[f64; N]`. Vectors of two are padded to the three that VTK expects. The trait is
/// sealed.
pub trait FieldValue: sealed::Components {}

impl<V: sealed::Components> FieldValue for V {}

mod sealed {
    #[doc(hidden)]
    pub trait Components {
        const COUNT: usize;
        fn append(&self, out: &mut Vec<f64>);
    }

    impl Components for f64 {
        const COUNT: usize = 1;
        fn append(&self, out: &mut Vec<f64>) {
            out.push(*self);
        }
    }

    impl<const N: usize> Components for [f64; N] {
        const COUNT: usize = if N == 2 { 3 } else { N };
        fn append(&self, out: &mut Vec<f64>) {
            out.extend(self.iter().chain(&[0.0]).take(Self::COUNT));
        }
    }
}

/// Appends the values of one item: one at each local point, or one for the whole item.
type Sampler<'a> = Box<dyn Fn(usize, &[Vec3], &mut Vec<f64>) + Sync + 'a>;

pub(super) struct Field<'a> {
    pub name: String,
    pub components: usize,
    pub on_points: bool,
    /// Whether it has one value at a node, from whichever item.
    pub is_continuous: bool,
    /// The dimension of the items that have it; `None` for all.
    pub dim: Option<usize>,
    pub sample: Sampler<'a>,
}

/// Items of one dimension.
pub(super) enum Run {
    Range(usize, std::ops::Range<usize>),
    List(usize, Vec<u32>),
}

impl Run {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Range(_, range) => range.len(),
            Self::List(_, list) => list.len(),
        }
    }

    pub(super) fn dim(&self) -> usize {
        match self {
            Self::Range(dim, _) | Self::List(dim, _) => *dim,
        }
    }

    #[inline]
    pub(super) fn get(&self, at: usize) -> Item {
        match self {
            Self::Range(dim, range) => (*dim, range.start + at),
            Self::List(dim, list) => (*dim, list[at] as usize),
        }
    }
}

/// Writes a [`Grid`] or some [`Geometries`] as a VTK file. See the [module](super) for an example.
///
/// By default each cell is one curved Lagrange cell, with shared points and with the cell arrays `cell_tag`,
/// `physical_tag` (its lowest group, or 0), `partition_type` (0 interior, 1 process boundary, 2 ghost) and `rank`.
/// In a legacy file, a cell of order 1 has VTK's linear type. A pyramid of order 1 always has, and a curved one is a
/// Lagrange hexahedron whose top is collapsed into the tip.
/// Fields are NaN on entities of another dimension; a field on cells and one on facets may share a name.
#[must_use]
pub struct Vtk<'a, Source> {
    pub(super) source: &'a Source,
    pub(super) runs: Vec<Run>,
    pub(crate) encoding: Encoding,
    pub(super) straight: bool,
    /// The lattice of straight pieces, or the least order of curved cells; `None` for each entity's own.
    pub(super) lattice: Option<usize>,
    /// The highest order of a function. Curved cells have at least that too.
    pub(super) function_order: usize,
    pub(super) explode: f64,
    pub(super) magnify: f64,
    pub(super) fields: Vec<Field<'a>>,
    /// Whether it was given a subset or a function of another grid.
    pub(super) is_foreign: bool,
}

impl<'a, Source> Vtk<'a, Source> {
    fn with_runs(source: &'a Source, runs: Vec<Run>) -> Self {
        let (encoding, fields) = (Encoding::Raw, vec![]);
        Self {
            source,
            runs,
            encoding,
            straight: false,
            lattice: None,
            function_order: 0,
            explode: 0.0,
            magnify: 0.0,
            fields,
            is_foreign: false,
        }
    }

    /// How the numbers are stored.
    pub fn encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// Writes straight pieces, with this many along each edge, up to 100; with `None`, as many as the entity's order.
    /// The pieces of a reversed cell are turned over, so that all are positively oriented. They have the entity's
    /// shape, but a pyramid has tetrahedra among them.
    pub fn subdivide(self, pieces: Option<usize>) -> Self {
        Self { straight: true, lattice: pieces, ..self }
    }

    /// Writes curved cells of at least this order, up to 100, so that fields are sampled more finely than the geometry.
    pub fn sample_order(self, order: usize) -> Self {
        Self { straight: false, lattice: Some(order), ..self }
    }

    /// Shrinks each entity towards its centre by this share, from 0 to 0.99.
    pub fn explode(self, share: f64) -> Self {
        Self { explode: share, ..self }
    }

    /// Moves boundary surfaces away from the origin by this share of their distance, to set them off from the cells.
    /// They are the facets on the domain boundary, on a process boundary or in a group.
    pub fn magnify(self, share: f64) -> Self {
        Self { magnify: share, ..self }
    }

    /// The lattice on which an entity is written.
    pub(super) fn lattice_for(&self, own: CellType) -> CellType {
        let asked = self.lattice.unwrap_or(own.order);
        let order = if self.straight { asked } else { asked.max(own.order).max(self.function_order) };
        if own.dim() > 0 { CellType { order, ..own } } else { own }
    }

    fn with_field<V: FieldValue, F: FnMut(Vec3) -> V>(
        mut self,
        name: &str,
        dim: Option<usize>,
        set_up: impl Fn(usize) -> F + Sync + 'a,
    ) -> Self {
        let sample = move |index, locals: &[Vec3], out: &mut Vec<f64>| {
            locals.iter().copied().map(set_up(index)).for_each(|value| value.append(out));
        };
        self.fields.push(Field {
            name: name.into(),
            components: V::COUNT,
            on_points: true,
            is_continuous: false,
            dim,
            sample: Box::new(sample),
        });
        self
    }

    fn with_data<V: FieldValue>(
        mut self,
        name: &str,
        dim: Option<usize>,
        value: impl Fn(usize) -> V + Sync + 'a,
    ) -> Self {
        let sample = Box::new(move |index, _: &[Vec3], out: &mut Vec<f64>| value(index).append(out));
        self.fields.push(Field {
            name: name.into(),
            components: V::COUNT,
            on_points: false,
            is_continuous: false,
            dim,
            sample,
        });
        self
    }
}

impl<'a, const D: usize, const W: usize> Vtk<'a, Grid<D, W>> {
    /// A writer of the cells that are no ghosts.
    pub fn new(grid: &'a Grid<D, W>) -> Self {
        Self::with_runs(grid, vec![Run::Range(D, 0..grid.storage.ownership.own_cells)])
    }

    /// Writes these entities instead: any dimensions, partition types, boundaries or groups. The edges alone are a
    /// wireframe.
    pub fn entities<'g>(mut self, subsets: impl IntoIterator<Item = Subset<'g, D, W>>) -> Self {
        self.runs.clear();
        for subset in subsets {
            let own = std::ptr::eq(subset.grid, self.source);
            self.is_foreign |= !own;
            self.runs.extend(own.then_some(Run::List(subset.dim, subset.indices)));
        }
        self
    }

    /// Adds a field on the cells. `set_up` is called once for each cell, and gives the function of its local points.
    /// Cells then share no points, so the field may jump between them.
    pub fn cell_field<V: FieldValue, F: FnMut([f64; D]) -> V>(
        self,
        name: &str,
        set_up: impl Fn(Cell<'a, D, W>) -> F + Sync + 'a,
    ) -> Self {
        let grid = self.source;
        self.with_field(name, Some(D), move |index| on_leading(set_up(Cell::new(Entity::new(grid, D, index)))))
    }

    /// Adds one value for each cell.
    pub fn cell_data<V: FieldValue>(self, name: &str, value: impl Fn(Cell<'a, D, W>) -> V + Sync + 'a) -> Self {
        let grid = self.source;
        self.with_data(name, Some(D), move |index| value(Cell::new(Entity::new(grid, D, index))))
    }

    /// [`cell_field`](Self::cell_field) for the facets that are written, each seen from one of its cells.
    pub fn facet_field<const F: usize, V: FieldValue, Function: FnMut([f64; F]) -> V>(
        self,
        name: &str,
        set_up: impl Fn(Intersection<'a, D, W>) -> Function + Sync + 'a,
    ) -> Self
    where
        Dimension<D>: FacetDimension<F>,
    {
        let grid = self.source;
        self.with_field(name, Some(F), move |index| on_leading(set_up(side(grid, index))))
    }

    /// Adds one value for each facet that is written.
    pub fn facet_data<V: FieldValue>(
        self,
        name: &str,
        value: impl Fn(Intersection<'a, D, W>) -> V + Sync + 'a,
    ) -> Self {
        let grid = self.source;
        self.with_data(name, Some(D - 1), move |index| value(side(grid, index)))
    }
}

fn side<const D: usize, const W: usize>(grid: &Grid<D, W>, facet: usize) -> Intersection<'_, D, W> {
    Intersection::first(grid, grid.storage.topology.parent_slot(D - 1, facet))
}

fn on_leading<const N: usize, V>(mut function: impl FnMut([f64; N]) -> V) -> impl FnMut(Vec3) -> V {
    move |local| function(vec3::cut(local))
}

impl<'a> Vtk<'a, Geometries> {
    /// A writer of single geometries.
    pub fn geometries(geometries: &'a Geometries) -> Self {
        let mut runs: Vec<Run> = Vec::new();
        for (index, dim) in geometries.dimensions().enumerate() {
            match runs.last_mut() {
                Some(Run::Range(last, range)) if *last == dim => range.end += 1,
                _ => runs.push(Run::Range(dim, index..index + 1)),
            }
        }
        Self::with_runs(geometries, runs)
    }

    /// Adds a field. `set_up` gets a geometry's index, and gives the function of its local points, padded with zeros.
    pub fn field<V: FieldValue, F: FnMut([f64; 3]) -> V>(
        self,
        name: &str,
        set_up: impl Fn(usize) -> F + Sync + 'a,
    ) -> Self {
        self.with_field(name, None, set_up)
    }

    /// Adds one value for each geometry's index.
    pub fn data<V: FieldValue>(self, name: &str, value: impl Fn(usize) -> V + Sync + 'a) -> Self {
        self.with_data(name, None, value)
    }
}

impl<Source> fmt::Debug for Vtk<'_, Source> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (entities, names): (usize, Vec<_>) =
            (self.runs.iter().map(Run::len).sum(), self.fields.iter().map(|field| &field.name).collect());
        f.debug_struct("Vtk").field("entities", &entities).field("fields", &names).finish_non_exhaustive()
    }
}
