//! VTK's legacy format, in version 4.2, which old readers know too. Binary values are big-endian.

use super::Encoding;
use super::dataset::{Array, Content, Dataset, Scalar, stream, stream_text};
use std::fs::File;
use std::io::{self, BufWriter, Write};

/// A name is one word, with other bytes as `%XX`.
fn escape(name: &str) -> String {
    let plain = |byte: u8| byte.is_ascii_graphic() && byte != b'%' && byte != b'"';
    name.bytes().map(|byte| if plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") }).collect()
}

pub(super) fn write(file: &mut File, dataset: &dyn Dataset, encoding: Encoding) -> io::Result<()> {
    let (counts, attributes) = (dataset.counts(), dataset.attributes());
    let listed = counts.connectivity + counts.cells;
    if encoding == Encoding::Compressed {
        return Err(io::Error::other("the legacy format has no compression; use .vtu"));
    } else if listed.max(counts.points) > i32::MAX as u64 {
        return Err(io::Error::other("the legacy format holds at most 2³¹ indices; use .vtu"));
    } else if attributes.iter().any(|array| escape(&array.name).len() > 255) {
        return Err(io::Error::other("the legacy format holds names of at most 255 bytes; use .vtu"));
    }
    let mut out = BufWriter::new(file);
    let mut section = |heading: String, array: Option<&Array>| {
        writeln!(out, "{heading}")?;
        let Some(array) = array else { return Ok(()) };
        if encoding == Encoding::Ascii {
            return stream_text(dataset, array, &mut out);
        }
        stream(dataset, array, |bytes| {
            let mut swapped = bytes.to_vec();
            swapped.chunks_exact_mut(array.scalar.size()).for_each(<[u8]>::reverse);
            out.write_all(&swapped)
        })?;
        writeln!(out)
    };
    let form = if encoding == Encoding::Ascii { "ASCII" } else { "BINARY" };
    section(format!("# vtk DataFile Version 4.2\ncurvgrid\n{form}\nDATASET UNSTRUCTURED_GRID"), None)?;
    for (heading, content, scalar) in [
        (format!("POINTS {} double", counts.points), Content::Points, Scalar::F64),
        (format!("CELLS {} {listed}", counts.cells), Content::CountedConnectivity, Scalar::I32),
        (format!("CELL_TYPES {}", counts.cells), Content::Types, Scalar::I32),
    ] {
        section(heading, Some(&Array::structural("", content, scalar)))?;
    }
    for (heading, on_points, count) in [("CELL_DATA", false, counts.cells), ("POINT_DATA", true, counts.points)] {
        let arrays: Vec<&Array> = attributes.iter().filter(|array| array.on_points == on_points && count > 0).collect();
        if !arrays.is_empty() {
            section(format!("{heading} {count}\nFIELD attributes {}", arrays.len()), None)?;
        }
        for array in arrays {
            let scalar = match array.scalar {
                Scalar::U8 => "unsigned_char",
                Scalar::I32 => "int",
                Scalar::U32 => "unsigned_int",
                Scalar::I64 => "vtktypeint64",
                Scalar::U64 => "vtktypeuint64",
                Scalar::F64 => "double",
            };
            section(format!("{} {} {count} {scalar}", escape(&array.name), array.components), Some(array))?;
        }
    }
    out.flush()
}
