//! Values that are published, or that follow from the rules in `docs/numerics.md`.

use crate::{
    Control, cpu,
    field::{Channels, Detail, MEMBER, Points, Task, has_escaped},
    render::point::follow,
    scene::Precision,
    testing::{self, counts, gpu, scene},
};
use rayon::prelude::*;

#[test]
fn the_cusp_after_255_steps() {
    let last = |precision: &str| {
        let scene = scene(&format!("iterations 255 precision {precision}"));
        follow(&scene, &"0.25,0".parse().unwrap(), 0, &Control::new())
            .unwrap()
            .last[0]
    };
    assert!((last("f64") - 0.496_188_090_413_988).abs() < 1e-15);
    assert_eq!(
        [last("q12"), last("q13")],
        [2003.0 / 4096.0, 4033.0 / 8192.0]
    );
}

#[test]
fn the_million_iteration_picture_has_9771_members() {
    let scene = scene("span 3 size 241x201 iterations 1000000 escape-radius 4");
    assert_eq!(
        counts(&testing::cpu(), &scene)
            .iter()
            .filter(|&&count| count == MEMBER)
            .count(),
        9771
    );
}

#[test]
fn every_q12_point() {
    let task = Task::counts(Precision::Q12, 256);
    let row = |y: i32| {
        let points: Points = (-8192..8192).map(|x| [x, y].map(f64::from)).collect();
        let counts = cpu::iterate(&task, &points, &Control::new())
            .unwrap()
            .counts;
        let escaped = counts.into_iter().filter(|&count| has_escaped(count));
        escaped.fold([16384, 0], |[members, sum], count| {
            [members - 1, sum + u64::from(count)]
        })
    };
    let totals = (-8192..8192)
        .into_par_iter()
        .map(row)
        .reduce(|| [0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
    assert_eq!(totals, [25_539_606, 824_499_330]);
}

/// Direct `f32` stalls here and calls the point a member.
#[test]
fn auto_precision_gets_past_a_parabolic_point() {
    for renderer in [testing::cpu(), gpu()] {
        assert_eq!(
            counts(
                &renderer,
                &scene("center -0.75,0.00004 size 1x1 iterations 100000")
            ),
            [78_541]
        );
    }
}

#[test]
fn the_tip_is_a_member_except_in_fixed_point() {
    for (precision, count) in [
        ("f32", MEMBER),
        ("f64", MEMBER),
        ("deep", MEMBER),
        ("q12", 1),
        ("q13", 1),
    ] {
        let scene = scene(&format!(
            "center -2,0 size 1x1 iterations 99 precision {precision}"
        ));
        assert_eq!([counts(&testing::cpu(), &scene)], [[count]], "{precision}");
    }
}

#[test]
fn distances_to_a_circle_and_to_a_segment() {
    // The Julia set of 0 is the unit circle, and that of −2 is [−2, 2]. Beside a smooth boundary,
    // |z|·ln|z| / |z′| is the distance itself.
    let cases = [
        ("0,0", "0,1", "1e3", "f32"),
        ("0,0", "0,1", "1e9", "f64"),
        ("0,0", "0,1", "1e400", "deep"),
        ("-2,0", "0.3,0", "1e60", "deep"),
    ];
    for (julia, center, zoom, precision) in cases {
        for renderer in [testing::cpu()]
            .into_iter()
            .chain((precision != "f64").then(gpu))
        {
            let view = format!(
                "julia {julia} center {center} zoom {zoom} precision {precision} size 1x41 iterations 3000"
            );
            let channels = Channels {
                color: None,
                field: Some(Detail::DISTANCE),
            };
            let field = renderer
                .whole(&scene(&view), channels, &Control::new())
                .unwrap()
                .field;
            for (row, [right, up]) in field.distances.into_iter().enumerate().take(20) {
                let expected = 20.0 - row as f32;
                assert!(
                    (up / expected - 1.0).abs() < 0.01 && right.abs() < 0.05 * expected,
                    "{view}: {right},{up} in row {row}"
                );
            }
        }
    }
}
