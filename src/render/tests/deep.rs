//! Perturbation against direct iteration in big numbers.

use crate::{
    Control, Error, Renderer, Scene,
    deep::Reference,
    field::{Channels, LONG_MEMBER},
    render::{Job, OrbitCache, frame_minibrot, point::follow},
    testing::{SEAHORSE, cpu, gpu, scene},
};
use std::sync::Arc;

/// The reference that a job would use.
pub(super) fn reference_of(renderer: &Renderer, scene: &Scene) -> Arc<Reference> {
    let painter = Job::new(renderer, &Control::new()).painter(scene, Channels::COUNTS);
    painter.unwrap().plan.view.reference.unwrap()
}

pub(super) fn counts(renderer: &Renderer, scene: &Scene) -> Vec<u64> {
    renderer.long_counts(scene, &Control::new()).unwrap()
}

pub(super) fn assert_right(renderers: &[&Renderer], scene: &Scene, every: usize) {
    let pictures: Vec<Vec<u64>> = renderers
        .iter()
        .map(|renderer| counts(renderer, scene))
        .collect();
    assert_counts_right(&pictures, scene, every);
}

/// A count may be off only where a nudge of 1/100 pixel moves it too, and on the whole no
/// further than a nudge moves it.
fn assert_counts_right(pictures: &[Vec<u64>], scene: &Scene, every: usize) {
    let viewport = scene.viewport();
    let width = scene.size.width as usize;
    let exact = |index: usize, [right, down]: [f64; 2]| {
        let point = viewport.point_at(viewport.offset_at([
            (index % width) as f64 + 0.5 + right,
            (index / width) as f64 + 0.5 + down,
        ]));
        follow(
            &Scene {
                precision: None,
                ..scene.clone()
            },
            &point,
            0,
            &Control::new(),
        )
        .unwrap()
        .count
        .unwrap()
    };
    let expected: Vec<(usize, u64)> = (0..scene.size.area() as usize)
        .step_by(every)
        .map(|index| (index, exact(index, [0.0; 2])))
        .collect();
    assert!(
        expected.iter().any(|pair| pair.1 != expected[0].1),
        "{} is blank",
        scene.to_toml()
    );

    let steps = |count: u64| {
        if count == LONG_MEMBER {
            scene.iterations.unwrap()
        } else {
            count
        }
    };
    let gap = |a: u64, b: u64| (steps(a).abs_diff(steps(b)) as f64).ln_1p();
    for (which, found) in pictures.iter().enumerate() {
        let mut total_gap = 0.0;
        let mut total_nudged_gap = 0.0;
        for &(index, count) in expected
            .iter()
            .filter(|&&(index, count)| found[index] != count)
        {
            let nudged = [[0.01, 0.0], [-0.01, 0.0], [0.0, 0.01], [0.0, -0.01]]
                .map(|nudge| exact(index, nudge));
            let is_unsteady = nudged.iter().any(|&nudged| nudged != count);
            assert!(
                is_unsteady,
                "picture {which}, pixel {index}: {} for {count} in {}",
                found[index],
                scene.to_toml()
            );
            total_gap += gap(found[index], count);
            total_nudged_gap += nudged
                .map(|nudged| gap(nudged, count))
                .into_iter()
                .fold(0.0, f64::max);
        }
        assert!(
            total_gap <= 1.1 * total_nudged_gap + 2.0,
            "picture {which} is too far off in {}",
            scene.to_toml()
        );
    }
}

#[test]
fn both_sides_of_every_switch_and_exponent_boundary() {
    let on_cpu = cpu();
    let on_gpu = gpu();
    let plain = cpu().with_shortcuts(false);
    // f32 to f64 to deep; then where δ or δ² leaves plain f32, plain f64, and the range of each;
    // and where the reference's words give way to the Fourier transform.
    let zooms = [
        "3e3", "6e3", "1e12", "3e12", "1e13", "1e15", "1e19", "1e37", "1e40", "1e58", "1e61",
        "1e153", "1e156", "1e269", "1e272", "1e305", "1e310", "1e325", "1e575", "1e590",
    ];
    for zoom in zooms {
        assert_right(
            &[&on_cpu, &on_gpu, &plain],
            &scene(&format!(
                "center 0,1 zoom {zoom} size 24x24 iterations 2000"
            )),
            23,
        );
    }
    assert_right(
        &[&on_cpu, &on_gpu],
        &scene("center 0,1 zoom 1e10000 size 3x1 iterations 30000"),
        2,
    );
}

#[test]
fn awkward_references() {
    let views = [
        // It escapes at once, and far sooner than the pixels.
        "center 0.6,0 zoom 3 iterations 500 precision deep".to_owned(),
        // It is a nucleus, so Z returns to exactly zero.
        "center -1,0 zoom 4 iterations 500 precision deep".to_owned(),
        "center -2,0 zoom 1e30 iterations 500".to_owned(),
        format!("center {SEAHORSE} zoom 4e10 iterations 10000 rotate 30"),
        format!("center {SEAHORSE} zoom 1.5e31 iterations 60000"),
    ];
    for view in views {
        assert_right(&[&cpu(), &gpu()], &scene(&format!("{view} size 24x18")), 19);
    }
}

#[test]
fn julia_sets_zoom_deep_even_at_the_critical_point() {
    for view in [
        "center 0,0 zoom 1e50",
        "center 0,0 zoom 1e200",
        "center -1,1 zoom 1e400",
    ] {
        assert_right(
            &[&cpu(), &gpu()],
            &scene(&format!("julia 0,1 {view} size 20x20 iterations 3000")),
            17,
        );
    }
}

#[test]
fn the_finder_frames_minibrots_and_auto_iterations_show_them() {
    let find = |view: &str| {
        frame_minibrot(
            &scene(&format!("{view} size 24x18")),
            [0.0; 2],
            1.0,
            &Control::new(),
        )
        .unwrap()
    };
    let (period, airship) = find("center -1.76,0 zoom 100").unwrap();
    assert_eq!(period, 3);
    assert!(airship.center.to_string().starts_with("-1.75487766"));
    assert!(find("center 1,1 zoom 100").is_none());
    for view in ["center 0,1 zoom 1e40", "center 0,1 zoom 1e200"] {
        let mut found = find(view).unwrap().1;
        let automatic = counts(&cpu(), &found);
        assert!(
            (4..200).contains(
                &automatic
                    .iter()
                    .filter(|&&count| count == LONG_MEMBER)
                    .count()
            )
        );
        found.iterations = Some(Job::new(&cpu(), &Control::new()).limit(&found).unwrap());
        assert_eq!(counts(&cpu(), &found), automatic);
        assert_right(&[&cpu(), &gpu()], &found, 31);
    }
}

#[test]
fn a_kept_orbit_serves_pans_and_zooms() {
    let renderer = cpu();
    let orbits = OrbitCache::for_exploring();
    for (view, is_new) in [
        ("0,1 zoom 1e50", true),
        ("2e-50,1 zoom 1e50", false),
        ("0,1 zoom 1e49", false),
        ("0,1 zoom 1e99", true),
    ] {
        let scene = scene(&format!("center {view} size 24x18 iterations 900"));
        let control = Control::new();
        let job = Job::with_orbits(&renderer, &control, &orbits);
        let painter = job.painter(&scene, Channels::COUNTS).unwrap();
        assert_eq!(!control.progress().stage.is_empty(), is_new, "{view}");
        assert_counts_right(&[painter.whole().unwrap().field.whole_counts()], &scene, 19);
    }
}

#[test]
fn threads_that_share_a_renderer_get_their_own_pictures_and_warnings() {
    let renderer = cpu();
    // Each view's orbit could serve the others, and would change their chaotic pixels.
    let views = [
        "zoom 1e14",
        "zoom 2e14",
        "zoom 4e14",
        "zoom 1e15 precision f32",
    ];
    let scenes = views.map(|view| {
        scene(&format!(
            "center {SEAHORSE} {view} size 32x18 iterations 9000"
        ))
    });
    std::thread::scope(|threads| {
        for (index, scene) in (0..).zip(&scenes) {
            let renderer = &renderer;
            threads.spawn(move || {
                let shifted = Scene {
                    center: scene.viewport().point_at([index.into(), 0.0]),
                    ..scene.clone()
                };
                let alone = counts(&cpu(), &shifted);
                let control = Control::new();
                (0..8).for_each(|_| {
                    assert!(renderer.long_counts(&shifted, &control).unwrap() == alone)
                });
                assert_eq!(
                    control.take_warnings().len(),
                    usize::from(scene.precision.is_some())
                );
            });
        }
    });
}

#[test]
fn a_long_orbit_shows_progress_and_can_be_cancelled() {
    let scene = scene("center -1.9,0 zoom 1e20000 size 8x8 iterations 1000000");
    let control = Control::new();
    std::thread::scope(|threads| {
        let job = threads.spawn(|| cpu().counts(&scene, &control));
        while control.progress().done == 0 && !job.is_finished() {
            std::thread::yield_now();
        }
        assert_eq!(control.progress().stage, "reference orbit");
        control.cancel();
        assert_eq!(job.join().unwrap(), Err(Error::Cancelled));
    });
}

/// The default centre is a parabolic point, where nothing nearby escapes in any time that one could wait.
#[test]
fn auto_iterations_give_up_at_once_where_nothing_can_show() {
    let limit = |view: &str| {
        Job::new(&cpu(), &Control::new())
            .limit(&scene(&format!("{view} size 8x6")))
            .unwrap()
    };
    assert_eq!(
        [limit("zoom 1e1000"), limit("center -0.2,0 zoom 1e100")],
        [1024; 2]
    );
    // In the narrow channel just above it, everything escapes after 314,160 steps.
    assert_eq!(limit("center -0.75,0.00001 zoom 1e14"), 1 << 19);
}
