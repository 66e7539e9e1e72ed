//! The loops as they are usually taught, and the machine's arithmetic peak, for benchmarks to stand beside.

use fearless_simd::{Level, dispatch, prelude::*};
use std::hint::black_box;

/// One `f32` point, tested at every step. Returns the steps taken.
pub(crate) fn scalar(c: [f32; 2], limit: u32) -> u64 {
    let [mut x, mut y] = c;
    let mut steps = 0;
    while steps < limit && x * x + y * y <= 4.0 {
        (x, y) = (x * x - y * y + c[0], 2.0 * x * y + c[1]);
        steps += 1;
    }
    steps.into()
}

/// The level with 256-bit vectors, if this machine has wider ones too.
pub(crate) fn narrower_level() -> Option<Level> {
    #[cfg(target_arch = "x86_64")]
    return Level::new()
        .as_avx512()
        .and(Level::new().as_avx2())
        .map(|simd| simd.level());
    #[cfg(not(target_arch = "x86_64"))]
    None
}

/// One vector of `f32` points, tested at every step. Returns the steps taken by all lanes.
pub(crate) fn vector(level: Level, c: [f32; 2], limit: u16) -> u64 {
    #[inline(always)]
    fn run<S: Simd>(simd: S, c: [f32; 2], limit: u16) -> u64 {
        let [cr, ci] = black_box([S::f32s::splat(simd, c[0]), S::f32s::splat(simd, c[1])]);
        let zero = S::f32s::splat(simd, 0.0);
        let one = S::f32s::splat(simd, 1.0);
        let mut x = cr;
        let mut y = ci;
        let mut steps = zero;
        for _ in 0..limit {
            let xx = x * x;
            let yy = y * y;
            let xy = x * y;
            let inside = (xx + yy).simd_le(4.0);
            if !inside.any_true() {
                break;
            }
            steps += inside.select(one, zero);
            x = xx - yy + cr;
            y = xy + xy + ci;
        }
        steps.reduce_sum() as u64
    }
    dispatch!(level, simd => run(simd, c, limit))
}

/// Nothing but independent multiply-adds. Returns how many single `f32` ones were done.
pub(crate) fn multiply_adds(rounds: u32) -> u64 {
    #[inline(always)]
    fn run<S: Simd>(simd: S, rounds: u32) -> u64 {
        let mut sums = black_box([S::f32s::splat(simd, 1.0); 12]);
        let half = black_box(S::f32s::splat(simd, 0.5));
        for _ in 0..rounds {
            for sum in &mut sums {
                *sum = sum.mul_add(half, half);
            }
        }
        u64::from(rounds) * (black_box(sums).len() * S::f32s::LEN) as u64
    }
    dispatch!(Level::new(), simd => run(simd, rounds))
}
