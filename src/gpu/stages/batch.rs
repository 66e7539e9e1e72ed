//! A view and a pattern as `shaders/pattern.wgsl` reads them.

use super::Selection;
use crate::{
    error::Result,
    field::FAR,
    formula::{InteriorPlane, interior_margin},
    gpu::{
        Session,
        layout::{Batch, Tally},
        rounds::RoundKernel,
        session::Bindings,
    },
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

impl Session<'_> {
    /// Runs `kernel` on the lanes, in as many batches as they need. After the pattern's buffers it gets
    /// one of the `turns`. Gives the highest count that a fixed-point kernel reported.
    pub(super) fn run_batches(
        &self,
        kernel: &RoundKernel,
        lanes: Lanes<'_>,
        turns: &[Bindings<'_>],
    ) -> Result<u32> {
        let tables = self.store(&tables(lanes.pattern))?;
        let selection = lanes
            .selection
            .map_or(&tables, |selection| &selection.buffer);
        let len = lanes
            .selection
            .map_or(lanes.pattern.len(), |selection| selection.len);
        let size = len
            .div_ceil(len.div_ceil(self.most_lanes(kernel)).max(1))
            .max(1);
        let mut highest = 0;
        for first in (0..len).step_by(size) {
            let batch = self.uniform(&Batch {
                first: first as u32,
                destination: (lanes.destination + first) as u32,
                columns: lanes.pattern.columns() as u32,
                has_selection: lanes.selection.is_some().into(),
                ..describe(lanes.view)
            })?;
            let turns: Vec<_> = turns
                .iter()
                .map(|turn| turn.after(&[&batch, &tables, selection]))
                .collect();
            let Tally { highest: found, .. } =
                self.run_rounds(kernel, size.min(len - first), &turns)?;
            highest = highest.max(found);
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
        Pattern::Fixed { columns, rows } => columns
            .iter()
            .chain(rows)
            .flatten()
            .map(|&part| [part as u32, (part >> 32) as u32])
            .collect(),
    }
}

fn describe(view: &View) -> Batch {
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
    let reach = 1.1 * viewport.radius();
    let planes = match view.reference {
        Some(_) => InteriorPlane::around(view.center, reach * viewport.unit(), margin),
        None => [InteriorPlane::NEVER; 2],
    };
    let [cardioid_plane, bulb_plane] = planes.map(|InteriorPlane { height, slope }| {
        [slope[0] / reach, slope[1] / reach, height, 0.0].map(narrow)
    });
    let tip = view.tip.map_or([0.0; 4], |tip| {
        [
            2.0 * view.center[0],
            2.0 * view.center[1],
            tip.excess,
            viewport.unit(),
        ]
    });

    Batch {
        limit: super::SampleLayout::of(task).long(task.limit),
        bound: (task.radius * task.radius) as f32,
        unit: task.unit as f32,
        derivative_step: task.derivative_step() as f32,
        julia: task.julia.unwrap_or_default().map(to_bits),
        origin: origin.map(narrow),
        real: viewport.to_offset([1.0, 0.0]).map(narrow),
        imaginary: viewport.to_offset([0.0, 1.0]).map(narrow),
        center: view.kernel_frame().0.map(narrow),
        scale: narrow(scale),
        interior_margin: if margin > f32_margin {
            margin + f32_margin
        } else {
            f32_margin
        } as f32,
        cardioid_plane,
        bulb_plane,
        tip: tip.map(narrow),
        ..Batch::default()
    }
}
