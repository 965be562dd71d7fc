//! VTK's XML formats. Binary data is appended after the XML, and the sizes that compression decides are filled in last.

use super::dataset::{Array, Content, Dataset, Scalar, stream, stream_text};
use super::node_order::EdgeOrder;
use super::options::Encoding;
use crate::support::threads;
use flate2::{Compress, Compression, FlushCompress, Status};
use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::Path;

/// The bytes that are compressed as one.
const BLOCK: usize = 1 << 18;
/// On meshes, higher levels of zlib take several times as long for a few percent.
const LEVEL: u32 = 1;

/// Text as the value of an attribute.
fn escape(text: &str) -> String {
    let special = |c: char| !c.is_ascii() || c.is_control() || "<>&\"'".contains(c);
    text.chars().map(|c| if special(c) { format!("&#{};", u32::from(c)) } else { c.to_string() }).collect()
}

/// Whether XML can hold this text at all.
pub(crate) fn is_representable(text: &str) -> bool {
    !text.is_empty() && !text.chars().any(|c| c < ' ' && !"\t\n\r".contains(c) || "\u{fffe}\u{ffff}".contains(c))
}

fn describe(array: &Array) -> String {
    let scalar = match array.scalar {
        Scalar::U8 => "UInt8",
        Scalar::I32 => "Int32",
        Scalar::U32 => "UInt32",
        Scalar::I64 => "Int64",
        Scalar::U64 => "UInt64",
        Scalar::F64 => "Float64",
    };
    let components =
        if array.components > 1 { format!(" NumberOfComponents=\"{}\"", array.components) } else { String::new() };
    format!("type=\"{scalar}\" Name=\"{}\"{components}", escape(&array.name))
}

fn sections(dataset: &dyn Dataset) -> [(&'static str, Vec<Array>); 4] {
    let counts = dataset.counts();
    let index = if counts.connectivity.max(counts.points) <= i32::MAX as u64 { Scalar::I32 } else { Scalar::I64 };
    let (on_points, on_cells) = dataset.attributes().into_iter().partition(|array| array.on_points);
    let cells = [
        ("connectivity", Content::Connectivity, index),
        ("offsets", Content::Offsets, index),
        ("types", Content::Types, Scalar::U8),
    ];
    [
        ("PointData", on_points),
        ("CellData", on_cells),
        ("Points", vec![Array::structural("Points", Content::Points, Scalar::F64)]),
        ("Cells", cells.map(|(name, content, scalar)| Array::structural(name, content, scalar)).into()),
    ]
}

fn open(out: &mut impl Write, kind: &str, edge_order: EdgeOrder, encoding: Encoding) -> io::Result<()> {
    let version = if edge_order == EdgeOrder::New { "2.1" } else { "1.0" };
    let compressor = if encoding == Encoding::Compressed { " compressor=\"vtkZLibDataCompressor\"" } else { "" };
    writeln!(out, "<?xml version=\"1.0\"?>")?;
    writeln!(
        out,
        "<VTKFile type=\"{kind}\" version=\"{version}\" byte_order=\"LittleEndian\" \
         header_type=\"UInt64\"{compressor}>"
    )
}

/// The XML of one piece. `body` ends each array's element.
fn structure<Out: Write>(
    out: &mut Out,
    dataset: &dyn Dataset,
    encoding: Encoding,
    mut body: impl FnMut(&mut Out, &Array) -> io::Result<()>,
) -> io::Result<()> {
    let counts = dataset.counts();
    open(out, "UnstructuredGrid", dataset.edge_order(), encoding)?;
    writeln!(
        out,
        "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">",
        counts.points, counts.cells
    )?;
    for (section, arrays) in sections(dataset) {
        writeln!(out, "<{section}>")?;
        for array in &arrays {
            write!(out, "<DataArray {} ", describe(array))?;
            body(out, array)?;
        }
        writeln!(out, "</{section}>")?;
    }
    writeln!(out, "</Piece>\n</UnstructuredGrid>")
}

pub(super) fn write(file: &mut File, dataset: &dyn Dataset, encoding: Encoding) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    if encoding == Encoding::Ascii {
        structure(&mut out, dataset, encoding, |out, array| {
            writeln!(out, "format=\"ascii\">")?;
            stream_text(dataset, array, out)?;
            writeln!(out, "</DataArray>")
        })?;
        writeln!(out, "</VTKFile>")?;
        return out.flush();
    }
    // Spaces keep the XML at one length, whatever the offsets.
    let head = |out: &mut BufWriter<&mut File>, offsets: &[u64]| {
        let mut offsets = offsets.iter().chain(std::iter::repeat(&0));
        structure(out, dataset, encoding, |out, _| {
            writeln!(out, "format=\"appended\" {:30}/>", format!("offset=\"{}\"", offsets.next().unwrap_or(&0)))
        })?;
        write!(out, "<AppendedData encoding=\"raw\">\n_")
    };
    head(&mut out, &[])?;
    let (start, mut offsets) = (out.stream_position()?, Vec::new());
    for array in sections(dataset).iter().flat_map(|(_, arrays)| arrays) {
        offsets.push(out.stream_position()? - start);
        if encoding == Encoding::Compressed {
            compress(&mut out, dataset, array)?;
        } else {
            out.write_all(&array.bytes(dataset.counts()).to_le_bytes())?;
            stream(dataset, array, |bytes| out.write_all(bytes))?;
        }
    }
    writeln!(out, "\n</AppendedData>\n</VTKFile>")?;
    out.rewind()?;
    head(&mut out, &offsets)?;
    out.flush()
}

fn zlib(bytes: &[u8], level: u32) -> io::Result<Vec<u8>> {
    let mut packed = Vec::with_capacity(bytes.len() + bytes.len() / 4 + 128);
    match Compress::new(Compression::new(level), true).compress_vec(bytes, &mut packed, FlushCompress::Finish)? {
        Status::StreamEnd => Ok(packed),
        _ => Err(io::Error::other("zlib did not finish a block")),
    }
}

/// A block whose middle will not shrink by a tenth is only stored. Most coordinates are like that, and slow to try.
fn deflate(block: &[u8]) -> io::Result<Vec<u8>> {
    let sample = &block[block.len() / 2..][..block.len() / 32];
    let shrinks = sample.len() < 1024 || 10 * zlib(sample, LEVEL)?.len() < 9 * sample.len();
    zlib(block, if shrinks { LEVEL } else { 0 })
}

/// The number of blocks, their size, the size of a shorter last one, each one's compressed size, and then the blocks.
fn compress(out: &mut (impl Write + Seek), dataset: &dyn Dataset, array: &Array) -> io::Result<()> {
    let (bytes, start) = (array.bytes(dataset.counts()), out.stream_position()?);
    let mut header = vec![bytes.div_ceil(BLOCK as u64), BLOCK as u64, bytes % BLOCK as u64];
    out.seek(SeekFrom::Current(8 * (3 + header[0] as i64)))?;
    let mut pack = |bytes: &[u8]| {
        for packed in threads::map_quietly(bytes.chunks(BLOCK), deflate) {
            let packed = packed?;
            header.push(packed.len() as u64);
            out.write_all(&packed)?;
        }
        io::Result::Ok(())
    };
    let (mut waiting, wave) = (Vec::new(), 4 * BLOCK * threads::count());
    stream(dataset, array, |bytes| {
        waiting.extend(bytes);
        let full = waiting.len() / wave * wave;
        pack(&waiting[..full]).map(|()| drop(waiting.drain(..full)))
    })?;
    pack(&waiting)?;
    let end = out.stream_position()?;
    out.seek(SeekFrom::Start(start))?;
    header.iter().try_for_each(|number| out.write_all(&number.to_le_bytes()))?;
    out.seek(SeekFrom::Start(end)).map(drop)
}

/// The file that lists a set's pieces, which all have the arrays of `dataset`.
pub(crate) fn write_set(
    file: &mut File,
    set: &Path,
    dataset: &dyn Dataset,
    pieces: usize,
    ghost_level: usize,
) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    open(&mut out, "PUnstructuredGrid", dataset.edge_order(), Encoding::Raw)?;
    writeln!(out, "<PUnstructuredGrid GhostLevel=\"{ghost_level}\">")?;
    for (section, arrays) in &sections(dataset)[..3] {
        writeln!(out, "<P{section}>")?;
        arrays.iter().try_for_each(|array| writeln!(out, "<PDataArray {}/>", describe(array)))?;
        writeln!(out, "</P{section}>")?;
    }
    for piece in (0..pieces).map(|piece| super::piece_path(set, piece)) {
        let name = piece.file_name().and_then(|name| name.to_str()).filter(|name| is_representable(name));
        writeln!(
            out,
            "<Piece Source=\"{}\"/>",
            escape(name.ok_or_else(|| io::Error::other("XML cannot hold its name"))?)
        )?;
    }
    writeln!(out, "</PUnstructuredGrid>\n</VTKFile>")?;
    out.flush()
}
