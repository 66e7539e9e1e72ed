//! The camera's path, the blends and the tour file.

use super::*;
use crate::{
    Control,
    number::Wide,
    testing::{SEAHORSE, cpu, scene},
};

fn leg(from: &str, to: &str) -> Leg {
    let [from, to] = [from, to].map(|words| scene(&format!("size 64x36 {words}")));
    assert_eq!(blend::obstacle(&from, &to), None);
    Leg::new(from, to)
}

#[test]
fn the_path_is_that_of_the_paper() {
    for (w0, w1, u1) in [
        (4.0, 0.01, 0.5),
        (0.02, 0.03, 1.25),
        (0.001, 3.0, 0.25),
        (1.0, 1.0, 0.125),
    ] {
        let leg = leg(
            &format!("size 36x64 center 0,0 span {w0}"),
            &format!("size 36x64 center {u1},0 span {w1}"),
        );
        let b = |w: f64, sign: f64| (w1 * w1 - w0 * w0 + sign * 4.0 * u1 * u1) / (4.0 * w * u1);
        let [r0, r1] = [b(w0, 1.0), b(w1, -1.0)].map(|b| (-b + (b * b + 1.0).sqrt()).ln());
        for step in 1..20 {
            let share = f64::from(step) / 20.0;
            let r = r0 + (r1 - r0) * share;
            let width = w0 * r0.cosh() / r.cosh();
            let along = w0 / 2.0 * (r0.cosh() * r.tanh() - r0.sinh());
            let found = leg.scene(share);
            assert!((found.width().to_f64()[0] / width - 1.0).abs() < 1e-6);
            assert!(
                (found.center.to_f64()[0] - along).abs() < 1e-6 * width,
                "{w0} {w1} {share}"
            );
        }
    }
}

#[test]
fn the_picture_moves_at_one_speed_at_any_depth() {
    let beside_i = format!("0,1.{}7", "0".repeat(2990));
    for (from, to) in [
        (
            "center 0,1 zoom 1e5000".to_owned(),
            format!("center {SEAHORSE} zoom 1e30"),
        ),
        (
            "center 0,1 zoom 1e3000".to_owned(),
            format!("center {beside_i} zoom 1e2995"),
        ),
        (
            "center -0.75,0 zoom 1".to_owned(),
            format!("center {beside_i} zoom 1e4000"),
        ),
        (
            "center 0,1 zoom 1e400".to_owned(),
            "center 0,1 zoom 3".to_owned(),
        ),
    ] {
        let leg = leg(&from, &to);
        // The share of the way in which the paper's measure of motion comes to 0.01.
        let step = 0.01 / (leg.octaves() * std::f64::consts::LN_2);
        let crossing = (0..40).fold(0.5, |share, halving| {
            share
                + if leg.pose(share).anchor == End::From {
                    0.25
                } else {
                    -0.25
                } / 2.0_f64.powi(halving)
        });
        let around_crossing =
            (-3..3).map(|steps| crossing + (f64::from(steps) * 40.0 - 0.5) * step);
        for share in (0..=50)
            .map(|share| f64::from(share) / 50.0)
            .chain(around_crossing)
        {
            let share = share.clamp(0.0, 1.0 - step);
            let [one, next] = [share, share + step].map(|share| leg.scene(share));
            let viewport = one.viewport();
            let [right, up] = viewport.to_offset(viewport.u_of(&next.center));
            let zoomed = (next.width() / one.width()).log2() * std::f64::consts::LN_2;
            let motion = zoomed.hypot(2.0 * right.hypot(up) / 36.0);
            assert!(
                (motion / 0.01 - 1.0).abs() < 0.02,
                "{from} at {share}: {motion}"
            );
        }
    }
}

#[test]
fn no_setting_jumps_at_either_end() {
    let renderer = cpu();
    let shared = "center -0.6,0.3 zoom 2 iterations 200";
    for (from, to) in [
        ("rotate 0", "rotate 80"),
        ("stretch 1,0", "stretch 2,70 rotate 10"),
        ("stretch 2,10", "stretch 0.5,10"),
        ("julia -0.8,0.156", "julia -0.4,0.6"),
        ("start 0,0", "start 0.2,0"),
        (
            "escape-radius 2 coloring log",
            "escape-radius 90 coloring log",
        ),
        ("palette ember", "palette #fff,#00f,#0a0"),
        (
            "palette ember coloring distance",
            "palette grey coloring distance",
        ),
        (
            "palette #f00,#0f0 coloring modulo",
            "palette #00f,#fff coloring modulo",
        ),
        ("coloring smooth", "coloring balanced"),
        ("density 1", "density 3"),
        ("offset 0", "offset 0.7"),
        ("interior red", "interior blue"),
        ("slope 0", "slope 1"),
        ("relief true tilt 20", "relief true tilt 60 relief-height 2"),
    ] {
        let leg = leg(&format!("{shared} {from}"), &format!("{shared} {to}"));
        let picture = |share: f64| renderer.image(&leg.scene(share), &Control::new()).unwrap();
        let gap = |a: f64, b: f64| {
            let [a, b] = [a, b].map(picture);
            let sum: f64 = a
                .rgb()
                .iter()
                .zip(b.rgb())
                .map(|(a, b)| f64::from(a.abs_diff(*b)))
                .sum();
            sum / a.rgb().len() as f64
        };
        assert!(
            gap(0.0, 1e-9) < 1.0 && gap(1.0 - 1e-9, 1.0) < 1.0,
            "{to}: {} {}",
            gap(0.0, 1e-9),
            gap(1.0 - 1e-9, 1.0)
        );
        assert!(gap(0.0, 0.5) > 1.0 && gap(0.5, 1.0) > 1.0, "{to}");
        assert_eq!(
            leg.scene(0.3).to_toml().parse::<Scene>().unwrap().look,
            leg.scene(0.3).look
        );
    }
}

#[test]
fn pixels_change_their_shape_steadily() {
    let leg = leg("bounds -2,2,-4.5,4.5", "center 0,0 span 4");
    let [across, up] = leg.scene(0.5).pitch().map(|side| side.to_wide());
    assert!(((up / across) + -Wide::real(2.0)).log2() < -30.0);
}

#[test]
fn what_cannot_be_blended_is_refused_by_name_and_line() {
    for (first, second, words) in [
        (
            "",
            "formula = 'tricorn'",
            "line 7: keyframe 2: formula cannot blend from mandelbrot to tricorn",
        ),
        ("", "power = 3", "line 7: keyframe 2: power"),
        ("", "julia = '0,1'", "line 7: keyframe 2: julia"),
        ("", "scene = 'rabbit'", "line 7: keyframe 2: julia"),
        ("", "Flip = true", "line 7: keyframe 2: flip"),
        ("", "size = '4k'", "line 7: keyframe 2: size"),
        ("", "samples = 2", "line 7: keyframe 2: samples"),
        ("", "precision = 'q12'", "line 7: keyframe 2: precision"),
        ("", "colouring = 'stripes'", "line 7: keyframe 2: coloring"),
        (
            "trap = 'point'",
            "trap = 'circle'",
            "line 7: keyframe 2: trap",
        ),
        (
            "ranges = '3,9'",
            "ranges = '4,9'",
            "line 7: keyframe 2: ranges",
        ),
        ("", "interior = 'period'", "line 7: keyframe 2: interior"),
        ("", "relief = true", "line 7: keyframe 2: relief"),
        (
            "coloring = 'modulo'",
            "palette = 'grey16'",
            "line 7: keyframe 2: palette",
        ),
        (
            "",
            "zom = 2",
            "line 7: unknown key \"zom\"; did you mean \"zoom\"",
        ),
        ("", "zoom = -1", "line 7: zoom"),
        (
            "",
            "scene = 'a.png'",
            "line 7: scene: \"a.png\" is not a built-in place",
        ),
        (
            "",
            "[[keyframe]]\ntime = 2",
            "line 8: keyframe 3: time: 2 is not after",
        ),
        (
            "",
            "[[keyframe]]\nzoom = 2",
            "line 7: the keyframe has no time",
        ),
        ("", "[[keyframe]]\ntime = 'soon'", "line 8: time"),
    ] {
        let text = format!(
            "version = 1\n[[keyframe]]\ntime = 0\n{first}\n[[keyframe]]\ntime = 2\n{second}"
        );
        let error = text.parse::<Tour>().unwrap_err().to_string();
        assert!(error.starts_with(words), "{second}: {error}");
    }
    for (text, words) in [
        ("[[keyframe]]\ntime = 0", "at least two"),
        (
            "[keyframe]\ntime = 0",
            "line 1: each keyframe must begin with [[keyframe]]",
        ),
        (
            "zoom = 3\n[[keyframe]]\ntime = 0",
            "line 1: \"zoom\" is unknown here",
        ),
        ("version = 2\nnew = 1", "upgrade"),
        (
            "[[keyframe]]\ntime = 0\n[[Keyframe]]\ntime = 1",
            "in the same letters",
        ),
        (
            &"[[keyframe]]\n".repeat(1001),
            "line 1001: a tour has at most 1000",
        ),
    ] {
        let error = text.parse::<Tour>().unwrap_err().to_string();
        assert!(error.contains(words), "{text}: {error}");
    }
}

#[test]
fn a_keyframe_keeps_what_it_leaves_out_and_a_scene_keeps_only_the_size() {
    let text = "[[keyframe]]\ntime = 1\nsize = '64x36'\nslope = 0.5\nzoom = 3\n\
                [[keyframe]]\ntime = 2\noffset = 2\n\
                [[keyframe]]\ntime = 3\ndensity = 4\nscene = 'elephant-valley'";
    let tour: Tour = text.parse().unwrap();
    assert_eq!(
        tour.keyframes[1].scene,
        scene("size 64x36 slope 0.5 zoom 3 offset 2")
    );
    assert_eq!(
        tour.keyframes[2].scene,
        scene("size 64x36 center 0.2855,0.0115 zoom 500 palette ember density 4")
    );
}

#[test]
fn a_tour_file_of_version_1_opens_and_tours_are_written_whole() {
    let text = include_str!("../../tests/fixtures/tour-v1.toml");
    let tour: Tour = text.parse().unwrap();
    assert_eq!(tour.keyframes[1].time, 2.5);
    assert_eq!(tour.to_toml(), text);

    let scenes = [
        "zoom 2 trap point coloring smooth",
        "bounds 0,1,0,1 iterations 9",
        "center 0,1 span 3 slope 1",
    ]
    .map(scene);
    let tour = (0..)
        .zip(&scenes)
        .try_fold(Tour::new(), |tour, (time, scene)| {
            tour.with(f64::from(time), scene.clone())
        });
    let read: Tour = tour.unwrap().to_toml().parse().unwrap();
    assert!(
        read.keyframes
            .iter()
            .map(|keyframe| &keyframe.scene)
            .eq(&scenes)
    );
}
