//! How the types of the lower layers travel. Those layers know nothing of ranks, so they cannot say it themselves.

use super::Wire;
use crate::error::Subject;
use crate::grid::detached::Strays;
use crate::grid::groups::Label;
use crate::grid::mesh::{FieldInfo, FieldLocation, FieldStep, Header, Kind};
use crate::grid::nodes::BorrowedGeometry;
use crate::grid::periodic::{Link, Sides};
use crate::grid::placement::Placement;
use crate::grid::quality::Sample;
use crate::grid::summary::{GroupTotals, Tally, Total};
use crate::grid::untangle::State;
use crate::grid::{PartitionType, Transform};
use crate::io::vtk::dataset::{Array, Content, Counts, Scalar};
use crate::lagrange::CellType;
use crate::{Error, ErrorKind, Place, Shape};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

wire_as! {
    Transform as ([[f64; 3]; 3], [f64; 3]): |value| (value.matrix(), value.offset()), |(a, b)| Transform::new(a, b);
    GroupTotals as BTreeMap<(usize, u32), Total>: |value| value.0, |totals| GroupTotals(totals);
    Shape as usize: |value| *value as usize, |at| Shape::ALL[at];
    &'static Placement as (Shape, usize, usize, Vec<usize>):
        |value| (value.cell, value.shape.dimension(), value.number, value.symmetry.to_vec()),
        |(cell, dim, number, symmetry)| Placement::upright(cell, dim, number).turned(&symmetry);
    Kind as u32: |value| value.to_bits(), |bits| Kind::from_bits(bits);
    Place as (bool, u64):
        |value| match *value { Place::Line(at) => (true, at), Place::Byte(at) => (false, at) },
        |(is_line, at)| if is_line { Place::Line(at) } else { Place::Byte(at) };
    Subject as (Option<usize>, u64):
        |value| match *value { Subject::RepeatedNode(tag) => (None, tag), Subject::Element { dim, tag } => (Some(dim), tag) },
        |(dim, tag)| dim.map_or(Subject::RepeatedNode(tag), |dim| Subject::Element { dim, tag });
    Error as (ErrorKind, String, Option<PathBuf>, Option<Place>, Option<Subject>):
        |value| (value.kind(), value.message().into(), value.path().map(Path::to_owned), value.place(), value.subject()),
        |(kind, message, path, place, subject)| {
            let error = path.iter().fold(Error::new(kind, message), |error, path| error.in_file(path));
            subject.into_iter().fold(place.into_iter().fold(error, Error::at), Error::about)
        };
    Sides as (Option<usize>, [i64; 2], Vec<[u64; 2]>):
        |value| match value {
            Sides::Nodes { dim, entities, pairs } => (Some(*dim), *entities, pairs.clone()),
            Sides::Groups { master, copy } => (None, [*master, *copy].map(i64::from), vec![]),
        },
        |(dim, entities, pairs)| match dim {
            Some(dim) => Sides::Nodes { dim, entities, pairs },
            None => Sides::Groups { master: entities[0] as u32, copy: entities[1] as u32 },
        };
    Content as usize:
        |value| match value {
            Content::Attribute(at) => STRUCTURAL.len() + at,
            _ => STRUCTURAL.iter().position(|content| content == value).expect("all other contents are listed"),
        },
        |at| STRUCTURAL.get(at).copied().unwrap_or_else(|| Content::Attribute(at - STRUCTURAL.len()));
}

const STRUCTURAL: [Content; 5] =
    [Content::Points, Content::Connectivity, Content::CountedConnectivity, Content::Offsets, Content::Types];

wire_variants! {
    ErrorKind [InvalidArgument, NotFinite, Singular, NotConverged, Io, Format, Unsupported, Mesh, Other]
    FieldLocation [Nodes, Cells, CellNodes]
    PartitionType [Interior, ProcessBoundary, Ghost]
    State [Sound, Weak, Faulty]
    Scalar [U8, I32, U32, I64, U64, F64]
}

wire_fields! {
    Array { name, content, scalar, components, on_points }
    CellType { shape, order }
    Counts { points, cells, connectivity }
    FieldInfo { name, components, location, steps }
    FieldStep { number, time }
    Header { tag, kind, set, entity, partition }
    Label { tag, set, elementary, turn }
    Link { transform, sides }
    BorrowedGeometry { cell_type, points, lender }
    Sample { cells, sum, least, greatest, counts }
    Strays { count, example }
    Tally { orders, shapes, entities, nodes, volume, boundary, periodic_facet_pairs, groups, inaccurate_measures, checksum }
    Total { count, measure }
}
