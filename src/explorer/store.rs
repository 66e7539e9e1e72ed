//! Samples and pictures, kept where they are made: in memory, or on the GPU that shows them.

use crate::{
    color::{Shading, encode_row},
    control::Control,
    cpu::Cpu,
    error::Result,
    field::{Detail, Field},
    gpu::{self, Gpu},
    pipeline::{Backend, CPU_BATCH, OutputRow, Pattern, Sample, Shade},
    render::{Painted, Painter, Plan},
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
pub(super) enum Image {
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
    gpu::Samples::bytes_for(size.area() as usize, Detail::Distance) as u64 <= gpu.largest_binding()
}

/// Runs short work, which a newer request need not cancel.
fn briefly<T>(gpu: &Gpu, work: impl FnOnce(&gpu::Session<'_>) -> Result<T>) -> Result<T> {
    gpu.session(&Control::new(), work)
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

    pub fn detail(&self) -> Detail {
        match self {
            Self::Memory(field) => field.detail(),
            Self::Gpu(_, samples) => samples.detail(),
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
    pub fn fill(&mut self, plan: &Plan<'_>, grid: &Pattern, filling: Filling<'_>) -> Result<()> {
        let detail = self.detail();
        let control = &plan.job.control;
        let in_memory = || {
            // Each thread of the CPU gets a few parts of the batch.
            let chunk =
                (filling.pixels.len() / (3 * rayon::current_num_threads())).clamp(64, CPU_BATCH);
            plan.job.on_device(
                |gpu| gpu.take(sample(gpu, plan, grid, filling, detail)?),
                || {
                    sample(
                        &Cpu::on_all_threads(control, chunk),
                        plan,
                        grid,
                        filling,
                        detail,
                    )
                },
            )
        };
        match self {
            Self::Memory(field) => field.scatter(filling.targets, &in_memory()?),
            Self::Gpu(gpu, samples) => {
                let elsewhere = (plan.gpu() != Some(gpu)).then(in_memory).transpose()?;
                gpu.session(control, |gpu| {
                    let part = elsewhere.map_or_else(
                        || sample(gpu, plan, grid, filling, detail),
                        |field| gpu.upload(field),
                    )?;
                    gpu.scatter(samples, filling.targets, &part)
                })?;
            }
        }
        Ok(())
    }

    /// Empty where they are not at hand.
    pub fn counts(&self) -> &[u32] {
        match self {
            Self::Memory(field) => &field.counts,
            Self::Gpu(..) => &[],
        }
    }

    pub fn shade(&self, shading: &Shading, size: Size) -> Result<Image> {
        match self {
            Self::Memory(field) => {
                shade_in_memory(field, shading, size).map(|image| Image::Memory(Arc::new(image)))
            }
            Self::Gpu(gpu, samples) => briefly(gpu, |session| {
                let row = |row: u32| {
                    (
                        row,
                        OutputRow {
                            source: row,
                            dither: shading.dither_row(row),
                        },
                    )
                };
                let rows: Vec<_> = (0..size.height).map(row).collect();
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

/// Some bands of the finished picture. Their bytes are empty if they have gone straight to a texture.
pub(super) struct Bands {
    /// Each row of the image that they fill, and which of their own rows it shows.
    rows: Vec<(u32, OutputRow)>,
    rgb: Vec<u8>,
    counts: Vec<u32>,
}

impl Bands {
    /// Paints them, into `image` if that is on the painter's own GPU.
    pub fn paint(painter: &Painter<'_>, bands: &[usize], image: Option<&Image>) -> Result<Self> {
        let layout = painter.layout;
        let mut rows = painter.output_rows(bands);
        if layout.is_mirrored {
            let upper = rows
                .iter()
                .rev()
                .filter(|(row, _)| *row < layout.size.height / 2);
            let lower: Vec<_> = upper
                .map(|&(row, shown)| (layout.size.height - 1 - row, shown))
                .collect();
            rows.extend(lower);
        }
        let control = &painter.plan.job.control;
        if let Some(Image::Gpu(gpu, texture)) = image
            && painter.plan.gpu() == Some(gpu)
        {
            let counts = gpu.session(control, |gpu| {
                let Painted { colors, field } = painter.paint_on(gpu, bands)?;
                colors
                    .map_or(Ok(()), |colors| gpu.draw_rows(&colors, &rows, texture))
                    .map(|()| field.counts)
            })?;
            control.advance(bands.len() as u64);
            return Ok(Self {
                rows,
                rgb: Vec::new(),
                counts,
            });
        }
        let strips = painter.paint(bands)?;
        let rgb = strips
            .iter()
            .flat_map(|strip| &strip.rgb)
            .copied()
            .collect();
        Ok(Self {
            rows,
            rgb,
            counts: strips
                .into_iter()
                .flat_map(|strip| strip.field.counts)
                .collect(),
        })
    }

    /// Copies what they hold into the whole picture's.
    pub fn place(&self, image: &mut Image, counts: &mut [u32], width: usize) -> Result<()> {
        for &(row, OutputRow { source, .. }) in &self.rows {
            let from = source as usize * width..(source as usize + 1) * width;
            if let Some(found) = self.counts.get(from.clone()) {
                counts[row as usize * width..][..width].copy_from_slice(found);
            }
            if let Some(rgb) = self.rgb.as_chunks().0.get(from) {
                image.write_row(row, rgb)?;
            }
        }
        Ok(())
    }
}

impl Image {
    fn write_row(&mut self, row: u32, rgb: &[[u8; 3]]) -> Result<()> {
        let rgba: Vec<[u8; 4]> = rgb.iter().map(|&[r, g, b]| [r, g, b, u8::MAX]).collect();
        let bytes = rgba.as_flattened();
        match self {
            Self::Memory(image) => Arc::make_mut(image).as_raw_mut()[row as usize * bytes.len()..]
                [..bytes.len()]
                .copy_from_slice(bytes),
            Self::Gpu(gpu, texture) => gpu.guarded(|| {
                let place = wgpu::TexelCopyTextureInfo {
                    origin: wgpu::Origin3d { x: 0, y: row, z: 0 },
                    ..texture.as_image_copy()
                };
                let extent = wgpu::Extent3d {
                    height: 1,
                    ..texture.size()
                };
                gpu.queue.write_texture(
                    place,
                    bytes,
                    wgpu::TexelCopyBufferLayout::default(),
                    extent,
                );
                Ok(())
            })?,
        }
        Ok(())
    }
}
