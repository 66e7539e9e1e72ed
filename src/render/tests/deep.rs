//! Perturbation against direct iteration in big numbers.

use crate::{
    Control, Error, Renderer, Scene,
    field::MEMBER,
    render::{frame_minibrot, point::follow},
    testing::{SEAHORSE, counts, cpu, gpu, scene},
};

/// A count may be off only where a nudge of 1/100 pixel moves it too.
fn assert_right(renderers: &[&Renderer], scene: &Scene, every: usize) {
    let (viewport, width) = (scene.viewport(), scene.size.width as usize);
    let exact = |index: usize, [right, down]: [f64; 2]| {
        let point = viewport
            .point_at(viewport.offset_at([(index % width) as f64 + 0.5 + right, (index / width) as f64 + 0.5 + down]));
        follow(&Scene { precision: None, ..scene.clone() }, &point, 0, &Control::new()).unwrap().count.unwrap()
    };
    let expected: Vec<(usize, u32)> =
        (0..scene.size.area() as usize).step_by(every).map(|index| (index, exact(index, [0.0; 2]))).collect();
    assert!(expected.iter().any(|pair| pair.1 != expected[0].1), "{} is blank", scene.to_toml());
    for (which, renderer) in renderers.iter().enumerate() {
        let found = counts(renderer, scene);
        for &(index, count) in expected.iter().filter(|&&(index, count)| found[index] != count) {
            let nudges = [[0.01, 0.0], [-0.01, 0.0], [0.0, 0.01], [0.0, -0.01]];
            let is_unsteady = nudges.into_iter().any(|nudge| exact(index, nudge) != count);
            assert!(
                is_unsteady,
                "renderer {which}, pixel {index}: {} for {count} in {}",
                found[index],
                scene.to_toml()
            );
        }
    }
}

#[test]
fn both_sides_of_every_switch_and_exponent_boundary() {
    let (on_cpu, on_gpu, plain) = (cpu(), gpu(), cpu().with_shortcuts(false));
    // f32 to f64 to deep; then where δ or δ² leaves plain f32, plain f64, and the range of each.
    let zooms = [
        "3e3", "6e3", "1e12", "3e12", "1e13", "1e15", "1e19", "1e37", "1e40", "1e58", "1e61", "1e153", "1e156",
        "1e269", "1e272", "1e305", "1e310", "1e325",
    ];
    for zoom in zooms {
        assert_right(
            &[&on_cpu, &on_gpu, &plain],
            &scene(&format!("center 0,1 zoom {zoom} size 24x24 iterations 2000")),
            23,
        );
    }
    assert_right(&[&on_cpu, &on_gpu], &scene("center 0,1 zoom 1e10000 size 3x1 iterations 30000"), 2);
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
    for view in ["center 0,0 zoom 1e50", "center 0,0 zoom 1e200", "center -1,1 zoom 1e400"] {
        assert_right(&[&cpu(), &gpu()], &scene(&format!("julia 0,1 {view} size 20x20 iterations 3000")), 17);
    }
}

#[test]
fn the_finder_frames_minibrots_and_auto_iterations_show_them() {
    let find =
        |view: &str| frame_minibrot(&scene(&format!("{view} size 24x18")), [0.0; 2], 1.0, &Control::new()).unwrap();
    let (period, airship) = find("center -1.76,0 zoom 100").unwrap();
    assert_eq!(period, 3);
    assert!(airship.center.to_string().starts_with("-1.75487766"));
    assert!(find("center 1,1 zoom 100").is_none());
    for view in ["center 0,1 zoom 1e40", "center 0,1 zoom 1e200"] {
        let mut found = find(view).unwrap().1;
        let automatic = counts(&cpu(), &found);
        assert!((4..200).contains(&automatic.iter().filter(|&&count| count == MEMBER).count()));
        found.iterations = Some(cpu().limit(&found, &Control::new()).unwrap());
        assert_eq!(counts(&cpu(), &found), automatic);
        assert_right(&[&cpu(), &gpu()], &found, 31);
    }
}

#[test]
fn a_kept_orbit_serves_pans_and_zooms() {
    let mut renderer = cpu();
    renderer.is_continuous = true;
    for (view, is_new) in
        [("0,1 zoom 1e50", true), ("2e-50,1 zoom 1e50", false), ("0,1 zoom 1e49", false), ("0,1 zoom 1e99", true)]
    {
        let (scene, control) = (scene(&format!("center {view} size 24x18 iterations 900")), Control::new());
        renderer.plan(&scene, scene.viewport(), 900, 0.0, &control).unwrap();
        assert_eq!(control.progress().stage == crate::deep::ORBIT_STAGE, is_new, "{view}");
        assert_right(&[&renderer], &scene, 19);
    }
}

#[test]
fn a_long_orbit_shows_progress_and_can_be_cancelled() {
    let (scene, control) = (scene("center -1.9,0 zoom 1e20000 size 8x8 iterations 1000000"), Control::new());
    std::thread::scope(|threads| {
        let job = threads.spawn(|| cpu().counts(&scene, &control));
        while control.progress().done == 0 && !job.is_finished() {
            std::thread::yield_now();
        }
        assert_eq!(control.progress().stage, crate::deep::ORBIT_STAGE);
        control.cancel();
        assert_eq!(job.join().unwrap(), Err(Error::Cancelled));
    });
}

/// The default centre is a parabolic point, where nothing nearby escapes in any time that one could wait.
#[test]
fn auto_iterations_give_up_at_once_where_nothing_can_show() {
    let limit = |view: &str| cpu().limit(&scene(&format!("{view} size 8x6")), &Control::new()).unwrap();
    assert_eq!([limit("zoom 1e1000"), limit("center -0.2,0 zoom 1e100")], [1024; 2]);
    // In the narrow channel just above it, everything escapes after 314,160 steps.
    assert_eq!(limit("center -0.75,0.00001 zoom 1e14"), 1 << 19);
}
