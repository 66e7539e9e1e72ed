//! Views at and beside minibrots, where pixels take a period at a time.

use super::deep::{assert_right, counts, reference_of};
use crate::{
    Control, Error, Scene,
    deep::{Big, Reference},
    number::{Decimal, Wide},
    render::frame_minibrot,
    scene::Framing,
    testing::{SEAHORSE, cpu, gpu, scene},
};

/// A view of the minibrot near i that is found at the zoom `near`, which shows of it what `settings`
/// shows of the whole set. Gives the period too.
fn within_minibrot(near: &str, settings: &str) -> (u64, Scene) {
    let search = scene(&format!("center 0,1 zoom {near} size 24x18"));
    let (period, found) = frame_minibrot(&search, [0.0; 2], 1.0, &Control::new())
        .unwrap()
        .unwrap();
    let mut view = scene(settings);
    let bits = 3 * (found.zoom().to_wide().log2() as usize) + 400;
    // The place that c has in the minibrot's own set is z_2p / z_p − 1. The secant method solves for it.
    let miss = |c: &Big| {
        let turn = |z: Big| (0..period).fold(z, |z, _| z.square_add(c));
        let first = turn(Big::integer(0, bits));
        turn(first.clone())
            .minus(&first)
            .over(&first)
            .unwrap()
            .minus(&Big::new(&view.center, bits))
    };
    let [first, second] =
        [1.0, 2.0].map(|right| Big::new(&found.viewport().point_at([right, 0.0]), bits));
    let slope = miss(&second)
        .minus(&miss(&first))
        .over(&second.minus(&first))
        .unwrap();
    let c = (0..3).fold(first, |c, _| c.minus(&miss(&c).over(&slope).unwrap()));

    view.framing = Framing::Zoom(Decimal::from_wide(
        view.zoom().to_wide() * slope.to_wide().abs(),
        9,
    ));
    view.center = c.to_point(view.viewport().last_digit());
    view.iterations = view.iterations.map(|turns| turns * period);
    (period, view)
}

fn inner_views(reference: &Reference) -> usize {
    reference
        .renormalized
        .as_ref()
        .map_or(0, |renormalized| 1 + inner_views(&renormalized.inner))
}

#[test]
fn both_sides_of_every_rule_for_renormalizing_agree_with_point() {
    let renderers = [&cpu(), &gpu()];
    for (near, settings, expected) in [
        // The minibrot is too large, and then small enough.
        ("1e8", "center -0.7,0 zoom 1.2 iterations 150".to_owned(), 0),
        (
            "1e16",
            "center -0.7,0 zoom 1.2 iterations 150".to_owned(),
            1,
        ),
        // The view is so wide that pixels leave at once, and then not quite.
        ("1e30", "center 0.1,0 zoom 1e-3 iterations 90".to_owned(), 0),
        (
            "1e30",
            "center 0.1,0 zoom 1e-2 iterations 90 rotate 40".to_owned(),
            1,
        ),
        // The place comes from one period, from two, and then the inner view is deep itself.
        ("1e30", "center 0,1 zoom 1e5 iterations 90".to_owned(), 1),
        ("1e30", "center 0,1 zoom 1e10 iterations 90".to_owned(), 1),
        ("1e30", "center 0,1 zoom 1e20 iterations 120".to_owned(), 1),
        // It is too deep for this minibrot.
        ("1e30", "center 0,1 zoom 1e30 iterations 150".to_owned(), 0),
        // It is away from the minibrot's set, but near enough for `f32` to hand pixels on.
        (
            "1e30",
            "center 0.4,0.4 zoom 300 iterations 90".to_owned(),
            1,
        ),
    ] {
        let (_, view) = within_minibrot(near, &format!("{settings} size 16x12"));
        assert_eq!(
            inner_views(&reference_of(&cpu(), &view)),
            expected,
            "{settings}"
        );
        assert_eq!(
            inner_views(&reference_of(&cpu().with_shortcuts(false), &view)),
            0
        );
        assert_right(&renderers, &view, 7);
    }
    let (_, far_away) = within_minibrot("1e30", "center 0.3,0 zoom 1e6 iterations 90 size 16x12");
    assert_eq!(inner_views(&reference_of(&cpu(), &far_away)), 0);
}

#[test]
fn a_minibrot_within_a_minibrot_is_renormalized_twice() {
    let (_, inner) = within_minibrot("1e16", "center -0.7,0 zoom 1.2 iterations 20");
    let settings = format!(
        "center {} zoom {} iterations {} size 12x9",
        inner.center,
        inner.zoom(),
        inner.iterations.unwrap()
    );
    let (_, view) = within_minibrot("1e50", &settings);
    assert_eq!(inner_views(&reference_of(&cpu(), &view)), 2);
    assert_right(&[&cpu(), &gpu()], &view, 17);
}

#[test]
fn smooth_counts_and_distances_come_through_the_turns() {
    let (_, view) = within_minibrot(
        "1e30",
        "center -0.7,0.2 zoom 2 iterations 99 size 40x30 slope 1 rotate 20",
    );
    let comparison = gpu().compare(&view, &Control::new()).unwrap();
    assert_eq!(comparison.first_mismatch, None);
    let [with, without] = [true, false].map(|shortcuts| {
        let renderer = cpu().with_shortcuts(shortcuts);
        renderer
            .whole(&view, crate::field::Channels::RAW, &Control::new())
            .unwrap()
            .field
    });
    let wide = |[x, y]: [f32; 2]| Wide::new(x.into(), y.into(), 0);
    let clear = (0..without.len()).filter(|&i| wide(without.distances[i]).exponent > -7);
    assert!(clear.clone().count() > 50);
    for i in clear {
        let gap =
            (wide(with.distances[i]) + -wide(without.distances[i])) / wide(without.distances[i]);
        assert!(
            gap.exponent < -7 && (with.smooth(i) - without.smooth(i)).abs() < 0.01,
            "{i}"
        );
    }
}

#[test]
fn a_view_beside_a_minibrot_needs_one_period_of_the_orbit() {
    let settings = format!("center {SEAHORSE} zoom 1e11 iterations 1e6 size 16x12");
    let (period, view) = within_minibrot("1e200", &settings);
    assert_eq!(reference_of(&cpu(), &view).end() as u64, period);
}

/// At −0.75 + εi, a point takes π / ε steps to pass between the cardioid and the bulb.
#[test]
fn counts_pass_2_to_the_32_on_both_devices() {
    let (period, view) = within_minibrot(
        "1e1000",
        "center -0.75,0.0000018 zoom 1e14 iterations 1e9 size 2x1",
    );
    let expected = period as f64 * std::f64::consts::PI / 1.8e-6;
    assert!(expected > 2_f64.powi(32));
    for renderer in [cpu(), gpu()] {
        let found = counts(&renderer, &view);
        assert!(
            found
                .iter()
                .all(|&count| (count as f64 / expected - 1.0).abs() < 2e-5),
            "{found:?}"
        );
        let short = Scene {
            iterations: Some(found[0] - period),
            ..view.clone()
        };
        assert_eq!(counts(&renderer, &short), [0, 0]);
        let refusal = renderer.counts(&view, &Control::new());
        assert!(matches!(refusal, Err(Error::Input(text)) if text.contains("long_counts")));
    }
}
