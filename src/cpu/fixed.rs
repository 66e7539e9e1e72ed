//! 16-bit fixed point in real 16-bit lanes. The twin of `shaders/fixed.wgsl`.

use super::lanes::{LaneSet, Lanes, PADDING, load, store};
use crate::{
    control::Control,
    error::Result,
    field::{Detail, Escapes, MEMBER, Points, Task, UNDECIDED},
};
use fearless_simd::prelude::*;

const CHUNK: usize = 16384;
/// Vectors interleaved to hide the latency of a step.
const VECTORS: usize = 3;

const X: usize = 0;
const Y: usize = 1;
const CR: usize = 2;
const CI: usize = 3;
/// An earlier z, for cycle detection.
const SAVED_X: usize = 4;
const SAVED_Y: usize = 5;

/// `$name(token, a, b)`: one instruction on one level's vectors.
macro_rules! instruction {
    ($name:ident, $token:ident, $vector:ident, $intrinsic:path) => {
        fearless_simd::kernel!(
            #[inline(always)]
            fn $name(token: $token, a: &[i16], b: &[i16], product: &mut [i16]) {
                type Vector<S> = fearless_simd::$vector<S>;
                let result = $intrinsic(Vector::from_slice(token, a).into(), Vector::from_slice(token, b).into());
                Vector::simd_from(token, result).store_slice(product);
            }
        );
    };
}
#[cfg(target_arch = "x86_64")]
instruction!(high_product_avx512, Avx512, i16x32, std::arch::x86_64::_mm512_mulhrs_epi16);
#[cfg(target_arch = "x86_64")]
instruction!(high_product_avx2, Avx2, i16x16, std::arch::x86_64::_mm256_mulhrs_epi16);
#[cfg(target_arch = "x86_64")]
instruction!(high_product_sse, Sse4_2, i16x8, std::arch::x86_64::_mm_mulhrs_epi16);
#[cfg(target_arch = "aarch64")]
instruction!(high_product_neon, Neon, i16x8, std::arch::aarch64::vqrdmulhq_s16);

/// round(a·b, 15) of magnitudes.
#[inline(always)]
fn high_product<S: Simd>(simd: S, a: S::i16s, b: S::i16s) -> S::i16s {
    let mut product = a;
    let (a, b, lanes) = (a.as_slice(), b.as_slice(), product.as_mut_slice());
    match simd.level() {
        #[cfg(target_arch = "x86_64")]
        fearless_simd::Level::Avx512(token) => high_product_avx512(token, a, b, lanes),
        #[cfg(target_arch = "x86_64")]
        fearless_simd::Level::Avx2(token) => high_product_avx2(token, a, b, lanes),
        #[cfg(target_arch = "x86_64")]
        fearless_simd::Level::Sse4_2(token) => high_product_sse(token, a, b, lanes),
        #[cfg(target_arch = "aarch64")]
        fearless_simd::Level::Neon(token) => high_product_neon(token, a, b, lanes),
        _ => {
            for (lane, (&a, &b)) in lanes.iter_mut().zip(a.iter().zip(b)) {
                *lane = ((i32::from(a) * i32::from(b) + (1 << 14)) >> 15) as i16;
            }
        }
    }
    product
}

/// The next z, and lanes of all ones where this z has escaped. Escaped lanes go on with rubbish.
#[inline(always)]
fn step<S: Simd, const F: u32>(simd: S, [x, y]: [S::i16s; 2], [cr, ci]: [S::i16s; 2]) -> ([S::i16s; 2], S::i16s) {
    let (ax, ay) = (x.abs(), y.abs());
    let (x2, y2) = (ax + ax, ay + ay);
    let (xx, yy, xy, escaped);
    if F == 12 {
        let (x4, y4) = (x2 + x2, y2 + y2);
        (xx, yy, xy) = (high_product(simd, x4, x2), high_product(simd, y4, y2), high_product(simd, x4, y4));
        // Bit 13 and up of a magnitude mean ≥ 2, and bit 14 of the sum means ≥ 4.
        let sum = xx + yy;
        escaped = (x2 | y2 | sum | ((ax | ay) & i16::MIN)).cast_unsigned().simd_ge(1 << 14).to_vector();
    } else {
        (xx, yy) = (high_product(simd, x2, x2), high_product(simd, y2, y2));
        // There is no room to shift by three bits, so the low product supplies the last bit.
        let half = high_product(simd, x2, y2);
        xy = half + half + ((ax * ay + 2048 - (half << 13)) >> 12);
        escaped = (x2 | y2 | ax | ay | (xx + yy)) >> 15;
    }
    // Rounding magnitudes keeps the picture an exact mirror image.
    let sign = (x ^ y) >> 15;
    ([(xx - yy).saturating_add(cr), ((xy ^ sign) - sign).saturating_add(ci)], escaped)
}

/// `F` is the number of fraction bits.
#[inline(always)]
pub(super) fn iterate<S: Simd, const F: u32>(
    simd: S,
    task: &Task,
    points: &Points,
    control: &Control,
) -> Result<Escapes> {
    let mut escapes = Escapes::new(points.len(), Detail::Counts);
    let capacity = points.len().min(CHUNK);
    let mut running = Lanes::<i16, 6>::with_capacity(capacity);
    let mut leaving = LaneSet::new(capacity);
    let mut survived = vec![0_i16; capacity + PADDING];
    for first in (0..points.len()).step_by(CHUNK) {
        fill(&mut running, task, points, first);
        let (mut n, mut saved_at, mut block) = (1, 1, 12);
        while running.len() > 0 {
            control.check()?;
            let steps = block.min(task.limit - n + 1);
            for at in (0..running.len()).step_by(VECTORS * S::i16s::LEN) {
                run_block::<S, F>(simd, &mut running.columns, at, steps, task.shortcuts, &mut survived, &mut leaving);
            }
            leaving.drain(
                running.len(),
                #[inline(always)]
                |lane| {
                    let taken = survived[lane] as u32;
                    escapes.counts[running.remove(lane) as usize] = if taken < steps { n + taken } else { MEMBER };
                },
            );
            n += steps;
            if n > task.limit {
                running.ids.drain(..).for_each(|index| escapes.counts[index as usize] = UNDECIDED);
            } else if n / 2 >= saved_at {
                // Brent's method.
                running.copy_column(X, SAVED_X);
                running.copy_column(Y, SAVED_Y);
                (saved_at, block) = (n, (n.isqrt() / 4).clamp(1, 64) * 12);
            }
        }
    }
    Ok(escapes)
}

#[inline(always)]
fn fill(running: &mut Lanes<i16, 6>, task: &Task, points: &Points, first: usize) {
    let range = first..points.len().min(first + CHUNK);
    running.ids.extend(range.start as u32..range.end as u32);
    for (part, source) in [&points.x, &points.y].into_iter().enumerate() {
        for (to, &from) in running.columns[X + part].iter_mut().zip(&source[range.clone()]) {
            // The cast saturates, so points outside the format escape at once.
            *to = from as i16;
        }
        running.copy_column(X + part, SAVED_X + part);
        match task.julia {
            Some(julia) => running.columns[CR + part].fill(julia[part] as i16),
            None => running.copy_column(X + part, CR + part),
        }
    }
}

/// Notes how many steps each lane survived, and which lanes escaped or repeated.
#[inline(always)]
fn run_block<S: Simd, const F: u32>(
    simd: S,
    columns: &mut [Vec<i16>; 6],
    at: usize,
    steps: u32,
    finds_cycles: bool,
    survived: &mut [i16],
    leaving: &mut LaneSet,
) {
    let lanes = S::i16s::LEN;
    let zero = S::i16s::splat(simd, 0);
    let (mut z, mut c) = ([[zero; 2]; VECTORS], [[zero; 2]; VECTORS]);
    let (mut gone, mut taken) = ([zero; VECTORS], [zero + steps as i16; VECTORS]);
    for k in 0..VECTORS {
        z[k] = [load(simd, &columns[X], at + k * lanes), load(simd, &columns[Y], at + k * lanes)];
        c[k] = [load(simd, &columns[CR], at + k * lanes), load(simd, &columns[CI], at + k * lanes)];
    }
    for _ in 0..steps {
        for k in 0..VECTORS {
            let (next, escaped) = step::<S, F>(simd, z[k], c[k]);
            z[k] = next;
            gone[k] |= escaped;
            taken[k] += gone[k];
        }
    }
    for k in 0..VECTORS {
        let (at, [x, y]) = (at + k * lanes, z[k]);
        store(x, &mut columns[X], at);
        store(y, &mut columns[Y], at);
        store(taken[k], survived, at);
        let moved = (x ^ load::<S, S::i16s>(simd, &columns[SAVED_X], at))
            | (y ^ load::<S, S::i16s>(simd, &columns[SAVED_Y], at));
        let repeating = if finds_cycles { moved.simd_eq(0).to_bitmask() } else { 0 };
        leaving.insert(at, gone[k].simd_lt(0).to_bitmask() | repeating);
    }
}
