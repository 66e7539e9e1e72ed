//! Deflate (RFC 1951) for filtered pictures, where encoding is a large part of a shallow render.
//!
//! Their bytes are small differences, which cost few bits each, so a short match saves nothing.
//! Looking only for long matches, once for each pixel, is quicker than zlib's quickest level and
//! gives less output than it does. The exceptions are greys and pictures of few colours, where
//! single pixels are worth matching. A trial finds those, and they get a slower search.

mod huffman;
mod matches;

use huffman::{Bits, Code};
use matches::{Match, all_matches, long_matches, short_matches_pay};

/// Each block of this many bytes gets codes of its own. A place in it fits 16 bits.
const BLOCK: usize = 1 << 16;
const END_OF_BLOCK: usize = 256;
const LITERALS_AND_LENGTHS: usize = 286;
const DISTANCES: usize = 30;
const LONGEST_CODE: u8 = 15;
const TRIAL_PIXELS: usize = 768;

/// Appends blocks that end on a byte and refer to nothing before them, so that parts made on
/// different threads can be joined. None is marked as the last.
pub(super) fn compress_part(bytes: &[u8], out: &mut Vec<u8>) {
    for block in bytes.chunks(
        bytes
            .len()
            .div_ceil(bytes.len().div_ceil(BLOCK).max(1))
            .max(1),
    ) {
        let mut matches = long_matches(block);
        let (mut main, mut distances) = codes_for(block, &matches);
        if short_matches_pay(&trial_pixels(block, &matches), main.lengths()) {
            matches = all_matches(block, main.lengths());
            (main, distances) = codes_for(block, &matches);
        }
        let start = out.len();
        // No code takes more than two bytes, and a header fewer than 512.
        out.resize(start + 2 * block.len() + 1024, 0);
        let mut bits = Bits::new(&mut out[start..]);
        write_block(block, &matches, &main, &distances, &mut bits);
        let length = bits.finish_with_empty_block();
        out.truncate(start + length);
    }
}

/// A symbol, and the extra bits that follow it.
struct Symbol {
    index: usize,
    extra: u32,
    extra_bits: u32,
}

impl Symbol {
    /// Past the first few, each doubling of `value` has 2^`bits_kept` symbols.
    #[inline]
    fn of(value: u32, bits_kept: u32) -> Self {
        let extra_bits = (value | 1).ilog2().saturating_sub(bits_kept);
        let index = ((extra_bits << bits_kept) + (value >> extra_bits)) as usize;
        Self {
            index,
            extra: value & ((1 << extra_bits) - 1),
            extra_bits,
        }
    }

    #[inline]
    fn of_length(length: u16) -> Self {
        if length == matches::LONGEST {
            return Self {
                index: LITERALS_AND_LENGTHS - 1,
                extra: 0,
                extra_bits: 0,
            };
        }
        let symbol = Self::of(u32::from(length) - 3, 2);
        Self {
            index: END_OF_BLOCK + 1 + symbol.index,
            ..symbol
        }
    }

    #[inline]
    fn of_distance(distance: u16) -> Self {
        Self::of(u32::from(distance) - 1, 1)
    }
}

/// The bytes before each match, and at last those after them all.
fn runs<'a>(
    block: &'a [u8],
    matches: &'a [Match],
) -> impl Iterator<Item = (&'a [u8], Option<&'a Match>)> {
    let mut done = 0;
    matches.iter().map(Some).chain([None]).map(move |next| {
        let end = next.map_or(block.len(), |next| next.at.into());
        let literals = &block[done..end];
        done = end + next.map_or(0, |next| usize::from(next.length));
        (literals, next)
    })
}

/// Unmatched pixels from the middle of the block.
fn trial_pixels(block: &[u8], matches: &[Match]) -> Vec<[u8; 3]> {
    let unmatched = block.len()
        - matches
            .iter()
            .map(|found| usize::from(found.length))
            .sum::<usize>();
    let pixels = runs(block, matches).flat_map(|(literals, _)| literals.as_chunks().0);
    pixels
        .skip((unmatched / 6).saturating_sub(TRIAL_PIXELS))
        .take(TRIAL_PIXELS)
        .copied()
        .collect()
}

fn codes_for(block: &[u8], matches: &[Match]) -> (Code<LITERALS_AND_LENGTHS>, Code<DISTANCES>) {
    // One tally would stall on runs of the same byte.
    let mut tallies = [[0_u32; LITERALS_AND_LENGTHS]; 3];
    let mut distances = [0_u32; DISTANCES];
    for (literals, next) in runs(block, matches) {
        let (pixels, rest) = literals.as_chunks::<3>();
        for pixel in pixels {
            (0..3).for_each(|i| tallies[i][usize::from(pixel[i])] += 1);
        }
        rest.iter()
            .for_each(|&byte| tallies[0][usize::from(byte)] += 1);
        if let Some(next) = next {
            tallies[0][Symbol::of_length(next.length).index] += 1;
            distances[Symbol::of_distance(next.distance).index] += 1;
        }
    }
    tallies[0][END_OF_BLOCK] = 1;
    let totals: [u32; LITERALS_AND_LENGTHS] =
        std::array::from_fn(|i| tallies.iter().map(|tally| tally[i]).sum());
    (
        Code::new(&totals, LONGEST_CODE),
        Code::new(&distances, LONGEST_CODE),
    )
}

fn write_block(
    block: &[u8],
    matches: &[Match],
    main: &Code<LITERALS_AND_LENGTHS>,
    distances: &Code<DISTANCES>,
    bits: &mut Bits<'_>,
) {
    huffman::write_header(main.lengths(), distances.lengths(), bits);

    for (literals, next) in runs(block, matches) {
        let (pixels, rest) = literals.as_chunks::<3>();
        for pixel in pixels {
            pixel.iter().for_each(|&byte| main.push(byte.into(), bits));
            bits.flush();
        }
        rest.iter().for_each(|&byte| main.push(byte.into(), bits));
        bits.flush();
        if let Some(next) = next {
            let length = Symbol::of_length(next.length);
            main.push(length.index, bits);
            bits.push(length.extra, length.extra_bits);
            let distance = Symbol::of_distance(next.distance);
            distances.push(distance.index, bits);
            bits.push(distance.extra, distance.extra_bits);
            bits.flush();
        }
    }
    main.push(END_OF_BLOCK, bits);
}

#[cfg(test)]
mod tests {
    use crate::testing::seeded;
    use proptest::{collection::vec, prelude::*};
    use zlib_rs::{Inflate, InflateFlush, Status};

    fn assert_comes_back(bytes: &[u8]) {
        let mut packed = Vec::new();
        super::compress_part(bytes, &mut packed);
        packed.extend([3, 0]);
        let mut found = vec![0; bytes.len() + 1];
        let mut stream = Inflate::new(false, 15);
        assert_eq!(
            stream.decompress(&packed, &mut found, InflateFlush::Finish),
            Ok(Status::StreamEnd)
        );
        assert!(found[..stream.total_out() as usize] == *bytes);
    }

    proptest! {
        #![proptest_config(seeded(60))]

        /// Each part is new bytes, and then a copy of earlier ones.
        #[test]
        fn zlib_gives_back_the_bytes(
            parts in vec((vec(any::<u8>(), 0..300), 1..40_000_usize, 0..3000_usize), 0..90),
            mask in prop_oneof![Just(0_u8), Just(3), Just(255)],
        ) {
            let mut bytes = Vec::new();
            for (new, distance, length) in parts {
                bytes.extend(new.iter().map(|byte| byte & mask));
                let from = bytes.len().saturating_sub(distance);
                (from..from + length).for_each(|at| bytes.push(bytes.get(at).copied().unwrap_or(0)));
            }
            assert_comes_back(&bytes);
        }
    }
}
