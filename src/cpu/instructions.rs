//! Two 16-bit instructions that the portable SIMD layer lacks.

use fearless_simd::prelude::*;

/// A function of two vectors that is one instruction at the listed levels, and `$lane` elsewhere.
macro_rules! instruction {
    ($(#[$doc:meta])* $name:ident, $lane:expr, $($arch:literal $level:ident $vector:ident $intrinsic:path;)*) => {
        $(#[$doc])*
        #[inline(always)]
        pub(super) fn $name<S: Simd>(simd: S, a: S::i16s, b: S::i16s) -> S::i16s {
            let mut result = a;
let a = a.as_slice();
let b = b.as_slice();
let lanes = result.as_mut_slice();
            match simd.level() {
                $(
                    #[cfg(target_arch = $arch)]
                    fearless_simd::Level::$level(token) => {
                        fearless_simd::kernel!(
                            #[inline(always)]
                            fn run(token: $level, a: &[i16], b: &[i16], lanes: &mut [i16]) {
                                use fearless_simd::$vector as Vector;
                                let result = $intrinsic(Vector::from_slice(token, a).into(), Vector::from_slice(token, b).into());
                                Vector::simd_from(token, result).store_slice(lanes);
                            }
                        );
                        run(token, a, b, lanes);
                    }
                )*
                _ => {
                    for (lane, (&a, &b)) in lanes.iter_mut().zip(a.iter().zip(b)) {
                        *lane = $lane(a, b);
                    }
                }
            }
            result
        }
    };
}

instruction! {
    /// round(a·b, 15) of magnitudes.
    high_product,
    |a: i16, b: i16| ((i32::from(a) * i32::from(b) + (1 << 14)) >> 15) as i16,
    "x86_64" Avx512 i16x32 std::arch::x86_64::_mm512_mulhrs_epi16;
    "x86_64" Avx2 i16x16 std::arch::x86_64::_mm256_mulhrs_epi16;
    "x86_64" Sse4_2 i16x8 std::arch::x86_64::_mm_mulhrs_epi16;
    "aarch64" Neon i16x8 std::arch::aarch64::vqrdmulhq_s16;
}

instruction! {
    /// `a`, negated where `b` is negative. Where `b` is zero, `a` must be.
    with_sign,
    |a: i16, b: i16| (a ^ (b >> 15)).wrapping_sub(b >> 15),
    "x86_64" Avx512 i16x32 negate_where_negative;
    "x86_64" Avx2 i16x16 std::arch::x86_64::_mm256_sign_epi16;
    "x86_64" Sse4_2 i16x8 std::arch::x86_64::_mm_sign_epi16;
}

/// AVX-512 has no sign instruction, but it can subtract under a mask.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw")]
#[inline]
fn negate_where_negative(
    a: std::arch::x86_64::__m512i,
    b: std::arch::x86_64::__m512i,
) -> std::arch::x86_64::__m512i {
    use std::arch::x86_64::{_mm512_mask_sub_epi16, _mm512_movepi16_mask, _mm512_setzero_si512};
    _mm512_mask_sub_epi16(a, _mm512_movepi16_mask(b), _mm512_setzero_si512(), a)
}
