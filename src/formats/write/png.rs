//! PNG. Each strip is one IDAT chunk of a single zlib stream, so strips compress in parallel,
//! which the `png` crate's streaming writer cannot do.

use super::{SCENE_KEYWORD, append_differences};
use crate::{formats::zlib, scene::Size};
use zlib_rs::adler32::{adler32, adler32_combine};

const SUB_FILTER: u8 = 1;

/// Appends a chunk whose data `fill` appends.
fn chunk(out: &mut Vec<u8>, kind: &[u8; 4], fill: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend([[0; 4], *kind].as_flattened());
    fill(out);
    let length = (out.len() - start - 8) as u32;
    out[start..start + 4].copy_from_slice(&length.to_be_bytes());
    out.extend(crc32fast::hash(&out[start + 4..]).to_be_bytes());
}

pub(super) fn header(size: Size, scene: Option<&str>) -> Vec<u8> {
    let mut out = b"\x89PNG\r\n\x1a\n".to_vec();
    // Eight bits a channel, RGB, not interlaced.
    chunk(&mut out, b"IHDR", |data| {
        data.extend([&size.width.to_be_bytes()[..], &size.height.to_be_bytes(), &[8, 2, 0, 0, 0]].concat())
    });
    chunk(&mut out, b"sRGB", |data| data.push(0));
    if let Some(scene) = scene {
        chunk(&mut out, b"tEXt", |data| data.extend(format!("{SCENE_KEYWORD}\0{scene}").bytes()));
    }
    chunk(&mut out, b"IDAT", |data| data.extend([0x78, 0x01]));
    out
}

/// The filtered rows' checksum and length, and then their chunk.
pub(super) fn encode(rgb: &[u8], width: usize) -> Vec<u8> {
    let mut filtered = Vec::with_capacity(rgb.len() + rgb.len() / width);
    for row in rgb.chunks(3 * width) {
        filtered.push(SUB_FILTER);
        append_differences(row, &mut filtered);
    }
    let mut out = [adler32(1, &filtered), filtered.len() as u32].map(u32::to_le_bytes).concat();
    chunk(&mut out, b"IDAT", |data| zlib::compress_part(&filtered, data));
    out
}

pub(super) struct Stream {
    checksum: u32,
}

impl Stream {
    pub fn new() -> Self {
        Self { checksum: 1 }
    }

    /// The part of an encoded strip that goes into the file.
    pub fn take<'a>(&mut self, encoded: &'a [u8]) -> &'a [u8] {
        let [checksum, length] = [0, 1].map(|word| u32::from_le_bytes(encoded.as_chunks().0[word]));
        self.checksum = adler32_combine(self.checksum, checksum, length.into());
        &encoded[8..]
    }

    pub fn trailer(&self) -> Vec<u8> {
        const EMPTY_LAST_BLOCK: [u8; 2] = [3, 0];
        let mut out = Vec::new();
        chunk(&mut out, b"IDAT", |data| data.extend(EMPTY_LAST_BLOCK.into_iter().chain(self.checksum.to_be_bytes())));
        chunk(&mut out, b"IEND", |_| {});
        out
    }
}
