//! Each of the checks, shown a fault that only it can see.

use super::*;
use crate::{
    field::{Field, MEMBER},
    testing::{SEAHORSE, gpu, sabotaged, scene},
};

const ALL: Channels = Channels::RAW;

/// The verdict once `tamper` has changed the evidence. The GPU's colours are made to fit its samples.
fn tampered(settings: &str, tamper: impl Fn(&mut Evidence<'_>)) -> Comparison {
    let renderer = gpu();
    let control = Control::new();
    let scene = scene(&format!("{settings} coloring binary interior #fff"));
    let job = Job::new(&renderer, &control);
    let decisions = job.decide(&scene, true).unwrap();
    let mut evidence = Evidence::gather(&job, &decisions, scene, ALL).unwrap();
    assert_eq!(
        judge(&evidence, Faults::default(), &control)
            .unwrap()
            .comparison
            .first_mismatch,
        None
    );
    tamper(&mut evidence);
    judge(&evidence, Faults::default(), &control)
        .unwrap()
        .comparison
}

fn assert_fails(comparison: &Comparison, words: &str) {
    assert!(
        comparison
            .mismatch_list
            .iter()
            .all(|fault| fault.contains(words)),
        "{words}: {:?}",
        comparison.first_mismatch
    );
    assert!(comparison.mismatches > 0, "{words}");
    assert_eq!(
        comparison.mismatch_list.len() as u64,
        comparison.mismatches.min(1000)
    );
}

#[test]
fn one_wrong_steady_pixel_fails() {
    type Damage = fn(&mut Field);
    let damages: [(&str, Damage); 3] = [
        ("the GPU counts", |field| field.counts[5] += 1),
        ("smooth count", |field| field.fractions[5] += 0.02),
        ("distance", |field| field.distances[5][1] *= -1.0),
    ];
    for view in ["zoom 1.5", "center 0,1 zoom 1e40"] {
        for (words, damage) in damages {
            let comparison = tampered(&format!("{view} size 48x32 iterations 300"), |evidence| {
                damage(&mut evidence.gpu.field)
            });
            assert_fails(&comparison, words);
            assert_eq!(comparison.mismatches, 1);
        }
    }
}

#[test]
fn unsteady_pixels_fail_in_share_in_size_and_in_members() {
    type Damage = fn(u32, u32) -> u32;
    let damages: [(&str, Damage); 3] = [
        ("more often", |_, cpu| cpu + u32::from(cpu != MEMBER)),
        ("by more than", |gpu, cpu| {
            if gpu == cpu || gpu == MEMBER { gpu } else { 1 }
        }),
        ("share of members", |gpu, cpu| {
            if gpu != cpu && gpu % 4 == 0 {
                MEMBER
            } else {
                gpu
            }
        }),
    ];
    for (words, damage) in damages {
        let comparison = tampered(
            &format!("center {SEAHORSE} zoom 4e10 size 64x36 iterations 10000"),
            |evidence| {
                for (i, &cpu) in evidence.cpu.field.counts.iter().enumerate() {
                    if evidence
                        .nudged
                        .iter()
                        .any(|nudged| nudged.field.counts[i] != cpu)
                    {
                        evidence.gpu.field.counts[i] = damage(evidence.gpu.field.counts[i], cpu);
                    }
                }
            },
        );
        assert_fails(&comparison, words);
        assert!(comparison.unsteady > comparison.points / 4);
    }
}

#[test]
fn a_fault_that_both_devices_share_fails() {
    for view in ["precision q12", "precision f32", "center 0,1 zoom 1e40"] {
        let comparison = tampered(&format!("{view} size 48x32 iterations 300"), |evidence| {
            for strip in [&mut evidence.gpu, &mut evidence.cpu]
                .into_iter()
                .chain(&mut evidence.nudged)
            {
                strip
                    .field
                    .counts
                    .iter_mut()
                    .filter(|count| **count != MEMBER)
                    .for_each(|count| *count += 1);
            }
        });
        assert_fails(&comparison, "the true count is");
        assert!(comparison.certified > 20);
    }
}

#[test]
fn a_wrong_colour_fails() {
    for precision in ["q12", "f32"] {
        let comparison = tampered(&format!("precision {precision} size 48x32"), |evidence| {
            evidence.gpu.rgb[7] -= 2
        });
        assert_fails(&comparison, "colour");
    }
}

fn caught(from: &'static str, to: &'static str, settings: &str) -> Comparison {
    sabotaged(from, to)
        .compare(&scene(settings), &Control::new())
        .unwrap()
}

#[test]
fn a_broken_kernel_is_caught() {
    let faults = [
        ("q12", "let product = x * y;", "let product = x * y + 1;"),
        ("f32", "fma(x + x, y, ci)", "fma(x * 2.001, y, ci)"),
        ("deep", "reference + z, z", "reference * 1.001 + z, z"),
    ];
    for (precision, from, to) in faults {
        let settings =
            format!("size 120x90 center -0.7,0.2 zoom 5 iterations 300 precision {precision}");
        assert_fails(&caught(from, to, &settings), "pixel ");
    }
}

#[test]
fn a_shader_that_is_wrong_only_in_colour_is_caught() {
    for precision in ["q12", "f32"] {
        let swapped = "color.b | (color.g << 16u), color.r";
        let comparison = caught(
            "color.r | (color.g << 16u), color.b",
            swapped,
            &format!("size 48x32 precision {precision}"),
        );
        assert_fails(&comparison, "colour");
    }
}

/// In this view no pixel with a count above 1,500 is steady.
#[test]
fn a_shader_that_is_wrong_only_at_unsteady_pixels_is_caught() {
    let comparison = caught(
        "samples[first] = escape.count;",
        "samples[first] = select(escape.count, NO_ESCAPE, escape.count > 1500u);",
        &format!("center {SEAHORSE} zoom 4e10 size 64x36 iterations 10000"),
    );
    assert_fails(&comparison, "share of members");
}

/// Each fault is in a stage after sampling and shading, and the check of that name must find it.
#[test]
fn the_built_in_checks_cover_every_later_stage() {
    let faults = [
        ("valley", "sum += sums[item];", "sum *= job.passes;"),
        (
            "adaptive samples",
            "mean(estimate.light, job.samples)",
            "mean(estimate.light, job.samples + 1u)",
        ),
        (
            "slope light",
            "batch.real * direction.x",
            "batch.real * -direction.x",
        ),
        ("relief", "mark_of(row, x + 1u)", "mark_of(row, max(x, 1u))"),
        (
            "film frames",
            "tap.y + zone.round",
            "tap.y + zone.round + BETWEEN",
        ),
        ("orbit density", "left % cycle.since", "0u"),
    ];
    let control = Control::new();
    for (name, from, to) in faults {
        let renderer = sabotaged(from, to);
        let mut checks = built_in_checks().unwrap();
        // To be exact, a relief in fixed point is lit by the host.
        checks.retain(|check| !(check.scene.relief && check.scene.is_fixed()));
        let named: Vec<&Check> = checks.iter().filter(|check| check.name == name).collect();
        assert!(!named.is_empty(), "{name}");
        for Check { kind, scene, .. } in named {
            let comparison = match kind {
                Kind::Still => renderer.compare(scene, &control),
                Kind::Film => compare_film(&renderer, scene, &control),
                Kind::Orbits => compare_orbits(&renderer, scene, &control),
            };
            assert!(
                comparison.unwrap().mismatches > 0,
                "{name} in {:?}",
                scene.precision
            );
        }
    }
}
