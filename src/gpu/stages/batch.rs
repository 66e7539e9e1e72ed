//! A view and a pattern as `shaders/pattern.wgsl` reads them.

use super::{SampleLayout, Selection};
use crate::{
    deep::Renormalized,
    error::Result,
    field::{FAR, Task},
    formula::{InteriorPlane, interior_margin},
    gpu::{Session, layout::Batch, pool::Buffer, rounds::RoundKernel, session::Bindings},
    number::{exp2i, times},
    pipeline::{Pattern, Placement, View},
    scene::Precision,
};

/// Some positions of a pattern, whose samples start at `destination`.
#[derive(Clone, Copy)]
pub(super) struct Lanes<'a> {
    pub view: &'a View,
    pub pattern: &'a Pattern,
    /// Without it, all.
    pub selection: Option<&'a Selection>,
    pub destination: usize,
}

impl Lanes<'_> {
    pub fn len(&self) -> usize {
        self.selection
            .map_or(self.pattern.len(), |selection| selection.len)
    }
}

/// A kernel with its question. After the pattern's buffers it gets one of the `turns`.
pub(super) struct Run<'a> {
    pub kernel: RoundKernel,
    pub batch: Batch,
    pub turns: Vec<Bindings<'a>>,
}

impl Session<'_> {
    /// As [`Self::run_batches`], for one kernel with one set of `buffers`.
    pub(super) fn run_kernel(
        &self,
        kernel: RoundKernel,
        lanes: Lanes<'_>,
        buffers: &[&Buffer],
    ) -> Result<u32> {
        self.run_batches(
            lanes,
            &[Run {
                kernel,
                batch: describe(lanes.view),
                turns: vec![Bindings::of(buffers)],
            }],
        )
    }

    /// Takes the lanes through all the `runs`, in as many batches as they need. Gives the highest count
    /// that a fixed-point kernel reported.
    pub(super) fn run_batches(&self, lanes: Lanes<'_>, runs: &[Run<'_>]) -> Result<u32> {
        let tables = self.store(&tables(lanes.pattern))?;
        let selection = lanes
            .selection
            .map_or(&tables, |selection| &selection.buffer);
        let len = lanes.len();
        let most = runs
            .iter()
            .map(|run| self.most_lanes(&run.kernel))
            .min()
            .unwrap_or(1);
        let size = len.div_ceil(len.div_ceil(most).max(1)).max(1);
        let mut highest = 0;
        for first in (0..len).step_by(size) {
            for run in runs {
                let batch = self.uniform(&Batch {
                    first: first as u32,
                    destination: (lanes.destination + first) as u32,
                    columns: lanes.pattern.columns() as u32,
                    has_selection: lanes.selection.is_some().into(),
                    ..run.batch
                })?;
                let turns: Vec<_> = run
                    .turns
                    .iter()
                    .map(|turn| turn.after(&[&batch, &tables, selection]))
                    .collect();
                let tally = self.run_rounds(&run.kernel, size.min(len - first), &turns)?;
                highest = highest.max(tally.highest);
            }
        }
        Ok(highest)
    }
}

fn narrow(value: f64) -> f32 {
    value.clamp(-FAR, FAR) as f32
}

fn tables(pattern: &Pattern) -> Vec<[u32; 2]> {
    let bits = |pair: [f64; 2]| pair.map(|part| narrow(part).to_bits());
    match pattern {
        Pattern::Float { columns, rows } => {
            let rows = rows.iter().flat_map(|row| [row.shift, [row.scale, 0.0]]);
            columns.iter().chain(rows).map(bits).collect()
        }
        Pattern::Fixed { columns, rows, .. } => columns
            .iter()
            .chain(rows)
            .flatten()
            .map(|&part| [part as u32, (part >> 32) as u32])
            .collect(),
    }
}

/// For a view of this `radius` in units of u around `center`.
fn interior_planes(center: [f64; 2], radius: f64, unit: f64) -> [[f32; 4]; 2] {
    let reach = 1.1 * radius;
    InteriorPlane::around(center, reach * unit, interior_margin(Precision::Deep)).map(
        |InteriorPlane { height, slope }| {
            [slope[0] / reach, slope[1] / reach, height, 0.0].map(narrow)
        },
    )
}

/// The view within the one that `outer` describes.
pub(super) fn describe_inner(outer: Batch, task: &Task, renormalized: &Renormalized) -> Batch {
    let inner = &renormalized.inner;
    let unit = exp2i(inner.exponent);
    let origin = inner.constant();
    let center = [0, 1].map(|part| origin[part] + inner.shift[part] * unit);
    let [cardioid_plane, bulb_plane] = interior_planes(center, inner.radius, unit);

    Batch {
        limit: SampleLayout::of(task).long(task.limit),
        bound: (task.radius * task.radius) as f32,
        origin: origin.map(narrow),
        scale: narrow(unit),
        center: inner.shift.map(narrow),
        factor: times(outer.factor.map(f64::from), renormalized.factor).map(narrow),
        cardioid_plane,
        bulb_plane,
        ..outer
    }
}

pub(super) fn describe(view: &View) -> Batch {
    let View { task, viewport, .. } = view;
    let to_bits = |part: f64| {
        if task.precision.is_fixed() {
            part as i32 as u32
        } else {
            narrow(part).to_bits()
        }
    };
    let Placement { origin, scale } = view.placement();
    // A Julia set's constant is the same wherever the point is.
    let (origin, scale) = task.julia.map_or((origin, scale), |julia| (julia, 0.0));

    // The shader's own rounding needs the margin of `f32`, on top of any wider one.
    let margin = interior_margin(task.precision);
    let f32_margin = interior_margin(Precision::F32);
    let [cardioid_plane, bulb_plane] = match view.reference {
        Some(_) => interior_planes(view.center, viewport.radius(), viewport.unit()),
        None => [[0.0, 0.0, InteriorPlane::NEVER.height as f32, 0.0]; 2],
    };
    let tip = view.tip.map_or([0.0; 4], |tip| {
        [
            2.0 * view.center[0],
            2.0 * view.center[1],
            tip.excess,
            viewport.unit(),
        ]
    });

    Batch {
        limit: SampleLayout::of(task).long(task.limit),
        bound: (task.radius * task.radius) as f32,
        unit: task.unit as f32,
        derivative_step: task.derivative_step() as f32,
        julia: task.julia.unwrap_or_default().map(to_bits),
        origin: origin.map(narrow),
        real: viewport.matrix[0].map(narrow),
        imaginary: viewport.matrix[1].map(narrow),
        center: view.kernel_frame().0.map(narrow),
        scale: narrow(scale),
        interior_margin: if margin > f32_margin {
            margin + f32_margin
        } else {
            f32_margin
        } as f32,
        cardioid_plane,
        bulb_plane,
        factor: [1.0, 0.0],
        tip: tip.map(narrow),
        ..Batch::default()
    }
}
