//! How a tour's frames are made: from a map or directly, and with which limits.

use crate::{
    Control, Scene, Tour,
    render::{
        Job,
        film::{Film, FrameMaker, Schedule},
    },
    testing::{SEAHORSE, cpu, scene},
};
use std::ops::Range;

fn film(shared: &str, frames: u32, from: &str, to: &str) -> Film {
    let [from, to] = [from, to].map(|words| scene(&format!("size 64x36 {shared} {words}")));
    let tour = Tour::new()
        .with(0.0, from)
        .unwrap()
        .with(f64::from(frames - 1) / 30.0, to);
    Film::of(&tour.unwrap(), 30.0).unwrap()
}

fn schedule_of(film: &Film) -> Schedule {
    Schedule::new(&Job::new(&cpu(), &Control::new()), film).unwrap()
}

fn frames(film: &Film, schedule: &Schedule, frames: Range<u32>) -> Vec<Vec<u8>> {
    let renderer = cpu();
    let mut maker = FrameMaker::new(
        &Job::new(&renderer, &Control::new()),
        film,
        schedule,
        frames.clone(),
    );
    frames
        .map(|frame| maker.frame(frame, Vec::new()).unwrap())
        .collect()
}

fn still(scene: &Scene) -> Vec<u8> {
    cpu().image(scene, &Control::new()).unwrap().rgb().to_vec()
}

fn gap(a: &[u8], b: &[u8]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| f64::from(a.abs_diff(*b)))
        .sum::<f64>()
        / a.len() as f64
}

fn black_pixels(rgb: &[u8]) -> usize {
    rgb.chunks(3).filter(|pixel| *pixel == [0; 3]).count()
}

#[test]
fn only_frames_that_gain_by_it_come_from_a_map() {
    let mapped = |frames: u32, from: &str, to: &str| {
        schedule_of(&film("center 0,1", frames, from, to)).mapped_frames()
    };
    assert_eq!(mapped(40, "zoom 1", "zoom 1e300"), 0);
    assert!(mapped(300, "zoom 1e14", "zoom 1e30") == 300);
    assert!(mapped(300, "zoom 1e30 rotate 90", "zoom 1e14 palette ember") == 300);
    assert!((150..290).contains(&mapped(300, "center -0.75,0 zoom 1", "zoom 1e30")));
    assert_eq!(mapped(30, "zoom 1e14", "zoom 1e15 stretch 2,0"), 0);
    assert_eq!(
        mapped(30, "zoom 1e14 julia 0,1", "zoom 1e15 julia 0,0.9"),
        0
    );
}

#[test]
fn frames_show_their_scenes_on_the_way_out_across_and_in() {
    let film = film(
        "",
        240,
        "center 0,1 zoom 1e16 slope 0.5",
        "center -2,0 zoom 1e15 rotate 100 palette ember offset 0.3",
    );
    let schedule = schedule_of(&film);
    assert!(
        (60..220).contains(&schedule.mapped_frames()),
        "{}",
        schedule.mapped_frames()
    );
    for (frame, rgb) in (0..).zip(frames(&film, &schedule, 0..240)).step_by(7) {
        let scene = film.still(frame);
        let truth = still(&scene.clone().with("samples", "3").unwrap());
        let [found, usual] = [rgb, still(&scene)].map(|rgb| gap(&rgb, &truth));
        assert!(
            found < usual + 3.0,
            "frame {frame}: {found} against {usual}"
        );
    }
}

#[test]
fn a_frame_is_the_same_whichever_others_are_made_with_it() {
    for last in ["zoom 1e18", "zoom 1e18 rotate 30 coloring balanced"] {
        let film = film("precision integer center 0,1", 40, "zoom 1e20", last);
        let schedule = schedule_of(&film);
        assert_eq!(schedule.mapped_frames(), 40);
        let whole = frames(&film, &schedule, 0..40);
        assert!(
            whole
                == [0..7, 7..8, 8..40]
                    .map(|part| frames(&film, &schedule, part))
                    .concat()
        );
        // Integers have the tone built into their colours, so each frame must renew them.
        assert!(gap(&whole[39], &still(&film.still(39))) < 8.0);
    }
}

#[test]
fn limits_follow_the_view_between_keyframes_that_name_theirs() {
    let film = film(
        &format!("center {SEAHORSE}"),
        24,
        "zoom 1 iterations 60",
        "zoom 1e12 iterations 9000",
    );
    let made = frames(&film, &schedule_of(&film), 0..24);
    for frame in [0, 23] {
        assert!(made[frame] == still(&film.still(frame as u32)), "{frame}");
    }
    for (frame, rgb) in (0..).zip(&made).skip(8) {
        assert!(
            black_pixels(rgb) <= black_pixels(&still(&film.still(frame))) + 20,
            "{frame}"
        );
    }
}

#[test]
fn a_limit_that_rises_in_one_place_rises_steadily() {
    let film = film("zoom 1 coloring binary", 5, "iterations 2", "iterations 32");
    for (rgb, limit) in frames(&film, &schedule_of(&film), 0..5)
        .iter()
        .zip([2, 4, 8, 16, 32])
    {
        assert!(
            *rgb == still(&scene(&format!(
                "size 64x36 zoom 1 coloring binary iterations {limit}"
            ))),
            "{limit}"
        );
    }
}

#[test]
fn the_tone_of_a_slow_pan_does_not_flicker() {
    let film = film(
        "zoom 3000",
        60,
        "center -0.7436,0.1318",
        "center -0.7437,0.1318",
    );
    // A flicker of the tone moves every pixel, and the picture's own noise only some.
    let flicker = |frames: Vec<Vec<u8>>| {
        let usual_jerk = |three: &[Vec<u8>]| {
            let jerk = |i: usize| {
                (i32::from(three[0][i]) + i32::from(three[2][i]) - 2 * i32::from(three[1][i])).abs()
            };
            let mut jerks: Vec<i32> = (0..three[0].len()).map(jerk).collect();
            jerks.sort_unstable();
            jerks[..jerks.len() / 2].iter().sum::<i32>()
        };
        frames.windows(3).map(usual_jerk).sum::<i32>()
    };
    let schedule = schedule_of(&film);
    let whole = frames(&film, &schedule, 0..60);
    // The mean must not depend on where a shard begins.
    assert!(whole[30..34] == frames(&film, &schedule, 30..34));
    let in_film = flicker(whole);
    let in_stills = flicker((0..60).map(|frame| still(&film.still(frame))).collect());
    assert!(2 * in_film < in_stills, "{in_film} against {in_stills}");
}
