//! Other formulas than z² + c, against `point` and against their pictures without shortcuts.

use super::deep::{assert_right, counts};
use crate::{
    Control, Scene,
    field::LONG_MEMBER,
    render::frame_minibrot,
    testing::{any_formula, cpu, gpu, pixels, scene, seeded},
};
use proptest::{prelude::*, sample::select};

/// The scene at a zoom of up to 10^`depth`. It steers for the peak with the lowest count, which lies on a thin filament.
fn dive(start: &Scene, depth: u32) -> Scene {
    let renderer = cpu().with_shortcuts(false);
    let width = start.size.width as usize;
    let mut scene = start.clone();
    let mut level = 0;
    for _ in 0..4 * depth {
        let counts = counts(&renderer, &scene);
        let is_peak = |&index: &usize| {
            [index - width, index - 1, index + 1, index + width]
                .iter()
                .all(|&beside| (1..counts[index]).contains(&counts[beside]))
        };
        let inner =
            (width..counts.len() - width).filter(|index| (1..width - 1).contains(&(index % width)));
        let peak = inner.filter(is_peak).min_by_key(|&index| counts[index]);
        let target = peak
            .or((0..counts.len()).max_by_key(|&index| counts[index]))
            .unwrap();
        let viewport = scene.viewport();
        scene.center = viewport.point_at(
            viewport.offset_at([(target % width) as f64 + 0.5, (target / width) as f64 + 0.5]),
        );
        // Without a peak it only climbs. Zooming would end on the edge between two counts, far from the set.
        level += u32::from(peak.is_some());
        let zoom = format!("{}e{}", 1 + level % 2 * 2, level / 2);
        scene = scene.with("zoom", &zoom).unwrap();
        if level == 2 * depth {
            break;
        }
    }
    scene
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn shortcuts_change_no_pixel_of_a_shallow_view(
        formula in any_formula(),
        precision in select(vec!["f32", "f64"]),
        julia in select(vec!["none", "none", "-0.2,0", "0.1,0.3"]),
        start in select(vec!["0,0", "0,0", "0.1,0", "0,0.1"]),
    ) {
        let settings = format!("center -0.3,0 zoom 1 size 40x30 iterations 700 precision {precision} julia {julia} start {start}");
        let scene = scene(&settings).with("formula", &formula).unwrap();
        let [quick, plain] = [true, false].map(|shortcuts| cpu().with_shortcuts(shortcuts));
        prop_assert_eq!(counts(&quick, &scene), counts(&plain, &scene));
        prop_assert_eq!(pixels(&quick, &scene), pixels(&plain, &scene));
    }

    #[test]
    fn shortcuts_change_a_deep_view_no_more_than_a_nudge_does(formula in any_formula(), depth in 12..30_u32) {
        let whole = scene("center 0,0 zoom 1 size 24x18 iterations 3000 precision deep");
        let scene = dive(&whole.with("formula", &formula).unwrap(), depth);
        let viewport = scene.viewport();
        let nudged = Scene { center: viewport.point_at([0.01, 0.01]), ..scene.clone() };
        let plain = cpu().with_shortcuts(false);
        let expected = counts(&plain, &scene);
        prop_assume!(expected.iter().any(|&count| count != expected[0]));
        let differing = |found: Vec<u64>| found.iter().zip(&expected).filter(|(a, b)| a != b).count();
        let [by_shortcuts, by_nudge] = [counts(&cpu(), &scene), counts(&plain, &nudged)].map(differing);
        prop_assert!(by_shortcuts <= by_nudge + by_nudge / 8 + 1, "{by_shortcuts} against {by_nudge} in {}", scene.to_toml());
    }
}

#[test]
fn the_ships_compiled_loop_gives_the_counts_of_its_operations() {
    let [compiled, looked_up] = ["burning-ship", "absy absx sqr add"].map(|formula| {
        let view = scene("center -0.5,-0.5 zoom 2 size 200x150 iterations 900");
        counts(&cpu(), &view.with("formula", formula).unwrap())
    });
    assert!(compiled == looked_up);
}

#[test]
fn deep_counts_agree_with_point_on_both_devices() {
    let dives = ["formula burning-ship,mandelbrot", "start 0.2,0.1"].map(|settings| {
        dive(
            &scene(&format!(
                "{settings} center 0,0 zoom 1 size 24x18 iterations 2000 precision deep"
            )),
            20,
        )
    });
    let places = [
        "formula celtic power 3 stretch 3,20 rotate 40 center -0.55486386673580073285556,-0.69439531498224236402593",
        "power 16 center 0.79075487760144122766296,-0.50203088611384395038519",
        "formula buffalo julia -0.3,0.2 center 0.84443726074352366209630,-0.52409629361085534152963",
    ];
    let places =
        places.map(|settings| scene(&format!("{settings} zoom 1e20 size 24x18 iterations 2000")));
    // On the needle, the reference's imaginary part is zero or far too small for a float.
    let needle = ["-1.8,0", "-1.8,3e-401"].map(|center| {
        scene(&format!(
            "formula burning-ship center {center} zoom 1e400 size 24x18 iterations 4000"
        ))
    });
    for scene in dives.iter().chain(&places).chain(&needle) {
        assert_right(&[&cpu(), &gpu()], scene, 13);
    }
}

#[test]
fn points_just_past_the_ships_tip_escape_at_once() {
    for zoom in ["1e5", "1e30"] {
        let scene = scene(&format!(
            "formula burning-ship center -2,0 zoom {zoom} size 24x18 iterations 500"
        ));
        assert_right(&[&cpu(), &gpu()], &scene, 7);
        let [on_cpu, on_gpu] = [cpu(), gpu()].map(|renderer| pixels(&renderer, &scene));
        let differing = on_cpu
            .iter()
            .zip(&on_gpu)
            .filter(|(a, b)| a.abs_diff(**b) > 3);
        assert!(differing.count() < on_cpu.len() / 20);
    }
}

#[test]
fn the_finder_frames_a_copy_and_takes_its_skew_away() {
    let find = |view: &str| {
        let scene = scene(&format!("{view} size 120x90 iterations 9000"));
        frame_minibrot(&scene, [0.0; 2], 1.0, &Control::new())
            .unwrap()
            .unwrap()
    };
    let (period, straight) = find("formula burning-ship center -1.76,0 zoom 100");
    assert_eq!((period, straight.stretch.factor), (3, 1.0));
    assert!(straight.center.to_string().starts_with("-1.75487766"));

    // This copy in the ship has the shape of the whole Celtic set.
    let (period, copy) = find("formula burning-ship center 0.66,-1.1 zoom 1e3");
    let whole = spread_of_members(&find("formula celtic center 0.01,0 zoom 10").1);
    let is_alike = |scene: &Scene| {
        let spread = spread_of_members(scene);
        (0..2).all(|axis| (0.85..1.18).contains(&(spread[axis] / whole[axis])))
    };
    assert_eq!(period, 38);
    assert!(
        is_alike(&copy),
        "{:?} against {whole:?}",
        spread_of_members(&copy)
    );
    assert!(!is_alike(&copy.with("stretch", "1,0").unwrap()));
}

/// The standard deviations of the members' pixels, along their long axis and across it.
fn spread_of_members(scene: &Scene) -> [f64; 2] {
    let width = scene.size.width as usize;
    let members: Vec<[f64; 2]> = counts(&cpu(), scene)
        .into_iter()
        .enumerate()
        .filter(|&(_, count)| count == LONG_MEMBER)
        .map(|(index, _)| [(index % width) as f64, (index / width) as f64])
        .collect();
    let mean =
        |of: &dyn Fn(&[f64; 2]) -> f64| members.iter().map(of).sum::<f64>() / members.len() as f64;
    let covariance = |a: usize, b: usize| {
        mean(&|pixel| pixel[a] * pixel[b]) - mean(&|pixel| pixel[a]) * mean(&|pixel| pixel[b])
    };
    let middle = (covariance(0, 0) + covariance(1, 1)) / 2.0;
    let gap = libm::hypot(middle - covariance(1, 1), covariance(0, 1));
    [(middle + gap).sqrt(), (middle - gap).sqrt()]
}

#[test]
fn exact_precisions_refuse_other_formulas_by_name() {
    for precision in ["q12", "q13", "integer"] {
        for (key, value, words) in [
            ("formula", "tricorn", "tricorn"),
            ("power", "3", "power 3"),
            ("start", "0.1,0", "start"),
        ] {
            let refused = scene(&format!("precision {precision} size 4x4"))
                .with(key, value)
                .and_then(|scene| cpu().counts(&scene, &Control::new()));
            let error = refused.unwrap_err().to_string();
            assert!(
                error.contains(precision) && error.contains(words),
                "{error}"
            );
        }
    }
}
