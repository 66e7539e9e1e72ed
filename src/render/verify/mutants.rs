//! Mutation tests: each breaks one decision of a kernel, and one of the built-in checks must then fail.
//! `tests/run mutants` runs them alone.

use super::built_in_checks;
use crate::{control::Control, scene::Precision, testing::sabotaged};

/// The check that must fail, some text of a shader, and what replaces that text.
type Mutant = (&'static str, &'static str, &'static str);

fn assert_all_are_caught(precision: Precision, mutants: &[Mutant]) {
    let checks = built_in_checks().unwrap();
    let survives = |&&(name, from, to): &&Mutant| {
        let check = checks
            .iter()
            .find(|check| check.name == name && check.scene.precision == Some(precision));
        let comparison = sabotaged(from, to).compare(&check.unwrap().scene, &Control::new());
        comparison.unwrap().mismatches == 0
    };
    let survivors: Vec<&Mutant> = mutants.iter().filter(survives).collect();
    assert!(survivors.is_empty(), "{survivors:#?}");
}

#[test]
fn perturbation() {
    let rebasing = "(dot(z, z) < dot(lane.delta, lane.delta))";
    assert_all_are_caught(
        Precision::Deep,
        &[
            ("flake 3e157", rebasing, "false"),
            ("glitches 2e6", rebasing, "false"),
        ],
    );
}
