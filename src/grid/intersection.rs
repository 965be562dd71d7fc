//! A facet as one of its cells sees it.

use super::periodic::Tie;
use super::placement::Placement;
use super::topology::Topology;
use super::{Cell, Entity, Grid, NONE, Storage, Transform};
use crate::Geometry;
use crate::geometry::Panel;
use std::fmt;

/// A dimension as a type, for [`FacetDimension`].
#[derive(Clone, Copy, Debug)]
pub struct Dimension<const D: usize>(());

/// Holds for `Dimension<D>` where `F = D − 1`, which Rust cannot yet write in a type. The compiler infers `F`.
///
/// Code that is generic over `D` asks for it as `where Dimension<D>: FacetDimension<F>`. The trait is sealed.
pub trait FacetDimension<const F: usize>: sealed::Pair<F> {}

mod sealed {
    pub trait Pair<const F: usize> {}
}

macro_rules! facet_dimensions {
    ($($D:literal $F:literal),*) => {$(
        impl sealed::Pair<$F> for Dimension<$D> {}
        impl FacetDimension<$F> for Dimension<$D> {}
    )*};
}

facet_dimensions!(1 0, 2 1, 3 2);

/// A facet between a cell and its neighbour or the boundary.
///
/// Points on it are given in the facet's own local coordinates, which are the same from both cells. Across a periodic
/// boundary they are those of the inside facet.
///
/// ```
/// let grid: curvgrid::Grid<3, 3> = curvgrid::io::read_gmsh("meshes/ball.msh")?.into_grid()?;
/// let face = grid.cell(0).unwrap().intersections().find(|face| !face.is_boundary()).unwrap();
/// let point = [0.2, 0.3];
/// let here = face.inside().geometry().global(face.local_in_inside(point));
/// let there = face.outside().unwrap().geometry().global(face.local_in_outside(point).unwrap());
/// assert!((0..3).all(|i| (here[i] - there[i]).abs() < 1e-14));
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Intersection<'g, const D: usize, const W: usize> {
    grid: &'g Grid<D, W>,
    inside: u32,
    /// A slot on the same facet or on its periodic partner.
    outside: u32,
}

impl<'g, const D: usize, const W: usize> Cell<'g, D, W> {
    /// One intersection for each facet in turn; at a junction, one for each other cell there.
    pub fn intersections(&self) -> impl Iterator<Item = Intersection<'g, D, W>> + Clone + use<'g, D, W> {
        let (grid, slots) = (self.grid, self.storage().topology.slots(self.index(), D - 1));
        slots.flat_map(move |slot| std::iter::successors(Some(Intersection::first(grid, slot)), Intersection::next))
    }
}

impl<'g, const D: usize, const W: usize> Intersection<'g, D, W> {
    /// With the first of the neighbours at that slot.
    pub(crate) fn first(grid: &'g Grid<D, W>, inside: u32) -> Self {
        let topology = &grid.storage.topology;
        let mut intersection = Self { grid, inside, outside: topology.next_sides()[inside as usize] };
        if intersection.outside == inside {
            let partner = intersection.tie().map(|tie| tie.other).filter(|&other| other != NONE);
            intersection.outside = partner.map_or(NONE, |facet| topology.parent_slot(D - 1, facet as usize));
        }
        intersection
    }

    /// With the next neighbour at a junction.
    fn next(&self) -> Option<Self> {
        let ring = self.topology().next_sides();
        let outside = (ring[self.inside as usize] != self.inside).then(|| ring[self.outside as usize])?;
        (outside != self.inside).then_some(Self { outside, ..*self })
    }

    fn storage(&self) -> &'g Storage {
        &self.grid.storage
    }

    fn topology(&self) -> &'g Topology {
        &self.storage().topology
    }

    fn tie(&self) -> Option<&'g Tie> {
        self.storage().periodic.partner(self.facet().index() as u32)
    }

    fn cell(&self, slot: u32) -> Cell<'g, D, W> {
        Cell::new(Entity::new(self.grid, D, self.topology().split_slot(D - 1, slot).0))
    }

    /// The facet.
    pub fn facet(&self) -> Entity<'g, D, W> {
        Entity::new(self.grid, D - 1, self.topology().entity_in(D - 1, self.inside))
    }

    /// The cell that it is seen from.
    pub fn inside(&self) -> Cell<'g, D, W> {
        self.cell(self.inside)
    }

    /// The neighbour, also across a periodic boundary. `None` on any other boundary, and where the neighbour is on
    /// another rank and no ghost here.
    pub fn outside(&self) -> Option<Cell<'g, D, W>> {
        (self.outside != NONE).then(|| self.cell(self.outside))
    }

    /// The facet's number in the inside cell.
    pub fn index_in_inside(&self) -> usize {
        self.topology().split_slot(D - 1, self.inside).1
    }

    /// The facet's number in the outside cell.
    pub fn index_in_outside(&self) -> Option<usize> {
        (self.outside != NONE).then(|| self.topology().split_slot(D - 1, self.outside).1)
    }

    /// Whether the facet is on the domain boundary, periodic or not.
    pub fn is_boundary(&self) -> bool {
        self.topology().next_sides()[self.inside as usize] == self.inside && self.boundary_index().is_some()
    }

    /// The facet's index in [`Grid::domain_boundary`].
    pub fn boundary_index(&self) -> Option<usize> {
        self.storage().boundary.index_of(self.facet().index())
    }

    /// On a periodic boundary, the transform that takes this facet onto its partner.
    pub fn periodic_transform(&self) -> Option<Transform> {
        self.tie().map(|tie| self.storage().periodic.transforms[tie.transform as usize])
    }

    /// How the facet lies in the inside cell.
    pub(crate) fn in_inside(&self) -> &'static Placement {
        self.topology().placement(D - 1, self.inside).1
    }

    fn in_outside(&self) -> Option<&'static Placement> {
        let (_, own) = (self.outside != NONE).then(|| self.topology().placement(D - 1, self.outside))?;
        Some(self.tie().map_or(own, |tie| own.turned(&tie.turn)))
    }

    /// Whether the facet geometry's own normal points out of the inside cell.
    pub(crate) fn normal_leaves(&self) -> bool {
        self.topology().normal_leaves(self.inside) != self.inside().is_reversed()
    }
}

impl<const D: usize, const W: usize> Intersection<'_, D, W> {
    /// The facet's geometry.
    pub fn geometry<const F: usize>(&self) -> Geometry<F, W>
    where
        Dimension<D>: FacetDimension<F>,
    {
        self.facet().geometry_of_own_dimension()
    }

    /// The facet as a panel, for integrals over pairs. Its normal is the outer one. `D` is 2 or 3.
    pub fn panel<const F: usize>(&self) -> Panel<F, W>
    where
        Dimension<D>: FacetDimension<F>,
    {
        let corners = self.facet().subentities(0).map(|corner| corner.global_index());
        Panel::trusted(self.geometry(), corners, self.normal_leaves())
    }

    /// A point of the facet in the local coordinates of the inside cell.
    pub fn local_in_inside<const F: usize>(&self, local: [f64; F]) -> [f64; D]
    where
        Dimension<D>: FacetDimension<F>,
    {
        self.in_inside().embed(&local)
    }

    /// The same point in the local coordinates of the outside cell.
    pub fn local_in_outside<const F: usize>(&self, local: [f64; F]) -> Option<[f64; D]>
    where
        Dimension<D>: FacetDimension<F>,
    {
        self.in_outside().map(|placement| placement.embed(&local))
    }

    /// [`local_in_inside`](Self::local_in_inside) as a geometry.
    pub fn geometry_in_inside<const F: usize>(&self) -> Geometry<F, D>
    where
        Dimension<D>: FacetDimension<F>,
    {
        self.in_inside().geometry()
    }

    /// [`local_in_outside`](Self::local_in_outside) as a geometry.
    pub fn geometry_in_outside<const F: usize>(&self) -> Option<Geometry<F, D>>
    where
        Dimension<D>: FacetDimension<F>,
    {
        self.in_outside().map(Placement::geometry)
    }

    /// The unit normal that points out of the inside cell, reversed or not. In a larger space it is tangent to that
    /// cell. Where a singular facet has no normal it is NaN, which adaptive integration reports.
    pub fn unit_outer_normal<const F: usize>(&self, local: [f64; F]) -> [f64; W]
    where
        Dimension<D>: FacetDimension<F>,
    {
        let normal = if D == W {
            self.facet()
                .with_geometry(|facet| facet.unit_normal(local))
                .map(|normal| outward(normal, self.normal_leaves()))
        } else {
            let (facet, in_cell) = (self.index_in_inside(), self.local_in_inside(local));
            self.inside().with_geometry(|cell| cell.unit_outer_normal(facet, in_cell))
        };
        normal.unwrap_or([f64::NAN; W])
    }

    /// The outer normal with the facet's integration element as its length.
    pub fn scaled_outer_normal<const F: usize>(&self, local: [f64; F]) -> [f64; W]
    where
        Dimension<D>: FacetDimension<F>,
    {
        let (leaves, unit) = (self.normal_leaves(), || self.unit_outer_normal(local));
        self.facet().with_geometry(|facet| scaled_outer_normal(facet, local, leaves, unit))
    }
}

pub(crate) fn outward<const W: usize>(normal: [f64; W], leaves: bool) -> [f64; W] {
    if leaves { normal } else { normal.map(|x| -x) }
}

/// In a larger space the facet has no normal of its own, and the `unit` one is scaled.
pub(crate) fn scaled_outer_normal<const F: usize, const W: usize>(
    facet: &Geometry<F, W>,
    local: [f64; F],
    leaves: bool,
    unit: impl FnOnce() -> [f64; W],
) -> [f64; W] {
    match (F + 1 == W).then(|| facet.scaled_normal(local)) {
        Some(Ok(normal)) => outward(normal, leaves),
        _ => unit().map(|x| x * facet.integration_element(local)),
    }
}

impl<const D: usize, const W: usize> fmt::Debug for Intersection<'_, D, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Intersection");
        fields.field("facet", &self.facet()).field("inside", &self.inside()).field("outside", &self.outside()).finish()
    }
}
