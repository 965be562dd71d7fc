//! The numbers of Gmsh's element types.

use super::node_order;
use crate::grid::mesh::Kind;
use crate::{Error, ErrorKind, Result, Shape};
use std::sync::OnceLock;

/// Those of a hexahedron of order 9.
pub(super) const MAX_NODES: usize = 1000;

/// The types of one shape.
struct Family {
    shape: Shape,
    /// By order, from 1 on.
    complete: &'static [u8],
    /// By order, up to the highest of the complete ones. The lowest orders have none, as all their nodes are on edges.
    incomplete: &'static [u8],
}

const FAMILIES: [Family; 8] = [
    Family { shape: Shape::Point, complete: &[15], incomplete: &[] },
    Family { shape: Shape::Line, complete: &[1, 8, 26, 27, 28, 62, 63, 64, 65, 66], incomplete: &[] },
    Family {
        shape: Shape::Triangle,
        complete: &[2, 9, 21, 23, 25, 42, 43, 44, 45, 46],
        incomplete: &[20, 22, 24, 52, 53, 54, 55, 56],
    },
    Family {
        shape: Shape::Quadrilateral,
        complete: &[3, 10, 36, 37, 38, 47, 48, 49, 50, 51],
        incomplete: &[16, 39, 40, 41, 57, 58, 59, 60, 61],
    },
    Family {
        shape: Shape::Tetrahedron,
        complete: &[4, 11, 29, 30, 31, 71, 72, 73, 74, 75],
        incomplete: &[137, 32, 33, 79, 80, 81, 82, 83],
    },
    Family {
        shape: Shape::Pyramid,
        complete: &[7, 14, 118, 119, 120, 121, 122, 123, 124],
        incomplete: &[19, 125, 126, 127, 128, 129, 130, 131],
    },
    Family {
        shape: Shape::Prism,
        complete: &[6, 13, 90, 91, 106, 107, 108, 109, 110],
        incomplete: &[18, 111, 112, 113, 114, 115, 116, 117],
    },
    Family {
        shape: Shape::Hexahedron,
        complete: &[5, 12, 92, 93, 94, 95, 96, 97, 98],
        incomplete: &[17, 99, 100, 101, 102, 103, 104, 105],
    },
];

/// Each type's number, and what it stands for.
fn all_types() -> impl Iterator<Item = (u8, Kind)> {
    FAMILIES.iter().flat_map(|&Family { shape, complete, incomplete }| {
        let list = move |numbers: &'static [u8], is_incomplete| {
            let lowest_order = (complete.len() + 1 - numbers.len()) as u8;
            numbers
                .iter()
                .zip(lowest_order..)
                .map(move |(&number, order)| (number, Kind { shape, order, is_incomplete }))
        };
        list(complete, false).chain(list(incomplete, true))
    })
}

pub(super) struct ElementType {
    pub number: u8,
    pub kind: Kind,
    /// For each node in Gmsh's order, its place among the element's nodes in ours.
    pub places: Vec<usize>,
}

impl ElementType {
    #[inline]
    pub(super) fn get(number: i64) -> Result<&'static Self> {
        static KNOWN: [OnceLock<Option<ElementType>>; 256] = [const { OnceLock::new() }; 256];
        let known = |number: u8| KNOWN[usize::from(number)].get_or_init(|| Self::new(number)).as_ref();
        u8::try_from(number).ok().and_then(known).ok_or_else(|| unsupported(number))
    }

    /// `None` if Gmsh has no such type. A point is the same at any order.
    pub(super) fn of(kind: Kind) -> Option<&'static Self> {
        let family = FAMILIES.iter().find(|family| family.shape == kind.shape)?;
        let order = if kind.shape == Shape::Point { 1 } else { usize::from(kind.order) };
        let numbers = if kind.is_incomplete { family.incomplete } else { family.complete };
        let number = numbers.get((order + numbers.len()).checked_sub(family.complete.len() + 1)?)?;
        Self::get((*number).into()).ok()
    }

    fn new(number: u8) -> Option<Self> {
        let (_, kind) = all_types().find(|&(other, _)| other == number)?;
        Some(Self { number, kind, places: node_order::places(kind) })
    }
}

#[cold]
fn unsupported(number: i64) -> Error {
    let what = match number {
        34 => "a polygon",
        35 => "a polyhedron",
        _ => "unknown",
    };
    let supported =
        "only points, lines, triangles, quadrilaterals, tetrahedra, pyramids, prisms and hexahedra are read";
    Error::new(ErrorKind::Unsupported, format!("element type {number} is {what}; {supported}"))
}
