//! Each SIMD kernel against its plain definition, at every SIMD level that this machine has.

use super::{scalar::*, *};
use crate::{
    field::{Detail, MEMBER, UNDECIDED, has_escaped},
    testing::seeded,
};
use fearless_simd::prelude::*;
use proptest::{collection::vec, option, prelude::*};

fn levels() -> Vec<Level> {
    let best = Level::new();
    let mut levels = vec![best, Level::baseline()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(
        [best.as_avx2().map(|simd| simd.level()), best.as_sse4_2().map(|simd| simd.level())].into_iter().flatten(),
    );
    levels
}

/// The count, and z at the escape.
fn walk<Z: Copy>(mut z: Z, limit: u32, step: impl Fn(Z) -> Option<Z>) -> (u32, Z) {
    for n in 1..=limit {
        let Some(next) = step(z) else { return (n, z) };
        z = next;
    }
    (MEMBER, z)
}

fn counts(escapes: &Escapes) -> Vec<u32> {
    escapes.counts.iter().map(|&count| if count == UNDECIDED { MEMBER } else { count }).collect()
}

/// Anywhere, on the edges of the tests, and where orbits are long.
fn point() -> impl Strategy<Value = [f64; 2]> {
    let edge = || proptest::sample::select(vec![0.0, 2.0, -2.0, 1.9998, -1.9998, 4.0, -4.0, 8.0, -8.0, 1e9]);
    prop_oneof![[-2.2..2.2, -2.2..2.2], [-0.8..-0.7, 0.0..0.2], [-2.01..-1.4, -0.001..0.001], [edge(), edge()]]
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn fixed_point_follows_the_rule(
        points in vec(point(), 1..400),
        julia in option::of([-3.9..3.9_f64, -1.0..1.0_f64]),
        limit in prop_oneof![1..40_u32, 40..3000_u32],
        (is_q13, shortcuts) in any::<(bool, bool)>(),
    ) {
        let (precision, bits) = if is_q13 { (Precision::Q13, 13) } else { (Precision::Q12, 12) };
        let quantize = |point: [f64; 2]| point.map(|part| (part * f64::from(1 << bits)).round());
        let points: Points = points.into_iter().map(quantize).collect();
        let task = Task { julia: julia.map(quantize), shortcuts, ..Task::counts(precision, limit) };
        let count = |z: [f64; 2]| {
            let [z, c] = [z, task.julia.unwrap_or(z)].map(|point| point.map(|part| part as i32));
            walk(z, limit, |z| fixed_step(z, c, bits)).0
        };
        let expected: Vec<u32> = points.iter().map(count).collect();
        for level in levels() {
            prop_assert_eq!(&counts(&iterate_at(level, &task, &points, &Control::new()).unwrap()), &expected, "{:?}", level);
        }
    }

    #[test]
    fn floats_follow_the_rule(
        points in vec(point(), 1..400),
        julia in option::of(prop_oneof![[-2.5..2.5_f64, -1.0..1.0_f64], Just([-0.8, 0.156])]),
        limit in prop_oneof![1..40_u32, 40..3000_u32],
        radius in prop_oneof![Just(2.0), 2.0..1e6_f64],
        (is_f64, shortcuts, has_derivative) in any::<(bool, bool, bool)>(),
    ) {
        let precision = if is_f64 { Precision::F64 } else { Precision::F32 };
        let detail = if has_derivative { Detail::Distance } else { Detail::Smooth };
        let task = Task { julia, radius, shortcuts, detail, ..Task::counts(precision, limit) };
        let points: Points = points.into_iter().collect();
        for level in levels() {
            let (escapes, fused) = (iterate_at(level, &task, &points, &Control::new()).unwrap(), is_fused(level));
            for (index, (z, found)) in points.iter().zip(counts(&escapes)).enumerate() {
                let (c, narrow) = (julia.unwrap_or(z), |point: [f64; 2]| point.map(|part| part as f32));
                let (count, last) = if is_f64 {
                    let (count, last) = walk(z, limit, |z| f64_step(z, c, radius * radius, fused));
                    (count, narrow(last))
                } else {
                    walk(narrow(z), limit, |z| f32_step(z, narrow(c), (radius * radius) as f32, fused))
                };
                prop_assert_eq!(found, count, "{:?} at {:?}", level, z);
                if has_escaped(count) {
                    prop_assert_eq!([escapes.z[0][index], escapes.z[1][index]], last);
                }
            }
        }
    }
}

#[test]
fn a_cancelled_kernel_stops() {
    let (control, points) = (Control::new(), Points { x: vec![0.0], y: vec![0.0] });
    control.cancel();
    for precision in [Precision::Q12, Precision::F32, Precision::F64] {
        let task = Task { shortcuts: false, ..Task::counts(precision, 4_000_000_000) };
        assert_eq!(iterate(&task, &points, &control), Err(crate::Error::Cancelled));
    }
}
