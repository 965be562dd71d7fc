//! The other ranks' facets of a surface, for boundary-integral methods, which couple every facet with every other.

use super::Grid;
use super::wire::{Wire, wire_fields};
use crate::geometry::Panel;
use crate::grid::intersection::{outward, scaled_outer_normal};
use crate::grid::placement::Placement;
use crate::grid::{Dimension, Entity, FacetDimension, Intersection};
use crate::lagrange::CellType;
use crate::support::vec3::{self, Vec3};
use crate::{Error, Geometry, Result, Shape};
use std::ops::Range;

/// A surface of a grid, with the side that it is seen from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Surface {
    /// The facets of [`boundary`](crate::Grid::boundary).
    DomainBoundary,
    /// The facets of [`interior_boundary`](crate::Grid::interior_boundary).
    Interior {
        /// The physical group of the facets.
        facet_group: u32,
        /// That of the cells that they are seen from.
        cell_group: u32,
    },
}

/// A copy of an [`Intersection`] of another rank, whose methods mean the same.
#[derive(Clone, Debug, PartialEq)]
pub struct RemoteFacet<const D: usize, const W: usize> {
    rank: usize,
    groups: Vec<u32>,
    /// Geometries, as a type with nodes: the facet's, then in 3D its edges', or in a larger space its parent's.
    shapes: Vec<(CellType, Vec<[f64; W]>)>,
    in_inside: &'static Placement,
    normal_leaves: bool,
    /// The global indices of the parent's subentities, by dimension, the parent itself last.
    indices: Vec<Vec<u64>>,
}

wire_fields! { RemoteFacet<D, W> { rank, groups, shapes, in_inside, normal_leaves, indices } }

impl<const D: usize, const W: usize> RemoteFacet<D, W> {
    fn new(grid: &Grid<D, W>, side: Intersection<'_, D, W>) -> Self {
        let (facet, parent) = (side.facet(), side.inside());
        let shape = |entity: Entity<'_, D, W>| {
            (
                entity.cell_type(),
                grid.storage.points(entity.dimension(), entity.index()).map(|&point: &Vec3| vec3::cut(point)).collect(),
            )
        };
        let extras = facet.subentities(1).filter(|_| D == 3).chain((D < W).then_some(*parent));
        Self {
            rank: grid.comm.rank(),
            groups: facet.groups().to_vec(),
            shapes: [facet].into_iter().chain(extras).map(shape).collect(),
            in_inside: side.in_inside(),
            normal_leaves: side.normal_leaves(),
            indices: (0..=D).map(|dim| parent.subentities(dim).map(|entity| entity.global_index()).collect()).collect(),
        }
    }

    /// About the memory that it takes: its words, itself, and the heads of its inner lists.
    fn bytes(&self) -> usize {
        const LISTS: usize = 8;
        size_of_val(&self.to_words()[..]) + size_of::<Self>() + LISTS * size_of::<(usize, Vec<u64>)>()
    }

    fn shape_at<const S: usize>(&self, at: usize) -> Geometry<S, W> {
        Geometry::trusted(self.shapes[at].0, self.shapes[at].1.clone())
    }

    /// [`Self::shape_at`] for the length of one call, without allocating.
    fn with_shape<const S: usize, R>(&self, at: usize, work: impl FnOnce(&Geometry<S, W>) -> R) -> R {
        let (cell_type, nodes) = &self.shapes[at];
        Geometry::with_spare(*cell_type, nodes.iter().copied(), work)
    }

    /// The rank that owns the inside cell.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The facet's shape.
    pub fn shape(&self) -> Shape {
        self.in_inside.shape
    }

    /// The order of its geometry.
    pub fn order(&self) -> usize {
        self.shapes[0].0.order
    }

    /// Its physical groups.
    pub fn groups(&self) -> &[u32] {
        &self.groups
    }

    /// Its global index.
    pub fn global_index(&self) -> u64 {
        self.indices[D - 1][self.in_inside.number]
    }

    /// The global index of one of its subentities, numbered as in [`Shape`].
    pub fn subentity_global_index(&self, dimension: usize, number: usize) -> Option<u64> {
        self.global_index_in_inside(dimension, *self.in_inside.subentities.get(dimension)?.get(number)?)
    }

    /// The global index of a subentity of the inside cell. With the dimension `D` it is that cell's own.
    pub fn global_index_in_inside(&self, dimension: usize, number: usize) -> Option<u64> {
        self.indices.get(dimension)?.get(number).copied()
    }

    /// The shape of the inside cell.
    pub fn inside_shape(&self) -> Shape {
        self.in_inside.cell
    }

    /// The facet's number in the inside cell.
    pub fn index_in_inside(&self) -> usize {
        self.in_inside.number
    }

    /// The geometry of one of its edges.
    pub fn edge_geometry(&self, number: usize) -> Option<Geometry<1, W>> {
        (number < self.shape().subentity_count(1)).then(|| self.shape_at(if D == 3 { 1 + number } else { 0 }))
    }

    /// Its geometry.
    pub fn geometry<const F: usize>(&self) -> Geometry<F, W>
    where
        Dimension<D>: FacetDimension<F>,
    {
        self.shape_at(0)
    }

    /// It as a panel, which knows its contact with those of this rank.
    pub fn panel<const F: usize>(&self) -> Panel<F, W>
    where
        Dimension<D>: FacetDimension<F>,
    {
        let corners = self.in_inside.subentities[0].iter().map(|&corner| self.indices[0][corner]);
        Panel::trusted(self.geometry(), corners, self.normal_leaves)
    }

    /// Its place in the inside cell's reference cell.
    pub fn geometry_in_inside<const F: usize>(&self) -> Geometry<F, D>
    where
        Dimension<D>: FacetDimension<F>,
    {
        self.in_inside.geometry()
    }

    /// A point of the facet in the local coordinates of the inside cell.
    pub fn local_in_inside<const F: usize>(&self, local: [f64; F]) -> [f64; D]
    where
        Dimension<D>: FacetDimension<F>,
    {
        self.in_inside.embed(&local)
    }

    /// The outer normal with the facet's integration element as its length.
    pub fn scaled_outer_normal<const F: usize>(&self, local: [f64; F]) -> [f64; W]
    where
        Dimension<D>: FacetDimension<F>,
    {
        self.with_shape(0, |facet| {
            scaled_outer_normal(facet, local, self.normal_leaves, || self.unit_outer_normal(local))
        })
    }

    /// The unit normal that points out of the inside cell; NaN where a singular facet has none.
    pub fn unit_outer_normal<const F: usize>(&self, local: [f64; F]) -> [f64; W]
    where
        Dimension<D>: FacetDimension<F>,
    {
        let normal = if D == W {
            self.with_shape(0, |facet| facet.unit_normal(local)).map(|normal| outward(normal, self.normal_leaves))
        } else {
            self.with_shape::<D, _>(1, |cell| {
                cell.unit_outer_normal(self.in_inside.number, self.in_inside.embed(&local))
            })
        };
        normal.unwrap_or([f64::NAN; W])
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// The facets of a surface that the other ranks have, ascending by global index. With this rank's own they are the
    /// whole surface, each facet once. **Collective.**
    ///
    /// # Errors
    /// If the ranks name different surfaces.
    pub fn remote_facets(&self, surface: Surface) -> Result<Vec<RemoteFacet<D, W>>> {
        let mut all = Vec::new();
        self.stream_remote_facets(surface, usize::MAX, |block| all.extend(block))?;
        all.sort_by_key(|facet: &RemoteFacet<D, W>| (facet.global_index(), facet.indices[D][0]));
        Ok(all)
    }

    /// [`remote_facets`](Self::remote_facets) in blocks of at most so many bytes, one rank's after another's. One block is
    /// sent and one received at a time. `visit` must make no collective call. **Collective.**
    ///
    /// # Errors
    /// If the ranks name different surfaces, or the limit is too small for one facet.
    pub fn stream_remote_facets(
        &self,
        surface: Surface,
        max_bytes: usize,
        mut visit: impl FnMut(Vec<RemoteFacet<D, W>>),
    ) -> Result<()> {
        self.comm.agree_on("the surface", surface, Ok(()))?;
        let sides: Vec<_> = match surface {
            Surface::DomainBoundary => self.boundary().collect(),
            Surface::Interior { facet_group, cell_group } => self.interior_boundary(facet_group, cell_group).collect(),
        };
        let (comm, max_bytes) = (&self.comm, self.comm.fold(max_bytes, usize::min));
        let sizes: Vec<usize> = sides.iter().map(|&side| RemoteFacet::new(self, side).bytes()).collect();
        let largest = comm.greatest(sizes.iter().copied().max().unwrap_or(0));
        if largest > max_bytes {
            return Err(Error::argument(format!("a block may have {max_bytes} bytes, but one facet takes {largest}")));
        }
        let blocks = cut_into_blocks(&sizes, max_bytes);
        let pack = |block: &Range<usize>| {
            sides[block.clone()].iter().flat_map(|&side| RemoteFacet::new(self, side).to_words()).collect::<Vec<u64>>()
        };
        let counts = comm.all_gather_one(blocks.len());
        // Each rank sends to the one so many places on, and so has one sender at a time.
        for shift in 1..comm.size() {
            let (to, from) = ((comm.rank() + shift) % comm.size(), (comm.rank() + comm.size() - shift) % comm.size());
            for round in 0..blocks.len().max(counts[from]) {
                let packed = blocks.get(round).map(pack);
                let sends = Vec::from_iter(packed.as_deref().map(|words| (to, words)));
                let sources = Vec::from_iter((round < counts[from]).then_some(from));
                for (_, words) in comm.transfer::<u64>(&sends, Some(&sources)) {
                    visit(RemoteFacet::take_all(&words).collect());
                }
            }
        }
        Ok(())
    }
}

/// Cuts a list of items with these sizes into stretches, each as long as the limit allows.
fn cut_into_blocks(sizes: &[usize], limit: usize) -> Vec<Range<usize>> {
    let (mut blocks, mut filled) = (Vec::<Range<usize>>::new(), 0);
    for (item, &size) in sizes.iter().enumerate() {
        match blocks.last_mut() {
            Some(block) if filled + size <= limit => block.end += 1,
            _ => {
                filled = 0;
                blocks.push(item..item + 1);
            }
        }
        filled += size;
    }
    blocks
}
