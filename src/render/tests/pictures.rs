//! Colours, sampling and films.

use crate::{
    Control, Error, Scene,
    field::MEMBER,
    render::{
        Job,
        film::{Dive, FrameMaker, Schedule},
    },
    testing::{SEAHORSE, counts, cpu, gpu, pixels, scene},
};

fn error(a: &[u8], b: &[u8]) -> f64 {
    (a.iter()
        .zip(b)
        .map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2))
        .sum::<f64>()
        / a.len() as f64)
        .sqrt()
}

#[test]
fn balanced_leaves_a_flat_view_flat() {
    let rgb = pixels(
        &cpu(),
        &scene("center 0.5,0.5 zoom 1e8 size 40x30 coloring balanced"),
    );
    assert!(rgb.chunks(3).all(|pixel| error(pixel, &rgb[..3]) <= 1.0));
}

#[test]
fn count_colourings_follow_their_rules() {
    let view = "size 40x30 iterations 51 precision q12";
    type Level = fn(u32) -> u32;
    let rules: [(&str, Level); 3] = [
        ("binary", |_| 255),
        ("bands", |count| (51 - count) % 2 * 255),
        ("modulo palette grey16", |count| 255 - count % 16 * 17),
    ];
    for (coloring, rule) in rules {
        let level = |count: u32| {
            [if count == MEMBER {
                0
            } else {
                rule(count) as u8
            }; 3]
        };
        let expected: Vec<u8> = counts(&cpu(), &scene(view))
            .into_iter()
            .flat_map(level)
            .collect();
        assert_eq!(
            pixels(&cpu(), &scene(&format!("{view} coloring {coloring}"))),
            expected,
            "{coloring}"
        );
    }
}

#[test]
fn fixed_point_pixels_are_the_same_on_both_devices() {
    let renderer = gpu();
    for coloring in ["bands", "binary", "modulo", "log", "histogram"] {
        for samples in ["1", "3", "auto"] {
            let scene = scene(&format!(
                "size 51x37 center -0.6,0.3 zoom 3 precision q13 coloring {coloring} samples {samples}"
            ));
            assert_eq!(
                pixels(&renderer, &scene),
                pixels(&cpu(), &scene),
                "{coloring} {samples}"
            );
        }
    }
}

#[test]
fn the_thread_count_changes_no_pixel() {
    for view in [
        "zoom 2000 samples auto",
        "zoom 1e20 iterations 20000",
        "zoom 50 coloring histogram slope 1",
    ] {
        let scene = scene(&format!("center {SEAHORSE} {view} size 97x61"));
        let on = |threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| pixels(&cpu(), &scene))
        };
        assert!(on(1) == on(5), "{view}");
    }
}

#[test]
fn nothing_shows_where_the_arithmetic_switches() {
    for (zoom, precisions) in [
        ("100", ["f32", "f64"]),
        ("100", ["f64", "deep"]),
        ("1e10", ["f64", "deep"]),
    ] {
        let [a, b] = precisions.map(|precision| {
            pixels(
                &cpu(),
                &scene(&format!(
                    "center 0,1 zoom {zoom} size 96x64 slope 0.5 precision {precision}"
                )),
            )
        });
        assert!(error(&a, &b) < 0.5, "{precisions:?}");
    }
}

#[test]
fn adaptive_sampling_comes_close_to_256_samples() {
    let [one, adaptive, full] = ["1", "auto", "16"].map(|samples| {
        pixels(
            &cpu(),
            &scene(&format!(
                "center {SEAHORSE} zoom 2000 size 240x135 iterations 2000 samples {samples}"
            )),
        )
    });
    assert!(error(&adaptive, &full) < error(&one, &full) / 2.5);
}

#[test]
fn impossible_combinations_are_refused_with_the_reason() {
    for (settings, reason) in [
        ("precision q12 coloring smooth", "needs more than the count"),
        ("precision q13 slope 1", "needs more than the count"),
        ("precision q12 escape-radius 4", "always 2"),
        ("precision q13 julia 5,0", "outside q13"),
        ("relief true", "gives no counts"),
        ("size 1048576x1048576", "memory"),
    ] {
        let outcome = cpu().counts(&scene(settings), &Control::new());
        assert!(
            matches!(&outcome, Err(Error::Input(text)) if text.contains(reason)),
            "{settings}: {outcome:?}"
        );
    }
}

#[test]
fn a_film_frame_is_as_close_to_the_truth_as_a_still() {
    let renderer = cpu();
    let control = Control::new();
    for (view, spin) in [
        (format!("center {SEAHORSE} zoom 1e15 iterations 8000"), 0.0),
        ("center 0,1 zoom 1e30 flip true slope 0.6".into(), 200.0),
        (
            "formula burning-ship center -1.8611942953,-0.0034420364 zoom 1e7 stretch 2,30".into(),
            0.0,
        ),
    ] {
        let dive = Dive::new(scene(&format!("{view} size 128x72")), 1.0, 7.0, None, spin);
        let film = dive.unwrap().film().unwrap();
        let job = Job::new(&renderer, &control);
        let schedule = Schedule::new(&job, &film).unwrap().all_mapped(&film);
        let mut frames = FrameMaker::new(&job, &film, &schedule, 0..film.frames());
        let limit = schedule.deepest_arithmetic(&film).limit;
        let mut errors = [0.0; 2];
        for frame in 0..film.frames() {
            let shown = frames.frame(frame, Vec::new()).unwrap();

            let still = Scene {
                iterations: Some(limit),
                ..film.still(frame)
            };
            let truth = pixels(&renderer, &still.clone().with("samples", "4").unwrap());
            errors = [
                errors[0] + error(&shown, &truth),
                errors[1] + error(&pixels(&renderer, &still), &truth),
            ];
        }
        assert!(errors[0] <= errors[1], "{view}: {errors:?}");
    }
}
