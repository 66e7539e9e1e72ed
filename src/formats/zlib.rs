//! Whole zlib streams.

use zlib_rs::{Deflate, DeflateFlush, Inflate, InflateFlush, Status};

/// Encoding is a large part of a shallow render, and higher levels gain little on these pictures.
const LEVEL: i32 = 1;

/// Appends a stream.
pub(crate) fn compress(bytes: &[u8], out: &mut Vec<u8>) {
    let start = out.len();
    let mut stream = Deflate::new(LEVEL, true, 15);
    out.resize(start + zlib_rs::compress_bound(bytes.len()) + 16, 0);
    stream
        .compress(bytes, &mut out[start..], DeflateFlush::Finish)
        .expect("the output has room for the worst case");
    out.truncate(start + stream.total_out() as usize);
}

/// `None` if the stream is damaged or holds more than `most` bytes.
pub(crate) fn decompress(bytes: &[u8], most: usize) -> Option<Vec<u8>> {
    let mut stream = Inflate::new(true, 15);
    let mut out = Vec::new();
    loop {
        let read = stream.total_in() as usize;
        let written = stream.total_out() as usize;
        out.resize((2 * written).max(1 << 16).min(most.saturating_add(1)), 0);
        let status = stream
            .decompress(&bytes[read..], &mut out[written..], InflateFlush::NoFlush)
            .ok()?;
        out.truncate(stream.total_out() as usize);
        if out.len() > most || status != Status::StreamEnd && out.len() == written {
            return None;
        }
        if status == Status::StreamEnd {
            return Some(out);
        }
    }
}
