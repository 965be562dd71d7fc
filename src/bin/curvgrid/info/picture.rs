//! Pictures of a mesh: the curved boundary of a solid, or the cells of a surface or curve. Each rank draws its own part.
//! They are pixels, so their size does not grow with the mesh.

use super::canvas::{COLOURS, Canvas, Paint, Point, SIDE};
use curvgrid::Shape;
use curvgrid::dist::{Communicator, Grid};
use curvgrid::grid::{Check, Entity, GroupSummary};
use std::array::from_fn;
use std::collections::{BTreeMap, BTreeSet};

/// The most faults that get a mark.
pub const MOST_MARKS: usize = 200;
/// In pixels: the length of a straight piece of a curved edge, and that of the smallest face that gets its edges drawn.
const PIECE: f64 = 6.0;
const OUTLINED: f64 = 9.0;

type Vector = [f64; 3];

pub struct Picture {
    pub caption: &'static str,
    pub url: String,
    /// The tag of a faulty cell, and the pixel of its fault.
    pub marks: Vec<(u64, [f64; 2])>,
}

pub struct Pictures {
    pub views: Vec<Picture>,
    /// The groups that are drawn, each with its number among the [`COLOURS`].
    pub legend: Vec<(GroupSummary, usize)>,
}

/// A face or an edge to be drawn.
struct Patch<'a> {
    shape: Shape,
    is_straight: bool,
    map: &'a dyn Fn([f64; 2]) -> Vector,
    /// `None` for a fault.
    colour: Option<usize>,
}

struct View {
    caption: &'static str,
    /// Right, down, and towards the viewer.
    axes: [Vector; 3],
    centre: Vector,
    pixels_in_a_unit: f64,
    canvas: Canvas,
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn step(from: Vector, to: Vector) -> Vector {
    from_fn(|axis| to[axis] - from[axis])
}

fn padded<const W: usize>(point: [f64; W]) -> Vector {
    from_fn(|axis| point.get(axis).copied().unwrap_or(0.0))
}

/// Only rank 0 gets the whole pictures. Collective.
pub fn draw<const D: usize, const W: usize>(
    grid: &Grid<D, W>,
    check: &Check<D, W>,
    groups: &[GroupSummary],
) -> curvgrid::Result<Pictures> {
    let (world, drawn_dim) = (grid.communicator(), D.min(2));
    let points: Vec<Vector> =
        grid.coordinates().outer_iter().map(|row| padded::<W>(from_fn(|axis| row[axis]))).collect();
    let mut views = View::all(world, W, &points);
    let shown = groups.iter().filter(|group| group.dimension == drawn_dim || group.dimension == 1 && D == 2);
    let legend: Vec<_> = shown.cloned().zip((1..COLOURS.len()).cycle()).collect();
    let colours: BTreeMap<_, _> =
        legend.iter().map(|(group, colour)| ((group.dimension, group.tag), *colour)).collect();

    let pairs = [&check.folded_facets, &check.gaps].into_iter().flat_map(|pairs| pairs.as_flattened());
    let unplaced: BTreeSet<u64> = check.undecided_cells.iter().chain(pairs).copied().collect();
    let faulty: BTreeSet<u64> =
        check.invalid_cells.iter().map(|witness| witness.cell).chain(unplaced.iter().copied()).collect();
    let mut paint = |entity: Entity<'_, D, W>, is_faulty: bool| -> curvgrid::Result<()> {
        let group = entity.groups().first().map_or(0, |&tag| colours[&(entity.dimension(), tag)]);
        let (shape, is_straight, colour) = (entity.shape(), entity.order() == 1, (!is_faulty).then_some(group));
        let mut draw = |map: &dyn Fn([f64; 2]) -> Vector| {
            views.iter_mut().for_each(|view| view.draw(&Patch { shape, is_straight, map, colour }))
        };
        if entity.dimension() == 2 {
            entity.geometry::<2>().map(|face| draw(&|local| padded(face.global(local))))
        } else {
            entity.geometry::<1>().map(|edge| draw(&|[along, _]| padded(edge.global([along]))))
        }
    };
    if D == 3 {
        grid.boundary().try_for_each(|side| paint(side.facet(), faulty.contains(&side.inside().tag())))?;
    } else {
        grid.interior_cells().try_for_each(|cell| paint(*cell, faulty.contains(&cell.tag())))?;
        grid.entities(1)
            .filter(|edge| D == 2 && edge.is_owned() && !edge.groups().is_empty())
            .try_for_each(|edge| paint(edge, false))?;
    }

    let first: BTreeSet<u64> = unplaced.into_iter().take(MOST_MARKS).collect();
    let cells = grid.interior_cells().filter(|cell| first.contains(&cell.tag()));
    let (tags, centres): (Vec<u64>, Vec<Vector>) =
        cells.map(|cell| (cell.tag(), padded(cell.geometry().global([0.25; D])))).unzip();
    let mut faults: Vec<_> =
        world.all_gather(&tags).concat().into_iter().zip(world.all_gather(&centres).concat()).collect();
    faults.sort_by_key(|&(tag, _)| tag);
    faults.splice(
        0..0,
        check.invalid_cells.iter().take(MOST_MARKS).map(|witness| (witness.cell, padded(witness.global))),
    );
    faults.truncate(MOST_MARKS);
    Ok(Pictures { views: views.into_iter().map(|view| view.finish(world, &faults)).collect::<Result<_, _>>()?, legend })
}

impl View {
    /// A flat mesh is seen from above, and any other from two opposite corners. Collective.
    fn all(world: &Communicator, dimension: usize, points: &[Vector]) -> Vec<Self> {
        let ((sin, cos), (rise, level)) = (0.6_f64.sin_cos(), 0.45_f64.sin_cos());
        let front = [[cos, sin, 0.0], [rise * sin, -rise * cos, -level], [level * sin, -level * cos, rise]];
        let back = [front[0].map(|x| -x), front[1], front[2].map(|x| -x)];
        let views = match dimension {
            3 => vec![("From the front and above, with z up", front), ("From the back and below", back)],
            _ => vec![("With x to the right and y up", [[1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, 1.0]])],
        };
        let view = |(caption, axes): (&'static str, [Vector; 3])| {
            let most = |axis: Vector| {
                world.fold(points.iter().map(|&point| dot(point, axis)).fold(f64::MIN, f64::max), f64::max)
            };
            let ends = axes.map(|axis| [-most(axis.map(|x| -x)), most(axis)]);
            let widest = ends.iter().map(|[low, high]| high - low).fold(f64::MIN_POSITIVE, f64::max);
            let centre = ends.map(|[low, high]| low.midpoint(high));
            Self { caption, axes, centre, pixels_in_a_unit: 0.92 * SIDE as f64 / widest, canvas: Canvas::new() }
        };
        views.into_iter().map(view).collect()
    }

    fn project(&self, point: Vector) -> Point {
        from_fn(|axis| SIDE as f64 / 2.0 + self.pixels_in_a_unit * (dot(point, self.axes[axis]) - self.centre[axis]))
    }

    fn draw(&mut self, &Patch { shape, is_straight, map, colour }: &Patch<'_>) {
        let [origin, first, second] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(|local| self.project(map(local)));
        let length = |end: Point| dot(step(origin, end), step(origin, end)).sqrt();
        let size = length(first).max(length(second));
        let pieces = if is_straight && shape != Shape::Quadrilateral {
            1
        } else {
            (size / PIECE).ceil().clamp(1.0, 64.0) as usize
        };
        let rows = if shape == Shape::Line { 0 } else { pieces };
        // A triangle's rows get shorter; the places beyond their ends repeat them.
        let local = |i: usize, j: usize| {
            [if shape == Shape::Triangle { i.min(pieces - j) } else { i }, j].map(|at| at as f64 / pieces as f64)
        };
        let points: Vec<Point> = (0..=rows)
            .flat_map(|j| (0..=pieces).map(move |i| local(i, j)))
            .map(|local| self.project(map(local)))
            .collect();
        let at = |i: usize, j: usize| points[j * (pieces + 1) + i];
        if shape == Shape::Line {
            return (0..pieces).for_each(|i| self.canvas.line(at(i, 0), at(i + 1, 0), 4, Paint::new(colour, 0.8)));
        }
        for (i, j) in (0..pieces).flat_map(|j| (0..pieces).map(move |i| (i, j))) {
            for corners in [[at(i, j), at(i + 1, j), at(i, j + 1)], [at(i + 1, j + 1), at(i, j + 1), at(i + 1, j)]] {
                self.canvas.triangle(corners, Paint::new(colour, light(corners)));
            }
        }
        for k in (0..pieces).filter(|_| size >= OUTLINED) {
            let sides = [
                [(k, 0), (k + 1, 0)],
                [(0, k), (0, k + 1)],
                [(pieces, k), (pieces, k + 1)],
                [(k, pieces), (k + 1, pieces)],
            ];
            sides
                .into_iter()
                .for_each(|[from, to]| self.canvas.line(at(from.0, from.1), at(to.0, to.1), 1, Paint::INK));
        }
    }

    /// The ranks' pixels are merged in pairs, towards rank 0. Collective.
    fn finish(mut self, world: &Communicator, faults: &[(u64, Vector)]) -> curvgrid::Result<Picture> {
        for distance in (0..usize::BITS).map(|level| 1 << level).take_while(|&distance| distance < world.size()) {
            let send =
                (world.rank() % (2 * distance) == distance).then(|| (world.rank() - distance, &self.canvas.0[..]));
            for (_, pixels) in world.exchange(send.as_slice())? {
                self.canvas.0.iter_mut().zip(pixels).for_each(|(own, other)| *own = other.max(*own));
            }
        }
        let marks = faults.iter().map(|&(tag, point)| (tag, from_fn(|axis| self.project(point)[axis]))).collect();
        Ok(Picture { caption: self.caption, url: self.canvas.data_url(), marks })
    }
}

/// From a lamp above the viewer's left shoulder, on either side of a triangle.
fn light([a, b, c]: [Point; 3]) -> f64 {
    let (u, v) = (step(a, b), step(a, c));
    let normal: Vector = from_fn(|i| u[(i + 1) % 3] * v[(i + 2) % 3] - u[(i + 2) % 3] * v[(i + 1) % 3]);
    (dot(normal, [-0.25, -0.35, 0.9]) / dot(normal, normal).sqrt()).abs()
}
