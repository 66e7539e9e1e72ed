//! Commands, without a window.

use super::*;
use crate::testing::scene;

fn explorer() -> Explorer {
    Explorer::new(scene("size 64x48"), Device::Cpu, Arc::new(|| ())).unwrap()
}

fn run_until(explorer: &mut Explorer, is_done: impl Fn(&Explorer) -> bool) {
    let began = Instant::now();
    while !is_done(explorer) {
        // The deadline only turns a hang into a failure.
        assert!(began.elapsed() < Duration::from_secs(300), "it never came");
        explorer.collect_results();
        explorer.advance(0.0, Size::new(8, 8));
        std::thread::sleep(Duration::from_millis(1));
    }
}

fn troubles(explorer: &Explorer) -> String {
    let troubles = explorer
        .notices
        .current()
        .filter(|notice| notice.is_trouble);
    troubles.map(|notice| notice.text.as_str()).collect()
}

#[test]
fn a_refused_setting_changes_nothing_and_says_why() {
    let mut explorer = explorer();
    explorer.apply(Command::set("iterations", 77));
    explorer.apply(Command::set("iterations", "many"));
    assert_eq!(explorer.scene().iterations, Some(77));
    assert!(troubles(&explorer).contains("many"));
    explorer.apply(Command::Dismiss);
    assert_eq!(troubles(&explorer), "");
}

#[test]
fn a_tour_is_made_reordered_retimed_and_played() {
    let mut explorer = explorer();
    let outline = |explorer: &Explorer| -> Vec<String> {
        let keyframes = explorer.tour.tour.keyframes.iter();
        keyframes
            .map(|keyframe| format!("{} at {}", keyframe.scene.zoom(), keyframe.time))
            .collect()
    };
    for zoom in [1, 16, 4] {
        explorer.apply(Command::set("zoom", zoom));
        explorer.apply(Command::EditTour(TourEdit::Add));
    }
    assert_eq!(outline(&explorer), ["1 at 0", "16 at 4", "4 at 7"]);
    for edit in [
        TourEdit::Swap(1),
        TourEdit::Retime(1, 3.0),
        TourEdit::Retime(1, 2.0),
    ] {
        explorer.apply(Command::EditTour(edit));
    }
    assert_eq!(outline(&explorer), ["1 at 0", "4 at 2", "16 at 5"]);

    explorer.apply(Command::Scrub(1.0));
    assert_eq!(explorer.scene().zoom().to_string(), "2");
    explorer.apply(Command::PlayTour);
    while explorer.tour.is_playing {
        explorer.advance(0.1, Size::new(8, 8));
    }
    assert_eq!(explorer.scene().zoom().to_string(), "16");

    explorer.apply(Command::set("formula", "tricorn"));
    explorer.apply(Command::EditTour(TourEdit::Replace(2)));
    explorer.apply(Command::PlayTour);
    assert!(troubles(&explorer).contains("keyframe 3: formula") && !explorer.tour.is_playing);
    for edit in [
        TourEdit::Clear,
        TourEdit::Undo,
        TourEdit::Undo,
        TourEdit::Undo,
    ] {
        explorer.apply(Command::EditTour(edit));
    }
    assert_eq!(outline(&explorer), ["1 at 0", "4 at 4", "16 at 7"]);
}

#[test]
fn a_pasted_point_is_gone_to_and_can_be_undone() {
    let mut explorer = explorer();
    let before = explorer.scene().clone();
    explorer.apply(Command::Paste("-0.75 + 0.1i".into()));
    run_until(&mut explorer, |explorer| explorer.search.is_none());
    assert_eq!(explorer.scene().center.to_f64(), [-0.75, 0.1]);
    explorer.apply(Command::Undo);
    assert_eq!(*explorer.scene(), before);
}

#[test]
fn comparing_counts_the_pixels_that_differ() {
    use crate::scene::Precision::{F32, Q12};
    for (right, differs) in [(Q12, false), (F32, true)] {
        let mut explorer = explorer();
        let sides = [Q12, right].map(|precision| Side {
            is_gpu: false,
            precision,
        });
        explorer.apply_all(vec![Command::Compare, Command::CompareSides(sides)]);
        let count =
            |explorer: &Explorer| Some(explorer.compare.as_ref()?.difference.as_ref()?.count);
        run_until(&mut explorer, |explorer| count(explorer).is_some());
        assert_eq!(count(&explorer) > Some(0), differs);
    }
}

#[test]
fn several_fields_are_entered_together_or_not_at_all() {
    let mut explorer = explorer();
    let typed = |re: &str| Command::SetAll(vec![("real", re.into()), ("imaginary", "0.25".into())]);
    explorer.apply(typed("abc"));
    assert_eq!(explorer.scene().center.to_f64(), [-0.75, 0.0]);
    assert!(troubles(&explorer).contains("real part: \"abc\" is not"));
    explorer.apply(typed("−1.5"));
    assert_eq!(explorer.scene().center.to_f64(), [-1.5, 0.25]);
}

#[test]
fn the_limit_doubles_and_halves_from_what_is_shown() {
    let mut explorer = explorer();
    run_until(&mut explorer, |explorer| {
        explorer.current_picture().is_some()
    });
    let shown = explorer.current_picture().unwrap().report.limit;
    explorer.apply_all([2.0, 2.0, 0.5].map(Command::ScaleLimit).into());
    assert_eq!(explorer.scene().iterations, Some(2 * shown));
}

#[test]
fn the_minibrot_key_zooms_in_where_the_whole_set_is_in_view() {
    for view in ["zoom 3", "zoom 1", "center -1.7549,0 zoom 60"] {
        let mut explorer = explorer();
        explorer.apply_all(vec![Command::Go(scene(view).into()), Command::Minibrot]);
        run_until(&mut explorer, |explorer| explorer.search.is_none());
        assert!(
            explorer.scene().zoom().to_f64() > 2.0 * scene(view).zoom().to_f64(),
            "{view}"
        );
    }
}

#[test]
fn the_autopilot_zooms_until_anything_is_touched() {
    let mut explorer = explorer();
    explorer.apply_all(vec![Command::set("precision", "q12"), Command::Autopilot]);
    while explorer.scene().zoom().to_f64() < 100.0 {
        explorer.collect_results();
        explorer.advance(0.1, Size::new(8, 8));
        std::thread::sleep(Duration::from_millis(1));
    }
    explorer.apply(Command::Touched);
    let stopped = explorer.scene().clone();
    explorer.advance(0.1, Size::new(8, 8));
    assert!(*explorer.scene() == stopped && stopped.precision.is_none());
}

#[test]
fn saving_as_gives_the_whole_path_and_the_warnings() {
    let folder = tempfile::tempdir().unwrap();
    let typed = folder.path().join("mine");
    let mut explorer = explorer();
    explorer.apply(Command::Go(scene("zoom 1e9 precision f32").into()));
    explorer.save_as(|| Choice::File(typed));
    // Dialogs do not block the window, so a second may open before the first is answered.
    explorer.save_as(|| Choice::Cancelled);
    run_until(&mut explorer, |explorer| {
        explorer.exports.last_saved.is_some()
    });
    assert_eq!(
        explorer.exports.last_saved,
        Some(folder.path().join("mine.png"))
    );
    assert_eq!(
        Scene::open(folder.path().join("mine.png")).unwrap(),
        *explorer.scene()
    );
    assert!(troubles(&explorer).contains("mine.png: precision f32 has run out"));
}
