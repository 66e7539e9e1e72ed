//! Each SIMD kernel against its plain definition, at every SIMD level that this machine has.

use super::{
    scalar::{f32_step, f64_step, fixed_step, is_fused},
    *,
};
use crate::{
    deep::Request,
    field::Channels,
    field::{Detail, LONG_MEMBER, UNDECIDED, has_escaped, indices_where, whole_count},
    render::Job,
    testing::{SEAHORSE, levels, scene, seeded},
};
use proptest::{collection::vec, option, prelude::*};

/// The count, and z at the escape.
fn walk<Z: Copy>(mut z: Z, limit: u64, step: impl Fn(Z) -> Option<Z>) -> (u64, Z) {
    for n in 1..=limit {
        let Some(next) = step(z) else { return (n, z) };
        z = next;
    }
    (LONG_MEMBER, z)
}

fn counts(escapes: &Escapes) -> Vec<u64> {
    (0..escapes.counts.len())
        .map(|index| whole_count(&escapes.counts, &escapes.epochs, index))
        .collect()
}

/// Anywhere, on the edges of the tests, and where orbits are long.
fn point() -> impl Strategy<Value = [f64; 2]> {
    let edge = || {
        proptest::sample::select(vec![
            0.0, 2.0, -2.0, 1.9998, -1.9998, 4.0, -4.0, 8.0, -8.0, 1e9,
        ])
    };
    prop_oneof![
        [-2.2..2.2, -2.2..2.2],
        [-0.8..-0.7, 0.0..0.2],
        [-2.01..-1.4, -0.001..0.001],
        [edge(), edge()]
    ]
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn fixed_point_follows_the_rule(
        points in vec(point(), 1..400),
        julia in option::of([-3.9..3.9_f64, -1.0..1.0_f64]),
        limit in prop_oneof![1..40_u64, 40..3000_u64],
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
        let expected: Vec<u64> = points.iter().map(count).collect();
        for level in levels() {
            prop_assert_eq!(&counts(&iterate_at(level, &task, &points, &Control::new()).unwrap()), &expected, "{:?}", level);
        }
    }

    #[test]
    fn floats_follow_the_rule(
        points in vec(point(), 1..400),
        julia in option::of(prop_oneof![[-2.5..2.5_f64, -1.0..1.0_f64], Just([-0.8, 0.156])]),
        limit in prop_oneof![1..40_u64, 40..3000_u64],
        radius in prop_oneof![Just(2.0), 2.0..1e6_f64],
        (is_f64, shortcuts, has_derivative) in any::<(bool, bool, bool)>(),
    ) {
        let precision = if is_f64 { Precision::F64 } else { Precision::F32 };
        let detail = if has_derivative { Detail::DISTANCE } else { Detail::SMOOTH };
        let task = Task { julia, radius, shortcuts, detail, ..Task::counts(precision, limit) };
        let points: Points = points.into_iter().collect();
        for level in levels() {
let escapes = iterate_at(level, &task, &points, &Control::new()).unwrap();
let fused = is_fused(level);
            for (index, (z, found)) in points.iter().zip(counts(&escapes)).enumerate() {
let c = julia.unwrap_or(z);
let narrow = |point: [f64; 2]| point.map(|part| part as f32);
                let (count, last) = if is_f64 {
                    let (count, last) = walk(z, limit, |z| f64_step(z, c, radius * radius, fused));
                    (count, narrow(last))
                } else {
                    walk(narrow(z), limit, |z| f32_step(z, narrow(c), (radius * radius) as f32, fused))
                };
                prop_assert_eq!(found, count, "{:?} at {:?}", level, z);
                if count != LONG_MEMBER {
                    prop_assert_eq!([escapes.z[0][index], escapes.z[1][index]], last);
                }
            }
        }
    }
}

fn gap(a: [f32; 2], b: [f64; 2]) -> f64 {
    libm::hypot(f64::from(a[0]) - b[0], f64::from(a[1]) - b[1])
}

proptest! {
    #![proptest_config(seeded(24))]

    /// Rounding differs, so points are compared only where a millionth of a pixel changes next to nothing.
    #[test]
    fn perturbation_follows_the_rule(
        view in proptest::sample::select(vec![
            "center 0,1 zoom 1e5".to_owned(),
            "center 0,1 zoom 1e70".into(),
            "center 0,1 zoom 1e400".into(),
            "center -1.7548776662466927,0 zoom 60".into(),
            "center 0.6,0 zoom 3".into(),
            "julia 0,1 center 0,0 zoom 1e100".into(),
            format!("center {SEAHORSE} zoom 1e6"),
        ]),
        points in vec([-50.0..50.0_f64, -50.0..50.0_f64], 40..120),
        has_derivative in any::<bool>(),
    ) {
        let scene = scene(&format!("{view} size 100x100"));
let viewport = scene.viewport();
let control = Control::new();
        let request = Request { viewport: &viewport, julia: scene.julia.as_ref(), limit: 1500, radius: 2.0, shortcuts: false, spare_bits: 0, is_exact: false };
        let reference = Reference::new(&mut None, &request, &control, None).unwrap();
        let detail = if has_derivative { Detail::DISTANCE } else { Detail::SMOOTH };
        let julia = scene.julia.as_ref().map(|julia| julia.to_f64());
        let task = Task { julia, detail, shortcuts: false, ..Task::counts(Precision::Deep, request.limit) };

        let points: Points = points.into_iter().collect();
        let expected: Vec<_> = points.iter().map(|u| scalar::perturb(&task, &reference, u)).collect();
        let compared = indices_where(points.len(), |i| expected[i].is_none_or(|(_, _, [dx, dy])| dx.hypot(dy) < 1e4));
        prop_assert!(compared.len() > points.len() / 2);
        for level in levels() {
            let found = perturb::iterate(level, &task, &reference, &points, &control).unwrap();
            for i in compared.iter().map(|&i| i as usize) {
                prop_assert_eq!(found.counts[i], expected[i].map_or(UNDECIDED, |(count, ..)| count as u32), "{:?}", level);
                let Some((_, z, dz)) = expected[i] else { continue };
                prop_assert!(gap([found.z[0][i], found.z[1][i]], z) < 1e-4, "{level:?}");
                prop_assert!(!has_derivative || gap([found.dz[0][i], found.dz[1][i]], dz) < 1e-4 * dz[0].hypot(dz[1]));
            }
        }
    }

    #[test]
    fn integers_follow_the_rule(
        view in proptest::sample::select(vec![
            "center 0,1 zoom 1e400".to_owned(),
            "center -0.75,0 zoom 1".into(),
            "center -1.7548776662466927,0 zoom 60 escape-radius 1e6".into(),
            "center -2,0 zoom 1e200".into(),
            "center 0.6,0 zoom 3".into(),
            "julia 0,1 center 0,0 zoom 1e100".into(),
            "julia -1,0 zoom 1".into(),
            format!("center {SEAHORSE} zoom 1.5e31"),
        ]),
        offsets in vec([-50.0..50.0_f64, -50.0..50.0_f64], 1..150),
        limit in prop_oneof![1..1500_u64, Just(40_000)],
        shortcuts in any::<bool>(),
    ) {
        let scene = scene(&format!("{view} size 100x100 precision integer iterations {limit}"));
        let renderer = crate::testing::cpu().with_shortcuts(shortcuts);
        let control = Control::new();
        let view = Job::new(&renderer, &control).painter(&scene, Channels::COUNTS).unwrap().plan.view;
        let reference = view.integer_reference.as_ref().unwrap();
        let task = view.task_for(Detail::SMOOTH);
        let points = view.list(offsets.iter().copied().collect()).points(0..offsets.len());
        let expected: Vec<_> = points.iter().map(|point| integer::rule::follow(&task, reference, point)).collect();
        for level in levels() {
            let field = integer::iterate(level, &task, reference, &points, &control).unwrap();
            let found: Vec<_> = (0..field.len()).map(|i| (field.count(i) as u32, field.fractions[i])).collect();
            prop_assert_eq!(&found, &expected, "{:?}", level);
        }
    }

    #[test]
    fn smoothing_follows_the_rule(
        points in vec([-1.99..2.0_f64, -2.0..2.0_f64], 1..700),
        julia in option::of([-1.0..0.3_f64, -1.0..1.0_f64]),
        radius in prop_oneof![Just(2.0), 2.0..1e6_f64],
    ) {
        let task = Task { julia, radius, detail: Detail::DISTANCE, unit: 0.01, ..Task::counts(Precision::F64, 60) };
        let points: Points = points.into_iter().collect();
        let escapes = iterate(&task, &points, &Control::new()).unwrap();
        let c = [0, 1].map(|part| points.iter().map(|point| julia.unwrap_or(point)[part] as f32).collect());
        for level in levels() {
            let field = smooth::finish(level, &task, escapes.clone(), &c);
            for i in 0..points.len() {
                let [z, dz, c] = [&escapes.z, &escapes.dz, &c].map(|parts| [parts[0][i], parts[1][i]].map(f64::from));
                let (fraction, distance) = match has_escaped(escapes.counts[i]) {
                    true => scalar::smooth(z, dz, c, task.derivative_step()),
                    false => (0.0, [0.0; 2]),
                };
                prop_assert!((f64::from(field.fractions[i]) - fraction).abs() < 1e-3, "{level:?}");
                prop_assert!(gap(field.distances[i], distance) <= 5e-3 * distance[0].hypot(distance[1]), "{level:?}");
            }
        }
    }
}

#[test]
fn a_cancelled_kernel_stops() {
    let control = Control::new();
    let points = Points {
        x: vec![0.0],
        y: vec![0.0],
    };
    control.cancel();
    for precision in [Precision::Q12, Precision::F32, Precision::F64] {
        let task = Task {
            shortcuts: false,
            ..Task::counts(precision, 4_000_000_000)
        };
        assert_eq!(
            iterate(&task, &points, &control),
            Err(crate::Error::Cancelled)
        );
    }
}
