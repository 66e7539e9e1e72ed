//! TIFF with one deflated strip for each row; BigTIFF if the file passes 4 GB.

use super::{add_up_differences, append_differences};
use crate::{field::Depth, formats::zlib, scene::Size};
use std::{
    fs::File,
    io::{self, Seek, Write},
};

/// Room for either kind of header, which is written last.
const HEADER_BYTES: u64 = 16;
const SHORT: u16 = 3;
const LONG: u16 = 4;
const RATIONAL: u16 = 5;
const LONG8: u16 = 16;

pub(super) fn header() -> Vec<u8> {
    vec![0; HEADER_BYTES as usize]
}

/// Sixteen-bit channels differ as whole numbers, which are written low byte first.
fn append_wide_differences(row: &[u8], out: &mut Vec<u8>) {
    let values = || {
        row.as_chunks()
            .0
            .iter()
            .map(|&pair| u16::from_be_bytes(pair))
    };
    let to_the_left = [0; 3].into_iter().chain(values());
    out.extend(
        values()
            .zip(to_the_left)
            .flat_map(|(value, left)| value.wrapping_sub(left).to_le_bytes()),
    );
}

/// The number of rows, each row's length, and then the rows.
pub(super) fn encode(rgb: &[u8], width: usize, depth: Depth) -> Vec<u8> {
    let row_bytes = depth.bytes_a_pixel() * width;
    let rows = rgb.len() / row_bytes;
    let mut out = vec![0; 4 * (rows + 1)];
    let mut differences = Vec::new();
    out[..4].copy_from_slice(&(rows as u32).to_le_bytes());
    for (index, row) in rgb.chunks(row_bytes).enumerate() {
        let start = out.len();
        differences.clear();
        match depth {
            Depth::Eight => append_differences(row, depth, &mut differences),
            Depth::Sixteen => append_wide_differences(row, &mut differences),
        }
        zlib::compress(&differences, &mut out);
        let length = (out.len() - start) as u32;
        out[4 * (index + 1)..][..4].copy_from_slice(&length.to_le_bytes());
    }
    out
}

/// The inverse of [`encode`].
pub(super) fn decode(encoded: &[u8], width: usize, depth: Depth) -> Option<Vec<u8>> {
    let (rows, rest) = encoded.split_first_chunk()?;
    let (lengths, mut streams) = rest.split_at_checked(4 * u32::from_le_bytes(*rows) as usize)?;
    let mut rgb = Vec::new();
    for &length in lengths.as_chunks().0 {
        let stream = streams.split_off(..u32::from_le_bytes(length) as usize)?;
        let mut row = zlib::decompress(stream, depth.bytes_a_pixel() * width)?;
        match depth {
            Depth::Eight => add_up_differences(&mut row, depth),
            Depth::Sixteen => {
                let mut sums = [0_u16; 3];
                for (index, pair) in row.as_chunks_mut().0.iter_mut().enumerate() {
                    sums[index % 3] = sums[index % 3].wrapping_add(u16::from_le_bytes(*pair));
                    *pair = sums[index % 3].to_be_bytes();
                }
            }
        }
        rgb.append(&mut row);
    }
    Some(rgb)
}

pub(super) struct Stream {
    size: Size,
    depth: Depth,
    row_lengths: Vec<u64>,
    /// The largest offset that a classic TIFF may hold.
    classic_limit: u64,
}

impl Stream {
    pub fn new(size: Size, depth: Depth) -> Self {
        Self {
            size,
            depth,
            row_lengths: Vec::new(),
            classic_limit: 4_000_000_000,
        }
    }

    /// The part of an encoded strip that goes into the file.
    pub fn take<'a>(&mut self, encoded: &'a [u8]) -> &'a [u8] {
        let mut words = encoded
            .as_chunks()
            .0
            .iter()
            .map(|&word| u32::from_le_bytes(word));
        let rows = words.next().unwrap_or(0) as usize;
        self.row_lengths.extend(words.take(rows).map(u64::from));
        &encoded[4 * (rows + 1)..]
    }

    /// Appends the directory, and points the header at it.
    pub fn finish(self, file: &mut File) -> io::Result<()> {
        let end = HEADER_BYTES + self.row_lengths.iter().sum::<u64>();
        let is_big = end > self.classic_limit;
        let (pointer_bytes, pointer_type) = if is_big { (8, LONG8) } else { (4, LONG) };
        let offsets: Vec<u64> = self
            .row_lengths
            .iter()
            .scan(HEADER_BYTES, |next, length| {
                Some(std::mem::replace(next, *next + length))
            })
            .collect();
        let dots_an_inch = [300 | 1 << 32];
        let fields: [(u16, u16, &[u64]); 14] = [
            (256, LONG, &[self.size.width.into()]),
            (257, LONG, &[self.size.height.into()]),
            (258, SHORT, &[self.depth.bits().into(); 3]), // bits a sample
            (259, SHORT, &[8]),                           // deflate
            (262, SHORT, &[2]),                           // RGB
            (273, pointer_type, &offsets),
            (277, SHORT, &[3]), // samples a pixel
            (278, LONG, &[1]),  // rows a strip
            (279, LONG, &self.row_lengths),
            (282, RATIONAL, &dots_an_inch),
            (283, RATIONAL, &dots_an_inch),
            (284, SHORT, &[1]), // channels interleaved
            (296, SHORT, &[2]), // inches
            (317, SHORT, &[2]), // horizontal differences
        ];
        let low = |value: u64, bytes: usize| value.to_le_bytes().into_iter().take(bytes);
        // Values too long for their entry go before the directory, at even offsets.
        let mut tail = vec![0; (end % 2) as usize];
        let mut directory: Vec<u8> = low(fields.len() as u64, if is_big { 8 } else { 2 }).collect();
        for (tag, kind, values) in fields {
            let width = match kind {
                SHORT => 2,
                LONG => 4,
                _ => 8,
            };
            let mut bytes: Vec<u8> = values.iter().flat_map(|&value| low(value, width)).collect();
            if bytes.len() > pointer_bytes {
                let offset = end + tail.len() as u64;
                tail.append(&mut bytes);
                bytes.extend(offset.to_le_bytes());
            }
            bytes.resize(pointer_bytes, 0);
            directory.extend(
                [tag, kind]
                    .map(u16::to_le_bytes)
                    .concat()
                    .into_iter()
                    .chain(low(values.len() as u64, pointer_bytes))
                    .chain(bytes),
            );
        }
        directory.extend(low(0, pointer_bytes));
        let magic: &[u8] = if is_big {
            b"II\x2b\0\x08\0\0\0"
        } else {
            b"II\x2a\0"
        };
        let header: Vec<u8> = magic
            .iter()
            .copied()
            .chain(low(end + tail.len() as u64, pointer_bytes))
            .collect();
        file.write_all(&[tail, directory].concat())?;
        file.rewind()?;
        file.write_all(&header)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_kinds_of_tiff_decode() {
        let rgb: Vec<u8> = (0..5 * 7 * 3).map(|i| (i * 37) as u8).collect();
        for (classic_limit, magic) in [(u64::MAX, 0x2a), (0, 0x2b)] {
            let mut file = tempfile::NamedTempFile::new().unwrap();
            let mut stream = Stream {
                classic_limit,
                ..Stream::new(Size::new(5, 7), Depth::Eight)
            };
            file.write_all(&header()).unwrap();
            for strip in rgb.chunks(3 * 5 * 3) {
                file.write_all(stream.take(&encode(strip, 5, Depth::Eight)))
                    .unwrap();
            }
            stream.finish(file.as_file_mut()).unwrap();
            let bytes = std::fs::read(file.path()).unwrap();
            assert_eq!(bytes[2], magic);
            let image =
                image::load_from_memory_with_format(&bytes, image::ImageFormat::Tiff).unwrap();
            assert_eq!(image.into_rgb8().into_raw(), rgb);
        }
    }
}
