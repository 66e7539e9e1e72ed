//! Writes the pages of a reference for z² + c. `shaders/reference.wgsl` reads them, and gives their layout.

use crate::{
    deep::{Reader, Reference, SHORTEST_SKIP},
    error::Result,
    gpu::{
        Session,
        layout::Page,
        pages::{Texel, UploadedPage, exponent, mantissa},
        shaders::{RECORD_TEXELS, TINY_Z_EXPONENT},
    },
    number::{Wide, exp2i},
};
use bytemuck::cast;
use std::sync::Arc;

/// A block of untested steps is taken again with tests if a z in it is smaller than this share of its Z.
/// That lets a step lose two of its 24 bits.
const CANCELLED_SHARE: f64 = 0.25;
/// Blocks leave a smaller Z to tested steps, since its square would come near the end of `f32`.
const MIN_BLOCK_Z: f64 = 1e-14;
/// No block gets past this threshold.
const IMPASSABLE_THRESHOLD: f64 = 1e30;
const NEVER_VALID: [Texel; 4] = [[i32::MIN as u32; 4], [0; 4], [0; 4], [0; 4]];

impl Session<'_> {
    pub(super) fn pages(&self, reference: &Arc<Reference>) -> Result<Arc<Vec<UploadedPage>>> {
        let texels_a_step = RECORD_TEXELS as usize / SHORTEST_SKIP + 1;
        self.gpu.uploads.of(reference, || {
            self.cut_into_pages(reference.end(), texels_a_step, |first, length| {
                self.page(reference, first, length)
            })
        })
    }

    fn page(&self, reference: &Reference, first: usize, length: usize) -> Result<UploadedPage> {
        let renormalized = reference.renormalized.as_ref();
        let to_z = renormalized.map_or(Wide::ONE, |renormalized| renormalized.to_z);
        let header = Page {
            to_z: mantissa(to_z).map(f32::from_bits),
            to_z_exponent: exponent(to_z),
            period: renormalized.map_or(1, |renormalized| renormalized.period as u32),
            first: first as u32,
            length: length as u32,
            start: reference.start() as u32,
            end: reference.end() as u32,
            critical_end: reference.end_after(0) as u32,
            exponent: reference.exponent as i32,
        };

        let records = length.div_ceil(SHORTEST_SKIP);
        let mut texels = Vec::with_capacity(records * RECORD_TEXELS as usize);
        let mut reader = reference.reader();
        for record in 0..records {
            let m = first + record * SHORTEST_SKIP;
            let values = std::array::from_fn(|step| reader.wide((m + step).min(reference.end())));
            texels.extend(orbit_texels(values));
            for node in [2 * record, 2 * record + 1] {
                // In the tree's order, neighbours lie in the same block of the orbit.
                let level = node.trailing_ones();
                let steps = SHORTEST_SKIP << level;
                let before = (node >> (level + 1)) * steps;
                let skip = (before + steps <= length)
                    .then(|| skip_texels(&mut reader, first + before, steps));
                texels.extend(skip.flatten().unwrap_or(NEVER_VALID));
            }
        }
        self.upload_page(header, texels)
    }
}

fn orbit_texels(values: [Wide; SHORTEST_SKIP]) -> [Texel; 8] {
    let [a, b, c, d]: [Texel; 4] = cast(values.map(plain));
    let thresholds: Texel = cast(values.map(threshold_of));
    let [first_exponents, last_exponents]: [Texel; 2] = cast(values.map(exponent));
    [
        a,
        b,
        c,
        d,
        thresholds,
        first_exponents,
        last_exponents,
        [0; 4],
    ]
}

/// A Z in `f32`. One that is too small for that keeps its mantissa, at an exponent that marks it as tiny.
fn plain(value: Wide) -> [f32; 2] {
    if value.exponent > TINY_Z_EXPONENT.into() {
        return value.to_f64().map(|part| part as f32);
    }
    // A mantissa that rounded up to 2 would no longer be marked.
    let below_two = 2.0_f32.next_down();
    let scale = exp2i(TINY_Z_EXPONENT.into()) as f32;
    [value.re, value.im].map(|part| (part as f32).clamp(-below_two, below_two) * scale)
}

/// The least that |z|² − |Z|² may be in a block, as the high half of an `f32`.
fn threshold_of(value: Wide) -> u16 {
    let [x, y] = value.to_f64();
    let norm = x * x + y * y;
    // Past 2, a block could overflow before it noticed the escape.
    let threshold = if (MIN_BLOCK_Z * MIN_BLOCK_Z..=4.0).contains(&norm) {
        (CANCELLED_SHARE * CANCELLED_SHARE - 1.0) * norm
    } else {
        IMPASSABLE_THRESHOLD
    };
    ((threshold as f32).to_bits() >> 16) as u16
}

fn skip_texels(reader: &mut Reader<'_>, m: usize, steps: usize) -> Option<[Texel; 4]> {
    let (skip, linear_radius) = reader
        .skip(m, steps)
        .filter(|(_, radius)| !radius.is_zero())?;
    let key = size_key(reader.safe_series_radius(&skip, linear_radius, m + steps));
    let linear_key = size_key(linear_radius).min(key);
    let [first, second, third] = skip
        .series_in_binary_units()
        .map(|term| term.map(|part| (part as f32).to_bits()));
    Some([
        cast([key, linear_key, exponent(skip.a), exponent(skip.b)]),
        cast([mantissa(skip.a), mantissa(skip.b)]),
        cast([first, second]),
        cast([third, [exponent(skip.series_scale) as u32, 0]]),
    ])
}

/// As `size_key` in `shaders/wide.wgsl`, for a positive real number or zero.
fn size_key(radius: Wide) -> i32 {
    if radius.is_zero() {
        return i32::MIN;
    }
    16 * exponent(radius) + (((radius.re * radius.re) as f32).to_bits() >> 20) as i32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tiny_value_stays_marked_however_it_rounds() {
        let [x, _] = plain(Wide::new(2.0 - 1e-12, 0.0, -100));
        assert!(f64::from(x) < exp2i((TINY_Z_EXPONENT + 1).into()));
    }
}
