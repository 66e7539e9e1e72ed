//! A relief, drawn whole in strips of columns.

use super::{Painter, Units};
use crate::{
    color::{Landscape, Shading},
    error::Result,
    field::Points,
    gpu::Gpu,
    pipeline::{Backend, GPU_BATCH, Ground, OutputRow, Row},
    scene::Samples,
};
use std::ops::Range;

/// The columns that one thread of the CPU draws at a time. Strips start at multiples of this, which
/// keeps the dither in step.
const COLUMNS: usize = 48;
/// A relief's samples do not lie under its pixels, so `--samples auto` takes this many a side.
const AUTO_SIDE: u32 = 3;

impl Painter<'_> {
    /// The whole image's sRGB bytes.
    pub(super) fn draw_relief(&self, landscape: &Landscape, shading: &Shading) -> Result<Vec<u8>> {
        let width = self.layout.size.width as usize;
        let samples_per_strip = COLUMNS * landscape.ground().height as usize;
        let gpu_batch = |gpu: &Gpu| {
            (GPU_BATCH.min(gpu.largest_binding() as usize / 32) / samples_per_strip).max(1)
        };
        let units = Units {
            count: width.div_ceil(COLUMNS),
            samples_per_unit: samples_per_strip as f64,
            gpu_batch: &gpu_batch,
            max_waiting: Units::UNLIMITED,
        };
        let job = &self.plan.job;
        job.control.begin("relief", units.count as u64);
        let draw = |processor, strips: Range<usize>| {
            let columns = strips.start * COLUMNS..width.min(strips.end * COLUMNS);
            let bytes = job.run_on(
                processor,
                |gpu| self.draw_strip(gpu, landscape, shading, &columns),
                |cpu| self.draw_strip(cpu, landscape, shading, &columns),
            )?;
            job.control.advance(strips.len() as u64);
            Ok((columns, bytes))
        };
        let mut drawn: Vec<(Range<usize>, Vec<u8>)> = Vec::new();
        job.share(units, draw, |strip| {
            drawn.push(strip);
            Ok(())
        })?;

        let pixel = self.depth().bytes_a_pixel();
        let mut rgb = Vec::with_capacity(pixel * self.layout.size.area() as usize);
        for row in 0..self.layout.size.height as usize {
            for (columns, bytes) in &drawn {
                rgb.extend_from_slice(
                    &bytes[pixel * row * columns.len()..][..pixel * columns.len()],
                );
            }
        }
        Ok(rgb)
    }

    fn draw_strip<B: Backend>(
        &self,
        backend: &B,
        landscape: &Landscape,
        shading: &Shading,
        columns: &Range<usize>,
    ) -> Result<Vec<u8>> {
        let view = self.plan.view_for(backend);
        let size = self.layout.size;
        let side = if let Samples::Grid(side) = self.samples {
            side
        } else {
            AUTO_SIDE
        };
        let colors = backend.average((0..side * side).map(|pass| {
            let [across, within] =
                [pass % side, pass / side].map(|index| (f64::from(index) + 0.5) / f64::from(side));
            let column = |x: usize| [x as f64 - 1.0 + across - f64::from(size.width) / 2.0, 0.0];
            let offsets: Points = (columns.start..columns.end + 2).map(column).collect();
            let row = |y: u32| {
                let [scale, up] = landscape.line_at(f64::from(y) + within);
                Row {
                    scale,
                    shift: [0.0, up],
                }
            };
            let rows: Vec<Row> = (0..landscape.ground().height).map(row).collect();
            let samples = self.sample(
                backend,
                view.scaled_rows(&offsets, &rows),
                self.color_detail,
            )?;
            let ground = Ground {
                landscape,
                tone: &shading.tone,
                columns: offsets.len(),
                within,
                is_exact: shading.is_exact,
            };
            backend.draw_relief(ground, &samples, &backend.shade(&samples, shading)?)
        }))?;
        let rows = OutputRow::all(size.height, shading);
        self.read(backend, colors, columns.len() as u32, &rows, |rgb| {
            rgb.into_owned()
        })
    }
}
