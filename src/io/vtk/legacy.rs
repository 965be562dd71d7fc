//! VTK's legacy format, in version 4.2, which old readers know too. Binary values are big-endian.

use super::dataset::{Array, Content, Dataset, Scalar, stream, stream_text};
use super::options::Encoding;
use std::fs::File;
use std::io::{self, BufWriter, Write};

/// Names that VTK or meshio take for a keyword wherever they stand.
const KEYWORDS: [&str; 2] = ["METADATA", "NULL_ARRAY"];

/// A name is one word, with other bytes as `%XX`. So is the first letter of a keyword.
fn escape(name: &str) -> String {
    let plain = |at: usize, byte: u8| {
        byte.is_ascii_graphic() && byte != b'%' && byte != b'"' && (at > 0 || !KEYWORDS.contains(&name))
    };
    let written = |(at, byte)| if plain(at, byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") };
    name.bytes().enumerate().map(written).collect()
}

/// After an array, VTK takes a line that starts so for that array's metadata. The first of a `FIELD` is safe.
fn must_come_first(array: &Array) -> bool {
    array.name.to_ascii_lowercase().starts_with("metadata")
}

/// The array in 32 bits if its values fit. The only name for 64 bits that meshio knows is `long`, which is shorter
/// than that for a reader on Windows.
fn narrowed(dataset: &dyn Dataset, array: Array) -> io::Result<Array> {
    let mut fits = array.scalar == Scalar::U64;
    if fits {
        stream(dataset, &array, |bytes| {
            fits &= bytes.as_chunks().0.iter().all(|&value| u32::try_from(u64::from_le_bytes(value)).is_ok());
            Ok(())
        })?;
    }
    Ok(if fits { Array { scalar: Scalar::U32, ..array } } else { array })
}

fn type_name(scalar: Scalar) -> &'static str {
    match scalar {
        Scalar::U8 => "unsigned_char",
        Scalar::I32 => "int",
        Scalar::U32 => "unsigned_int",
        Scalar::I64 => "long",
        Scalar::U64 => "unsigned_long",
        Scalar::F64 => "double",
    }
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
    let attributes = attributes.into_iter().map(|array| narrowed(dataset, array)).collect::<io::Result<Vec<_>>>()?;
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
            section(format!("{heading} {count}"), None)?;
        }
        for field in arrays.chunk_by(|_, next| !must_come_first(next)) {
            section(format!("FIELD attributes {}", field.len()), None)?;
            for array in field {
                let (name, scalar) = (escape(&array.name), type_name(array.scalar));
                section(format!("{name} {} {count} {scalar}", array.components), Some(array))?;
            }
        }
    }
    out.flush()
}
