//! How far a reference runs, and how a long one is kept.

use super::deep::{assert_right, counts, reference_of};
use crate::{
    Control, Error, Scene,
    control::lock,
    deep::OrbitStore,
    error::Result,
    field::Channels,
    render::Job,
    testing::{cpu, gpu, scene},
};
use std::{
    any::Any,
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

#[test]
fn a_reference_ends_when_the_pixels_have_parted_from_it() {
    // Z is 2 for ever, and each step magnifies by 4. The pixels have all escaped by step 5000.
    for (zoom, steps) in [("1e100", 4096..4097), ("1e3000", 4980..5020)] {
        let view = scene(&format!("center -2,0 zoom {zoom} iterations 1e15 size 8x6"));
        assert!(steps.contains(&reference_of(&cpu(), &view).end()), "{zoom}");
        assert_right(
            &[&cpu(), &gpu()],
            &Scene {
                iterations: Some(9000),
                ..view
            },
            5,
        );
    }
    let julia = scene("julia 0,1 center 0,0 zoom 1e50 iterations 1e15 size 8x6");
    assert!(reference_of(&cpu(), &julia).end() < 9000);
    assert_right(&[&cpu(), &gpu()], &julia, 5);
}

/// The first million steps are kept whole.
#[test]
fn both_sides_of_compression_agree_with_point() {
    for (height, is_compressed) in [("0.0000031", false), ("0.0000029", true)] {
        let view = scene(&format!(
            "center -0.75,{height} zoom 4e10 iterations 2e6 size 1x3 precision deep"
        ));
        assert_eq!(reference_of(&cpu(), &view).end() > 1 << 20, is_compressed);
        assert_right(&[&cpu(), &gpu()], &view, 2);
    }
}

/// Cancels its job at the first save, if it has one to cancel.
#[derive(Debug, Default)]
struct Shelf {
    parts: Mutex<BTreeMap<String, Vec<u8>>>,
    saves: Mutex<usize>,
    to_cancel: Mutex<Option<Control>>,
}

impl OrbitStore for Shelf {
    fn try_claim(&self, _: &str) -> Option<Box<dyn Any>> {
        Some(Box::new(()))
    }

    fn load(&self, name: &str) -> Option<Vec<u8>> {
        lock(&self.parts).get(name).cloned()
    }

    fn save(&self, name: &str, bytes: &[u8]) -> Result<()> {
        lock(&self.parts).insert(name.to_owned(), bytes.to_vec());
        *lock(&self.saves) += 1;
        lock(&self.to_cancel).take().inspect(Control::cancel);
        Ok(())
    }
}

#[test]
fn a_saved_orbit_resumes_to_the_same_picture() {
    let view = scene("center 0,1 zoom 1e20000 iterations 99999 size 9x7");
    let renderer = cpu();
    let shelf = Arc::new(Shelf::default());
    let run = |view: &Scene, control: &Control| {
        let job = Job::new(&renderer, control).saving_orbits_in(shelf.clone());
        Ok(job
            .painter(view, Channels::COUNTS)?
            .whole()?
            .field
            .whole_counts())
    };
    // If no save falls due on the way, the lower limit still leaves the orbit half done.
    let control = Control::new();
    *lock(&shelf.to_cancel) = Some(control.clone());
    assert_eq!(
        run(
            &Scene {
                iterations: Some(20_000),
                ..view.clone()
            },
            &control
        ),
        Err(Error::Cancelled)
    );
    let first_parts = lock(&shelf.parts).clone();

    let expected = counts(&renderer, &view);
    assert_eq!(run(&view, &Control::new()).unwrap(), expected);
    let parts = lock(&shelf.parts).clone();
    assert!(!first_parts.is_empty() && parts.len() > first_parts.len());
    assert!(first_parts.first_key_value() == parts.first_key_value());

    let saves = *lock(&shelf.saves);
    assert_eq!(run(&view, &Control::new()).unwrap(), expected);
    assert_eq!(*lock(&shelf.saves), saves, "nothing is computed again");
}
