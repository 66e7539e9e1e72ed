//! Samples and pictures, kept where they are made: in memory, or on the GPU that shows them.

use crate::{
    color::{Shading, encode_row},
    control::Control,
    cpu::Cpu,
    error::Result,
    field::{Detail, Field},
    gpu::{self, Gpu},
    pipeline::{Backend, CPU_BATCH, OutputRow, Pattern, Sample, Shade},
    render::{Plan, Processor},
    scene::Size,
};
use egui::{Color32, ColorImage};
use rayon::prelude::*;
use std::sync::Arc;

pub(super) enum Store {
    Memory(Field),
    Gpu(Arc<Gpu>, gpu::Samples),
}

#[derive(Debug, Clone)]
pub(in crate::explorer) enum Image {
    Memory(Arc<ColorImage>),
    Gpu(Arc<Gpu>, wgpu::Texture),
}

/// Pixels to sample, and the pixels that get their samples.
#[derive(Debug, Clone, Copy)]
pub(super) struct Filling<'a> {
    pub pixels: &'a [u32],
    pub targets: &'a [u32],
    /// For each target, the place in `pixels` of its sample.
    pub sources: &'a [u32],
}

fn holds(gpu: &Gpu, size: Size) -> bool {
    gpu::SampleLayout::LARGEST.bytes_for(size.area() as usize) as u64 <= gpu.largest_binding()
}

/// Runs short work, which a newer request need not cancel. No picture can be kept on a GPU that refuses it,
/// so that GPU is given up, and the window starts its graphics again without kernels.
fn briefly<T>(gpu: &Gpu, work: impl FnOnce(&gpu::Session<'_>) -> Result<T>) -> Result<T> {
    gpu.session(&Control::new(), work)
        .inspect_err(|_| gpu.lose())
}

impl Store {
    pub fn members(gpu: Option<&Arc<Gpu>>, size: Size, detail: Detail) -> Result<Self> {
        let len = size.area() as usize;
        match gpu.filter(|gpu| holds(gpu, size)) {
            Some(gpu) => Ok(Self::Gpu(
                Arc::clone(gpu),
                briefly(gpu, |gpu| gpu.members(len, detail))?,
            )),
            None => Ok(Self::Memory(Field::members(len, detail))),
        }
    }

    pub fn holds(&self, size: Size) -> bool {
        match self {
            Self::Memory(_) => true,
            Self::Gpu(gpu, _) => holds(gpu, size),
        }
    }

    /// The samples at `indices`, with their distances scaled.
    pub fn gather(&self, indices: &[u32], scale: f32) -> Result<Self> {
        Ok(match self {
            Self::Memory(field) => {
                Self::Memory(Cpu::on_this_thread(&Control::new()).gather(field, indices, scale)?)
            }
            Self::Gpu(gpu, samples) => Self::Gpu(
                Arc::clone(gpu),
                briefly(gpu, |gpu| gpu.gather(samples, indices, scale))?,
            ),
        })
    }

    pub fn read(&self, indices: &[u32]) -> Result<Field> {
        match self {
            Self::Memory(field) => Ok(field.select(indices)),
            Self::Gpu(gpu, samples) => {
                briefly(gpu, |gpu| gpu.take(gpu.gather(samples, indices, 1.0)?))
            }
        }
    }

    /// `grid` has a position for each pixel.
    pub fn fill(
        &mut self,
        plan: &Plan<'_>,
        grid: &Pattern,
        filling: Filling<'_>,
        detail: Detail,
    ) -> Result<()> {
        let control = &plan.job.control;
        let in_memory = || {
            // Each thread of the CPU gets a few parts of the batch.
            let chunk =
                (filling.pixels.len() / (3 * rayon::current_num_threads())).clamp(64, CPU_BATCH);
            plan.job.on_device(|processor| match processor {
                Processor::Gpu(gpu) => gpu.session(control, |gpu| {
                    gpu.take(sample(gpu, plan, grid, filling, detail)?)
                }),
                Processor::Cpu => sample(
                    &Cpu::on_all_threads(control, chunk),
                    plan,
                    grid,
                    filling,
                    detail,
                ),
            })
        };
        match self {
            Self::Memory(field) => field.scatter(filling.targets, &in_memory()?),
            Self::Gpu(gpu, samples) => {
                if plan.gpu() == Some(gpu) {
                    let filled = gpu.session(control, |gpu| {
                        gpu.scatter(
                            samples,
                            filling.targets,
                            &sample(gpu, plan, grid, filling, detail)?,
                        )
                    });
                    if plan.job.or_abandon(gpu, filled)?.is_some() {
                        return Ok(());
                    }
                }
                let field = in_memory()?;
                briefly(gpu, |gpu| {
                    gpu.scatter(samples, filling.targets, &gpu.upload(field, detail)?)
                })?;
            }
        }
        Ok(())
    }

    /// Empty where they are not at hand.
    pub fn counts(&self) -> Arc<Field> {
        match self {
            Self::Memory(field) => Arc::new(field.counts_alone()),
            Self::Gpu(..) => Arc::default(),
        }
    }

    pub fn shade(&self, shading: &Shading, size: Size) -> Result<Image> {
        match self {
            Self::Memory(field) => {
                shade_in_memory(field, shading, size).map(|image| Image::Memory(Arc::new(image)))
            }
            Self::Gpu(gpu, samples) => briefly(gpu, |session| {
                let rows: Vec<_> = (0..).zip(OutputRow::all(size.height, shading)).collect();
                let texture = session.texture(size);
                session.draw_rows(&session.shade(samples, shading)?, &rows, &texture)?;
                Ok(Image::Gpu(Arc::clone(gpu), texture))
            }),
        }
    }
}

/// A sample for each target.
fn sample<B: Backend>(
    backend: &B,
    plan: &Plan<'_>,
    grid: &Pattern,
    filling: Filling<'_>,
    detail: Detail,
) -> Result<B::Samples> {
    let samples = backend.sample_at(&plan.view, grid, &backend.select(filling.pixels)?, detail)?;
    if filling.targets == filling.pixels {
        Ok(samples)
    } else {
        backend.gather(&samples, filling.sources, 1.0)
    }
}

fn shade_in_memory(field: &Field, shading: &Shading, size: Size) -> Result<ColorImage> {
    const ROWS: usize = 8;
    let width = size.width as usize;
    let control = Control::new();
    let mut image = ColorImage::filled([width, size.height as usize], Color32::BLACK);
    image
        .as_raw_mut()
        .par_chunks_mut(4 * width * ROWS)
        .enumerate()
        .try_for_each(|(part, bytes)| {
            let first = part * ROWS * width;
            let colors = Cpu::on_this_thread(&control)
                .shade(&field.slice(first..first + bytes.len() / 4), shading)?;
            for (row, (colors, bytes)) in colors
                .chunks(width)
                .zip(bytes.chunks_mut(4 * width))
                .enumerate()
            {
                encode_row::<4>(
                    colors,
                    shading.dither_row((part * ROWS + row) as u32),
                    bytes,
                );
            }
            Ok(())
        })?;
    Ok(image)
}
