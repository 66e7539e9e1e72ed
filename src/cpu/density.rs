//! Adds orbits to bins. `shaders/density.wgsl` does the same on a GPU.

use super::scalar::{f32_step, f64_step, fixed_step, is_fused};
use crate::{
    control::Control,
    error::Result,
    field::{Binning, Points, Task},
    formula::{self, Scalars},
    pipeline::View,
    scene::Precision,
};
use std::{
    ops::{Add, Neg},
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

/// Orbits to plot.
pub(crate) struct Orbits {
    pub starts: Points,
    /// How many points of each to plot. None of them has escaped.
    pub lengths: Vec<u32>,
    pub is_mirrored: bool,
}

/// Plots on the calling thread, into bins that other threads may share.
pub(crate) fn plot(
    view: &View,
    orbits: &Orbits,
    binning: &Binning,
    bins: &[AtomicU32],
    control: &Control,
) -> Result<()> {
    let fused = is_fused(fearless_simd::Level::new());
    let task = &view.task;
    let plotter = Plotter {
        task,
        start: view.start,
        lines: view
            .program
            .as_ref()
            .map_or(1, |program| program.lines.len() as u32),
        orbits,
        bins,
        control,
    };
    if let Some(program) = &view.program {
        let line = |n: u32| program.line_after(n.into());
        return if task.precision == Precision::F32 {
            let step = |z, c, n| {
                Some(formula::step(
                    &mut Scalars::<f32>::new(fused),
                    line(n),
                    z,
                    &c,
                ))
            };
            super::vectorized(
                #[inline(always)]
                || {
                    plotter.plot(
                        |part| part as f32,
                        step,
                        |z| binning.of_float(z.map(f64::from)),
                    )
                },
            )
        } else {
            let step = |z, c, n| {
                Some(formula::step(
                    &mut Scalars::<f64>::new(fused),
                    line(n),
                    z,
                    &c,
                ))
            };
            super::vectorized(
                #[inline(always)]
                || plotter.plot(|part| part, step, |z| binning.of_float(z)),
            )
        };
    }
    super::vectorized(
        #[inline(always)]
        || match (task.precision.fraction_bits(), task.precision) {
            (Some(bits), _) => plotter.plot(
                |part| part as i32,
                |z, c, _| fixed_step(z, c, bits),
                |z| binning.of_fixed(z),
            ),
            (None, Precision::F32) => plotter.plot(
                |part| part as f32,
                |z, c, _| f32_step(z, c, f32::MAX, fused),
                |z| binning.of_float(z.map(f64::from)),
            ),
            (None, _) => plotter.plot(
                |part| part,
                |z, c, _| f64_step(z, c, f64::MAX, fused),
                |z| binning.of_float(z),
            ),
        },
    )
}

struct Plotter<'a> {
    task: &'a Task,
    start: [f64; 2],
    lines: u32,
    orbits: &'a Orbits,
    bins: &'a [AtomicU32],
    control: &'a Control,
}

impl Plotter<'_> {
    #[inline(always)]
    fn plot<T: Copy + PartialEq + Neg<Output = T> + Add<Output = T>>(
        &self,
        convert: impl Fn(f64) -> T,
        step: impl Fn([T; 2], [T; 2], u32) -> Option<[T; 2]>,
        bin_of: impl Fn([T; 2]) -> Option<usize>,
    ) -> Result<()> {
        for (start, &length) in self.orbits.starts.iter().zip(&self.orbits.lengths) {
            let mut z = [0, 1].map(|part| convert(start[part]) + convert(self.start[part]));
            let mut n = 1;
            let c = self.task.julia.unwrap_or(start).map(&convert);
            // Brent's method; `span` is zero once the cycle is found, and its last turn is weighted.
            let mut saved = z;
            let mut since = 0_u32;
            let mut span = u32::from(self.task.shortcuts);
            let mut left = length;
            let mut weight = 1;
            let mut heavier = 0_u32;
            while left > 0 {
                let hits = weight + heavier.min(1);
                heavier = heavier.saturating_sub(1);
                self.add(bin_of(z), hits);
                if self.orbits.is_mirrored {
                    self.add(bin_of([z[0], -z[1]]), hits);
                }
                z = step(z, c, n).unwrap_or(z);
                n += 1;
                left -= 1;
                since += 1;
                if span != 0 && z == saved && since.is_multiple_of(self.lines) {
                    span = 0;
                    weight = left / since;
                    heavier = left % since;
                    left = left.min(since);
                } else if since == span {
                    saved = z;
                    since = 0;
                    span += span / 4 + 1;
                }
                if left % (1 << 16) == 0 {
                    self.control.check()?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn add(&self, bin: Option<usize>, hits: u32) {
        // Whoever wraps a bin fills it again, so bins saturate.
        if let Some(bin) = bin.map(|index| &self.bins[index])
            && bin.fetch_add(hits, Relaxed) > !hits
        {
            bin.store(u32::MAX, Relaxed);
        }
    }
}
