//! Mutation tests: each breaks one decision of a kernel, and one of the built-in checks must then fail.
//! `tests/run mutants` runs them alone.
//!
//! Some decisions are not listed, because breaking one alone changes no picture: those that only save time,
//! and guards against underflow and overflow that another guard overlaps.

use super::{Check, built_in_checks};
use crate::{
    control::Control,
    gpu::{Gpu, choose},
    render::{Device, Renderer},
    scene::Precision,
    testing::sabotaged_gpu,
};
use std::collections::BTreeSet;

/// The check that must fail, some text of a shader, and what replaces that text.
type Mutant = (&'static str, &'static str, &'static str);

/// In the kernels that hardware runs.
fn assert_all_are_caught(precision: Precision, mutants: &[Mutant]) {
    let checks = built_in_checks().unwrap();
    let mismatches = |mut gpu: Gpu, name: &str| {
        gpu.is_tuned_for_software = false;
        let is_named =
            |check: &&Check| check.name == name && check.scene.precision == Some(precision);
        let scene = &checks.iter().find(is_named).unwrap().scene;
        Renderer::on(Device::Gpu, gpu)
            .compare(scene, &Control::new())
            .unwrap()
            .mismatches
    };
    // A check that fails anyway would catch every mutant.
    for name in BTreeSet::from_iter(mutants.iter().map(|mutant| mutant.0)) {
        assert_eq!(
            mismatches(Gpu::open(choose(None).unwrap()).unwrap(), name),
            0,
            "{name}"
        );
    }
    let survives = |&&(name, from, to): &&Mutant| mismatches(sabotaged_gpu(from, to), name) == 0;
    let survivors: Vec<&Mutant> = mutants.iter().filter(survives).collect();
    assert!(survivors.is_empty(), "{survivors:#?}");
}

#[test]
#[rustfmt::skip]
fn direct_floats() {
    assert_all_are_caught(Precision::F32, &[
        ("Julia set", "(norm(next.x, next.y) <= vec4(4.0));", "vec4(true);"),
        ("valley", "(z.x == start.x) & (z.y == start.y)", "(abs(z.x - start.x) < vec4(1e-3))"),
        ("Julia set", "norm(z.x, z.y) <= vec4(batch.bound)", "norm(z.x, z.y) <= vec4(batch.bound * 1.01)"),
        ("whole set", "< -batch.interior_margin", "< 1e-3"),
        ("burning ship", "((seen & TWO_OR_MORE) == 0u) & (dot(next, next) <= 4.0)", "true"),
        ("burning ship", "has_saved & all(z == saved)", "true"),
        ("burning ship", "(line == (*lane).saved_m) & all(z == (*lane).saved_delta.mantissa)", "(n > 20u)"),
    ]);
}

#[test]
#[rustfmt::skip]
fn fixed_point() {
    assert_all_are_caught(Precision::Q12, &[
        ("whole set", "(z.seen < vec4(2u * PART_BIAS)) & ", ""),
        ("whole set", "is_safely_inside(z));", "vec4(true));"),
        ("whole set", "product + minus_one_if_negative", "product"),
        ("whole set", "(x == start_x) & (y == start_y)", "(x == start_x)"),
        ("whole set", "norms < vec4(", "norms <= vec4("),
    ]);
}

#[test]
#[rustfmt::skip]
fn plain_perturbation() {
    let rebasing = " | (dot(z, z) < dot(lane.delta, lane.delta))";
    assert_all_are_caught(Precision::Deep, &[
        ("flake 3e157", rebasing, ""),
        ("glitches 2e6", rebasing, ""),
        ("glitches 2e6", "block.least_margin > run.delta_c.x", "true"),
        ("slope light", "is_bounded & (dot(block.z, block.z) <= 4.0)", "is_bounded"),
        ("short orbit 1e10", "(lane.m == run.page.end) | ", ""),
        ("basilica", " | (JULIA & (lane.m == run.page.critical_end))", ""),
        ("slope light", "min(end - lane.m, run.limit - lane.n)", "end - lane.m"),
        ("slope light", "dot(z, z) > run.bound", "dot(z, z) > run.bound * 1.5"),
    ]);
}

#[test]
#[rustfmt::skip]
fn careful_perturbation() {
    assert_all_are_caught(Precision::Deep, &[
        ("flake 3e157", "ends_orbit((*lane).m) | ", ""),
        ("spiral 4e10", "size < bitcast<i32>(key)", "size - 160 < bitcast<i32>(key)"),
        ("spiral 4e10", "a + product(a, bend)", "a"),
        ("spiral 4e10", "a + product(a, slope_bend)", "a"),
        ("flake 3e157", "max(abs(plain.x), abs(plain.y)) < TINY_Z", "false"),
        ("glitches 2e6", "(lane.m == lane.saved_m) & has_same_delta", "(lane.m == lane.saved_m)"),
        ("tip 1e30", "AT_TIP && is_past_the_tip(u)", "false"),
        ("minibrot 1e31", "bitcast<i32>(whole.z) + page.to_z_exponent", "bitcast<i32>(whole.z) + page.to_z_exponent + 1"),
    ]);
}

#[test]
#[rustfmt::skip]
fn perturbed_formulas() {
    let flake = "flake 3e157, as a formula";
    assert_all_are_caught(Precision::Deep, &[
        ("glitches 2e6, as a formula", " | (z_norm < dot(delta, delta))", ""),
        ("deep ship", "(links.x >= LAST_FLAG) | (z_norm", "(z_norm"),
        (flake, " & !(rebases & is_scaled)", ""),
        (flake, "LAST_FLAG) | (norm(z, delta.exponent) < norm(delta, delta.exponent))", "LAST_FLAG)"),
        (flake, "(low < high) & ((*lane).delta.exponent <=", "(low < high) & ((*lane).delta.exponent - 24 <="),
        ("burning ship", "scales, vec2(0.0), rebases)", "scales, vec2(0.0), false)"),
        ("burning ship", "(z_norm <= 4.0) & ", ""),
    ]);
}

#[test]
#[rustfmt::skip]
fn integers() {
    assert_all_are_caught(Precision::Integer, &[
        ("glitches 2e6", "!must_rebase & ", ""),
        ("spiral 4e10", " & !is_past(align(scaled_of(landing), delta).z, SAFELY_INSIDE)", ""),
        ("glitches 2e6", "has_cancelled | is_at_dip", "is_at_dip"),
        ("flake 3e157", "has_cancelled | is_at_dip", "has_cancelled"),
        ("spiral 4e10", "(low < above) & ((*lane).delta.exponent <=", "(low < above) & ((*lane).delta.exponent - 4 <="),
        ("glitches 2e6", " & all(delta.parts == (*lane).saved.parts)", ""),
        ("tip 1e30", "return AT_TIP && ", "return false && "),
        ("Julia dust", "!JULIA || !is_past(scaled_of(page.first_z), SAFELY_INSIDE)", "true"),
    ]);
}
