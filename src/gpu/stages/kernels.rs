//! Which kernel does a task, and how it is tuned.

use super::SampleLayout;
use crate::{
    deep::SHORTEST_SKIP,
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
/// The trips of all loops in one run of skips.
const SKIP_TRIPS: u32 = SKIP_RUN * (SKIP_PROBES + 2);
/// The blocks of untested steps that a run of plain steps holds.
const BLOCKS_PER_RUN: u32 = PLAIN_RUN / SHORTEST_SKIP as u32;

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
    task.detail.statistic.map_or(0, |_| MEMORY as u32 + 2)
}

pub(super) fn perturbed(task: &Task, pages: usize) -> RoundKernel {
    let careful_trips = SKIP_TRIPS + noting_trips(task) + CAREFUL_RUN + 1;
    let plain_trips = PLAIN_CYCLES * (BLOCKS_PER_RUN + TESTED_TRIPS + 3);
    RoundKernel {
        kernel: sampling(Shader::Perturb, task).with("PAGED", pages > 1),
        lanes_a_group: WORKGROUP,
        parts: 3 + u32::from(task.wants_derivative() || task.detail.statistic.is_some()),
        block: 1,
        first_steps: 8,
        most_steps: MOST_TRIPS / (careful_trips + plain_trips + 2),
        total_steps: None,
        first_budget: 3e5,
    }
}

pub(super) fn integer(task: &Task, pages: usize) -> RoundKernel {
    RoundKernel {
        kernel: sampling(Shader::Integer, task).with("PAGED", pages > 1),
        most_steps: MOST_TRIPS / (SKIP_TRIPS + BLOCKS_PER_RUN * 10 + PLAIN_RUN + 4),
        first_budget: 1e5,
        ..perturbed(task, pages)
    }
}

pub(super) fn formula(program: &Arc<Program>, task: &Task, pages: usize) -> RoundKernel {
    let is_direct = task.precision != Precision::Deep;
    let kernel = sampling(Shader::Formula, task)
        .with("IS_DIRECT", is_direct)
        .with("PAGED", pages > 1);
    let perturbed_trips = SKIP_TRIPS + FORMULA_RUN + 3 + noting_trips(task);
    let usual = perturbed(task, pages);
    RoundKernel {
        kernel: kernel.of(Some(program)),
        first_steps: 1,
        most_steps: MOST_TRIPS
            / (if is_direct {
                PLAIN_RUN + BLOCKS_PER_RUN
            } else {
                perturbed_trips
            } + 3),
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
