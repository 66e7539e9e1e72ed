//! Commands, without a window.

use super::*;
use crate::testing::scene;

fn explorer() -> Explorer {
    Explorer::new(scene("size 64x48"), Device::Cpu, Arc::new(|| ())).unwrap()
}

fn run_until(explorer: &mut Explorer, is_done: impl Fn(&Explorer) -> bool) {
    while !is_done(explorer) {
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
