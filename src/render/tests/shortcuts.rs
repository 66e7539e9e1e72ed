//! No shortcut changes a picture.

use crate::{
    Control, cpu,
    field::{MEMBER, Points, Task},
    formula::{interior_margin, is_well_inside},
    scene::Precision,
    testing::{self, counts, pixels, scene, seeded},
};
use proptest::{prelude::*, sample::select};
use rayon::prelude::*;

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn shortcuts_change_no_count_and_no_pixel(
        precision in select(vec!["q12", "q13", "f32", "f64"]),
        formula in select(vec!["none", "none", "-1,0", "-0.12,0.74"]),
        (re, im) in (-1.5..0.4_f64, prop_oneof![Just(0.0), -0.8..0.8_f64]),
        (zoom, width, height, limit) in (0.5..40.0_f64, 1..50_u32, 1..50_u32, 1..2000_u32),
        samples in select(vec!["1", "2", "auto"]),
    ) {
        let scene = scene(&format!(
            "julia {formula} center {re},{im} zoom {zoom} size {width}x{height} iterations {limit} precision {precision} samples {samples}"
        ));
        let [quick, plain] = [true, false].map(|shortcuts| testing::cpu().with_shortcuts(shortcuts));
        prop_assert_eq!(counts(&quick, &scene), counts(&plain, &scene));
        prop_assert_eq!(pixels(&quick, &scene), pixels(&plain, &scene));
    }

    #[test]
    fn the_set_is_its_own_mirror_image(
        precision in select(vec!["q12", "q13", "f32", "f64", "deep"]),
        (re, im, zoom) in (-1.5..0.4_f64, 0.0..0.8_f64, 0.5..300.0_f64),
    ) {
        let view = |im: f64, flip: bool| {
            let settings = format!("center {re},{im} flip {flip} zoom {zoom} size 32x32 iterations 500 precision {precision}");
            counts(&testing::cpu().with_shortcuts(false), &scene(&settings))
        };
        prop_assert_eq!(view(im, false), view(-im, true));
    }
}

/// A proof, not a sample: each c is iterated until it repeats exactly. The lower half is the mirror image.
#[test]
fn every_fixed_point_c_that_the_interior_tests_pass_is_a_member() {
    for (precision, one) in [(Precision::Q12, 4096), (Precision::Q13, 8192)] {
        let task = Task::counts(precision, 1_000_000);
        let row = |y: i32| {
            let is_inside = |c: &[f64; 2]| {
                is_well_inside(
                    c.map(|part| part / f64::from(one)),
                    interior_margin(precision),
                )
            };
            let points: Points = (-2 * one..one)
                .map(|x| [x, y].map(f64::from))
                .filter(is_inside)
                .collect();
            let counts = cpu::iterate(&task, &points, &Control::new())
                .unwrap()
                .counts;
            assert!(
                counts.iter().all(|&count| count == MEMBER),
                "{precision}, row {y}"
            );
            counts.len()
        };
        let area =
            2.0 * (0..one).into_par_iter().map(row).sum::<usize>() as f64 / f64::from(one * one);
        assert!((1.2..1.38).contains(&area), "{area}");
    }
}

#[test]
fn edge_tracing_misses_few_pixels_and_only_by_calling_them_members() {
    let mut tracing = testing::cpu();
    tracing.traces_edges = true;
    for view in ["zoom 1.5", "center -0.12,0.8 zoom 20"] {
        let scene = scene(&format!("{view} size 301x203 iterations 1000"));
        let pairs = counts(&tracing, &scene)
            .into_iter()
            .zip(counts(&testing::cpu(), &scene));
        let wrong: Vec<u32> = pairs
            .filter(|(traced, exact)| traced != exact)
            .map(|(traced, _)| traced)
            .collect();
        assert!(
            wrong.len() < 60 && wrong.iter().all(|&count| count == MEMBER),
            "{wrong:?}"
        );
    }
}
