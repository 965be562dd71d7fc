//! A picture with a palette, as a PNG in a URL. The format is three chunks round zlib data, so it needs no crate of its own.

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::write::ZlibEncoder;
use flate2::{Compression, Crc};
use std::io::Write;

/// `pixels` are numbers in the palette, row after row. Number 0 is transparent.
pub fn data_url(width: usize, pixels: &[u8], palette: &[[u8; 3]]) -> String {
    const EIGHT_BITS_WITH_A_PALETTE: [u8; 5] = [8, 3, 0, 0, 0];
    const NO_FILTER: u8 = 0;
    let size = [width, pixels.len() / width].map(|length| (length as u32).to_be_bytes());
    let rows: Vec<u8> = pixels.chunks(width).flat_map(|row| [&[NO_FILTER], row].concat()).collect();
    let mut packer = ZlibEncoder::new(Vec::new(), Compression::best());
    let packed = packer.write_all(&rows).and_then(|()| packer.finish()).expect("memory takes any bytes");
    let header = [size.as_flattened(), &EIGHT_BITS_WITH_A_PALETTE].concat();
    let chunks: [(&[u8], &[u8]); 5] =
        [(b"IHDR", &header), (b"PLTE", palette.as_flattened()), (b"tRNS", &[0]), (b"IDAT", &packed), (b"IEND", &[])];
    let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
    for (name, data) in chunks {
        let mut sum = Crc::new();
        sum.update(name);
        sum.update(data);
        file.extend([&(data.len() as u32).to_be_bytes(), name, data, &sum.sum().to_be_bytes()].concat());
    }
    format!("data:image/png;base64,{}", BASE64_STANDARD.encode(file))
}
