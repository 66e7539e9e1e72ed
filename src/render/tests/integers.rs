//! `--precision integer` is right, and depends on nothing but the scene.

use super::deep::assert_right;
use crate::{
    Control, Error, Scene,
    field::Channels,
    render::{Job, OrbitCache},
    testing::{SEAHORSE, cpu, gpu, pixels, sabotaged, scene},
};

#[test]
fn counts_agree_with_point_at_every_depth() {
    for view in [
        "center -0.7,0 zoom 1 iterations 300".to_owned(),
        "center -1,0 zoom 4 iterations 500".to_owned(),
        "center -2,0 zoom 1e30 iterations 500".to_owned(),
        "center 0,1 zoom 1e19 iterations 500".to_owned(),
        "center 0,1 zoom 1e2000 iterations 9000".to_owned(),
        "julia 0,1 center 0,0 zoom 1e200 iterations 3000".to_owned(),
        "julia -0.8,0.156 zoom 1 iterations 300".to_owned(),
        format!("center {SEAHORSE} zoom 4e10 iterations 10000 rotate 30"),
        format!("center {SEAHORSE} zoom 1.5e31 iterations 60000"),
    ] {
        let scene = scene(&format!("{view} size 24x18 precision integer"));
        assert_right(&[&cpu(), &cpu().with_shortcuts(false)], &scene, 19);
    }
}

#[test]
fn colours_are_those_of_floats_within_a_few_levels() {
    for coloring in [
        "smooth",
        "cyclic density 40",
        "log",
        "histogram",
        "modulo",
        "bands",
    ] {
        // The tip has points that are past the radius from the start.
        for view in [
            "center 1,1 zoom 3 escape-radius 50",
            "center -2,0 zoom 1e40",
        ] {
            let [found, expected] = ["integer", "deep"].map(|precision| {
                pixels(&cpu(), &scene(&format!("{view} size 40x30 iterations 999 coloring {coloring} offset 0.3 precision {precision}")))
            });
            let off = found
                .iter()
                .zip(&expected)
                .filter(|(a, b)| a.abs_diff(**b) > 3)
                .count();
            assert!(off <= found.len() / 200, "{coloring} at {view}: {off}");
        }
    }
}

#[test]
fn what_was_drawn_before_and_the_thread_count_change_nothing() {
    let at = |view: &str| scene(&format!("{view} size 48x27 precision integer"));
    let view = at(&format!("center {SEAHORSE} zoom 1e14"));
    let renderer = cpu();
    let expected = pixels(&renderer, &view);
    let orbits = OrbitCache::for_exploring();
    let draw = |scene: &Scene| {
        let job = Job::with_orbits(&renderer, &Control::new(), &orbits);
        job.painter(scene, Channels::COLOR)
            .unwrap()
            .whole()
            .unwrap()
            .rgb
    };
    let beside = Scene {
        center: view.viewport().point_at([3.0, 1.0]),
        ..view.clone()
    };
    for earlier in [
        beside,
        at(&format!("center {SEAHORSE} zoom 1e19")),
        view.clone().with("precision", "deep").unwrap(),
    ] {
        draw(&earlier);
        assert!(draw(&view) == expected);
    }
    for threads in [1, 5] {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        assert!(pool.install(|| pixels(&renderer, &view)) == expected);
    }
    assert!(pixels(&gpu(), &view) == expected);
}

#[test]
fn verify_catches_one_last_place() {
    let view = scene(&format!(
        "center {SEAHORSE} zoom 4e10 iterations 6000 size 32x18 precision integer"
    ));
    for (from, to) in [
        ("vec2(bits)) + 1)", "vec2(bits)) + 0)"),
        ("(22 << 16u) -", "(22 << 16u) + 1 -"),
    ] {
        assert!(
            sabotaged(from, to)
                .compare(&view, &Control::new())
                .unwrap()
                .mismatches
                > 0,
            "{to}"
        );
    }
}

#[test]
fn what_cannot_be_exact_is_refused_by_name() {
    for (setting, name) in [
        ("slope 0.5", "slope"),
        ("coloring distance", "distance"),
        ("iterations 5e9", "iterations"),
    ] {
        let refusal = cpu().image(
            &scene(&format!("{setting} size 4x3 precision integer")),
            &Control::new(),
        );
        assert!(
            matches!(refusal, Err(Error::Input(text)) if text.contains(name) && text.contains("integer"))
        );
    }
}
