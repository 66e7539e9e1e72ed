//! PNG. Each large strip is one IDAT chunk of a single zlib stream, so strips compress in parallel,
//! which the `png` crate's streaming writer cannot do.

use super::{SCENE_KEYWORD, add_up_differences, append_differences};
use crate::{
    field::Depth,
    formats::{deflate, zlib},
    scene::Size,
};
use std::{borrow::Cow, collections::HashSet};
use zlib_rs::adler32::{adler32, adler32_combine};

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";
const ZLIB_HEADER: [u8; 2] = [0x78, 0x01];
const EMPTY_LAST_BLOCK: [u8; 2] = [3, 0];
const NO_FILTER: u8 = 0;
const SUB_FILTER: u8 = 1;
/// A strip of fewer bytes would spend too many on its codes, so it waits for the next ones.
const SMALLEST_PART: usize = 24_000;
const GATHERED_PART: usize = 60_000;
/// The checksum and the length of a strip's filtered rows.
const PREFIX: usize = 8;

/// Appends a chunk whose data `fill` appends.
fn chunk(out: &mut Vec<u8>, kind: &[u8; 4], fill: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend([[0; 4], *kind].as_flattened());
    fill(out);
    let length = (out.len() - start - 8) as u32;
    out[start..start + 4].copy_from_slice(&length.to_be_bytes());
    out.extend(crc32fast::hash(&out[start + 4..]).to_be_bytes());
}

pub(super) fn header(size: Size, depth: Depth, scene: Option<&str>) -> Vec<u8> {
    let mut out = SIGNATURE.to_vec();
    // RGB, not interlaced.
    chunk(&mut out, b"IHDR", |data| {
        data.extend(
            [
                &size.width.to_be_bytes()[..],
                &size.height.to_be_bytes(),
                &[depth.bits(), 2, 0, 0, 0],
            ]
            .concat(),
        )
    });
    chunk(&mut out, b"sRGB", |data| data.push(0));
    if let Some(scene) = scene {
        chunk(&mut out, b"tEXt", |data| {
            data.extend(format!("{SCENE_KEYWORD}\0{scene}").bytes())
        });
    }
    chunk(&mut out, b"IDAT", |data| data.extend(ZLIB_HEADER));
    out
}

/// Whether a row jumps about among a few colours. Those repeat more often than their differences do.
fn has_few_colors(row: &[u8]) -> bool {
    let pixels = row.as_chunks::<3>().0;
    let changes = pixels
        .windows(2)
        .filter(|pair| pair[0] != pair[1])
        .take(256);
    let (jumps, slopes): (Vec<_>, Vec<_>) =
        changes.partition(|pair| (0..3).any(|i| pair[0][i].abs_diff(pair[1][i]) > 2));
    if jumps.len() <= 2 * slopes.len() {
        return false;
    }
    let colors: HashSet<[u8; 3]> = jumps.iter().map(|pair| pair[1]).collect();
    2 * colors.len() < jumps.len()
}

fn append_part(filtered: &[u8], out: &mut Vec<u8>) {
    if !filtered.is_empty() {
        chunk(out, b"IDAT", |data| deflate::compress_part(filtered, data));
    }
}

/// The prefix, and then the filtered rows: as a chunk, or as they are if they are few.
pub(super) fn encode(rgb: &[u8], width: usize, depth: Depth) -> Vec<u8> {
    let mut filtered = Vec::with_capacity(rgb.len() + rgb.len() / width);
    let is_filtered = depth == Depth::Sixteen || !has_few_colors(&rgb[..3 * width]);
    for row in rgb.chunks(depth.bytes_a_pixel() * width) {
        if is_filtered {
            filtered.push(SUB_FILTER);
            append_differences(row, depth, &mut filtered);
        } else {
            filtered.push(NO_FILTER);
            filtered.extend_from_slice(row);
        }
    }
    let mut out = [adler32(1, &filtered), filtered.len() as u32]
        .map(u32::to_le_bytes)
        .concat();
    if filtered.len() < SMALLEST_PART {
        out.append(&mut filtered);
    }
    append_part(&filtered, &mut out);
    out
}

/// The pixels of rows that [`encode`] has filtered.
fn unfiltered(filtered: &[u8], width: usize, depth: Depth) -> Vec<u8> {
    let mut rgb = Vec::with_capacity(filtered.len());
    for row in filtered.chunks_exact(1 + depth.bytes_a_pixel() * width) {
        let start = rgb.len();
        rgb.extend_from_slice(&row[1..]);
        if row[0] == SUB_FILTER {
            add_up_differences(&mut rgb[start..], depth);
        }
    }
    rgb
}

/// The data of the IDAT chunks among `chunks`, joined.
fn image_data(mut chunks: &[u8]) -> Option<Vec<u8>> {
    let mut data = Vec::new();
    while let Some((length, rest)) = chunks.split_first_chunk() {
        let (chunk, rest) = rest.split_at_checked(u32::from_be_bytes(*length) as usize + 8)?;
        data.extend_from_slice(
            chunk[..chunk.len() - 4]
                .strip_prefix(b"IDAT")
                .unwrap_or_default(),
        );
        chunks = rest;
    }
    Some(data)
}

/// The inverse of [`encode`].
pub(super) fn decode(encoded: &[u8], width: usize, depth: Depth) -> Option<Vec<u8>> {
    let (prefix, body) = encoded.split_first_chunk::<PREFIX>()?;
    let [checksum, length] = [0, 1].map(|word| u32::from_le_bytes(prefix.as_chunks().0[word]));
    if (length as usize) < SMALLEST_PART {
        return Some(unfiltered(body, width, depth));
    }
    let stream = [
        &ZLIB_HEADER[..],
        &image_data(body)?,
        &EMPTY_LAST_BLOCK,
        &checksum.to_be_bytes(),
    ]
    .concat();
    Some(unfiltered(
        &zlib::decompress(&stream, length as usize)?,
        width,
        depth,
    ))
}

/// The pixels of a whole file of 8 bits that was written here. It reads no other.
pub(crate) fn own_png_pixels(file: &[u8], size: Size) -> Option<Vec<u8>> {
    let length = 3 * size.area() as usize;
    let filtered = zlib::decompress(
        &image_data(file.strip_prefix(SIGNATURE)?)?,
        length + size.height as usize,
    )?;
    Some(unfiltered(&filtered, size.width as usize, Depth::Eight)).filter(|rgb| rgb.len() == length)
}

pub(super) struct Stream {
    checksum: u32,
    /// Filtered rows of small strips.
    gathered: Vec<u8>,
}

impl Stream {
    pub fn new() -> Self {
        Self {
            checksum: 1,
            gathered: Vec::new(),
        }
    }

    /// What goes into the file for an encoded strip.
    pub fn take<'a>(&mut self, encoded: &'a [u8]) -> Cow<'a, [u8]> {
        let [checksum, length] = [0, 1].map(|word| u32::from_le_bytes(encoded.as_chunks().0[word]));
        self.checksum = adler32_combine(self.checksum, checksum, length.into());
        let mut body = &encoded[PREFIX..];
        if (length as usize) < SMALLEST_PART {
            self.gathered.extend_from_slice(std::mem::take(&mut body));
        }
        if self.gathered.is_empty() || body.is_empty() && self.gathered.len() < GATHERED_PART {
            return body.into();
        }
        let mut out = Vec::new();
        append_part(&std::mem::take(&mut self.gathered), &mut out);
        out.extend_from_slice(body);
        out.into()
    }

    pub fn trailer(&self) -> Vec<u8> {
        let mut out = Vec::new();
        append_part(&self.gathered, &mut out);
        chunk(&mut out, b"IDAT", |data| {
            data.extend(
                EMPTY_LAST_BLOCK
                    .into_iter()
                    .chain(self.checksum.to_be_bytes()),
            )
        });
        chunk(&mut out, b"IEND", |_| {});
        out
    }
}
