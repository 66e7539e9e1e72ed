//! Which kernel does a task, and how it is tuned.

use super::SampleLayout;
use crate::{
    field::Task,
    formula::{MEMORY, Program},
    gpu::{
        Gpu,
        rounds::RoundKernel,
        shaders::{
            CAREFUL_RUN, FORMULA_RUN, Kernel, PLAIN_CYCLES, PLAIN_RUN, SKIP_RUN, Shader,
            TESTED_TRIPS, WORKGROUP,
        },
    },
    scene::Precision,
};
use std::sync::Arc;

/// Mesa ends a shader's loops silently after 65,535 trips in all. The rest is left for finishing.
pub(super) const MOST_TRIPS: u32 = 60_000;
/// Every unroll depth divides this.
const LONGEST_BLOCK: u32 = 16;
/// The lengths of skips are bisected in at most this many probes.
const SKIP_PROBES: u32 = 5;
/// The blocks of untested steps in a run of plain steps. No kernel's blocks have fewer than eight steps.
const BLOCKS_PER_RUN: u32 = PLAIN_RUN / 8;

/// What a loop costs of [`MOST_TRIPS`], if it runs `count` times around loops that cost `inner`. Mesa counts
/// the trip in which a loop finds that it has ended too.
const fn trips(count: u32, inner: u32) -> u32 {
    count * (inner + 1) + 1
}

/// What one run of skips costs.
const SKIP_TRIPS: u32 = trips(SKIP_RUN, trips(SKIP_PROBES, 0));

/// How many passes fit a round, if the loops in each cost so much.
fn most_passes(trips_per_pass: u32) -> u32 {
    MOST_TRIPS / (trips_per_pass + 1)
}

fn base(kernel: Kernel, task: &Task) -> Kernel {
    kernel
        .with("SHORTCUTS", task.shortcuts)
        .with("JULIA", task.julia.is_some())
}

fn direct(kernel: Kernel, task: &Task, pixels: u32) -> RoundKernel {
    RoundKernel {
        kernel,
        lanes_a_group: WORKGROUP * pixels,
        parts: 2 + u32::from(task.detail.statistic.is_some()),
        block: LONGEST_BLOCK,
        first_steps: 128,
        // At the worst, a lane takes every step in the loop that tests it, after blocks that were in vain.
        most_steps: (MOST_TRIPS / 2).next_multiple_of(LONGEST_BLOCK),
        total_steps: Some(task.limit as u32 - 1),
        first_budget: 1e8,
    }
}

fn sampling(shader: Shader, task: &Task) -> Kernel {
    let kernel = base(SampleLayout::of(task).kernel(shader), task);
    match task.detail.statistic {
        Some(statistic) => kernel
            .with("STATISTIC", statistic as u32)
            .with("HAS_WIDE_RADIUS", task.radius > 2.0),
        None => kernel,
    }
}

/// The trips of the loop that notes a lane's skipped steps.
fn noting_trips(task: &Task) -> u32 {
    task.detail.statistic.map_or(0, |_| trips(MEMORY as u32, 0))
}

pub(super) fn perturbed(task: &Task, pages: usize) -> RoundKernel {
    let careful_trips = noting_trips(task) + trips(CAREFUL_RUN, 0);
    let plain_trips = trips(
        PLAIN_CYCLES,
        trips(BLOCKS_PER_RUN, 0) + trips(TESTED_TRIPS, 0),
    );
    RoundKernel {
        kernel: sampling(Shader::Perturb, task).with("PAGED", pages > 1),
        lanes_a_group: WORKGROUP,
        parts: 3 + u32::from(task.wants_derivative() || task.detail.statistic.is_some()),
        block: 1,
        first_steps: 8,
        most_steps: most_passes(SKIP_TRIPS + careful_trips + plain_trips),
        total_steps: None,
        first_budget: 3e5,
    }
}

pub(super) fn integer(task: &Task, pages: usize) -> RoundKernel {
    RoundKernel {
        kernel: sampling(Shader::Integer, task).with("PAGED", pages > 1),
        most_steps: most_passes(
            SKIP_TRIPS + trips(BLOCKS_PER_RUN, trips(8, 0)) + trips(PLAIN_RUN, 0),
        ),
        first_budget: 1e5,
        ..perturbed(task, pages)
    }
}

pub(super) fn formula(program: &Arc<Program>, task: &Task, pages: usize) -> RoundKernel {
    let is_direct = task.precision != Precision::Deep;
    let shader = if is_direct {
        Shader::FormulaDirect
    } else {
        Shader::Formula
    };
    let kernel = sampling(shader, task).with("PAGED", pages > 1);
    let trips_per_pass = if is_direct {
        trips(BLOCKS_PER_RUN, 0) + trips(PLAIN_RUN, 0)
    } else {
        SKIP_TRIPS + noting_trips(task) + trips(FORMULA_RUN, 0)
    };
    let usual = perturbed(task, pages);
    RoundKernel {
        kernel: kernel.of(Some(program)),
        first_steps: 1,
        most_steps: most_passes(trips_per_pass),
        parts: usual.parts + u32::from(task.detail.statistic.is_some()),
        first_budget: 1e5,
        ..usual
    }
}

pub(super) fn escape(task: &Task, gpu: &Gpu) -> RoundKernel {
    let is_for_software = gpu.is_tuned_for_software;
    let is_for_swiftshader = is_for_software && gpu.adapter.is_named("SwiftShader");
    // Software adapters run short vectors with little to hide latency, so each invocation gets more
    // to do. Hardware has thousands of threads for that, and pays for registers.
    let pixels = if is_for_software { 4 } else { 1 };
    let kernel = match task.precision.fraction_bits() {
        Some(bits) => sampling(Shader::Fixed, task)
            .with("FRACTION_BITS", bits)
            .with("IS_BIASED", !is_for_software)
            .with("AVOIDS_SHIFTS", is_for_swiftshader),
        None => {
            sampling(Shader::Float, task).with("UNROLL", if is_for_software { 16_u32 } else { 8 })
        }
    };
    direct(kernel.with("PIXELS", pixels), task, pixels)
}

pub(super) fn textbook(task: &Task) -> RoundKernel {
    direct(
        Kernel::new(Shader::Textbook).with("FIXED", task.precision.is_fixed()),
        task,
        1,
    )
}

pub(super) fn density(task: &Task, program: Option<&Arc<Program>>) -> RoundKernel {
    let kernel = base(Kernel::new(Shader::Density), task).with("FIXED", task.precision.is_fixed());
    RoundKernel {
        kernel: kernel
            .of(program)
            .with("HAS_FORMULA", program.is_some())
            .with(
                "FRACTION_BITS",
                task.precision.fraction_bits().unwrap_or(12),
            ),
        lanes_a_group: WORKGROUP,
        parts: 3,
        block: 1,
        first_steps: 32,
        most_steps: MOST_TRIPS,
        total_steps: None,
        first_budget: 4e6,
    }
}
