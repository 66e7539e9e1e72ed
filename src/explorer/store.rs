//! Samples and pictures, kept where they are made: in memory, or on the GPU that shows them.

use crate::{
    color::{Shading, encode_row},
    cpu::vectorized,
    error::Result,
    field::{Detail, Field, Points},
    gpu::{Gpu, Resident},
    render::Plan,
    scene::Size,
};
use egui::{Color32, ColorImage};
use rayon::prelude::*;
use std::sync::Arc;

pub(super) enum Store {
    Memory(Field),
    Gpu(Resident),
}

#[derive(Debug, Clone)]
pub(super) enum Image {
    Memory(Arc<ColorImage>),
    Gpu(Arc<Gpu>, wgpu::Texture),
}

impl Store {
    pub fn members(gpu: Option<&Arc<Gpu>>, size: Size, detail: Detail) -> Result<Self> {
        match gpu.filter(|gpu| gpu.holds(size)) {
            Some(gpu) => Resident::members(gpu, size.area() as usize, detail).map(Self::Gpu),
            None => Ok(Self::Memory(Field::members(size.area() as usize, detail))),
        }
    }

    pub fn detail(&self) -> Detail {
        match self {
            Self::Memory(field) => field.detail(),
            Self::Gpu(field) => field.detail(),
        }
    }

    pub fn holds(&self, size: Size) -> bool {
        match self {
            Self::Memory(_) => true,
            Self::Gpu(field) => field.gpu().holds(size),
        }
    }

    /// The samples at `indices`, with their distances scaled.
    pub fn select(&self, indices: &[u32], scale: f32) -> Result<Self> {
        match self {
            Self::Memory(field) => {
                let mut part = field.select(indices);
                part.distances
                    .iter_mut()
                    .for_each(|distance| *distance = distance.map(|part| part * scale));
                Ok(Self::Memory(part))
            }
            Self::Gpu(field) => field.select(indices, scale).map(Self::Gpu),
        }
    }

    pub fn read(&self, indices: &[u32]) -> Result<Field> {
        match self {
            Self::Memory(field) => Ok(field.select(indices)),
            Self::Gpu(field) => field.read(indices),
        }
    }

    /// Samples `offsets`. Each of `targets` gets the sample that `sources` names.
    pub fn fill(
        &mut self,
        plan: &Plan<'_>,
        offsets: Points,
        [targets, sources]: [&[u32]; 2],
    ) -> Result<()> {
        match self {
            Self::Memory(field) => {
                // A GPU takes a batch whole. Each CPU thread gets a few parts of it.
                let parts = if plan.gpu().is_some() {
                    1
                } else {
                    3 * rayon::current_num_threads()
                };
                let chunk = (offsets.len() / parts).clamp(64, plan.batch());
                field.scatter(
                    targets,
                    &plan
                        .sample_in_parallel(&offsets, field.detail(), chunk)?
                        .select(sources),
                );
                Ok(())
            }
            Self::Gpu(field) => {
                let samples = plan.sample_resident(field.gpu(), offsets, field.detail())?;
                field.copy(
                    &samples,
                    targets.iter().copied().zip(sources.iter().copied()),
                    1.0,
                )
            }
        }
    }

    /// Empty where they are not at hand.
    pub fn counts(&self) -> &[u32] {
        match self {
            Self::Memory(field) => &field.counts,
            Self::Gpu(_) => &[],
        }
    }

    pub fn shade(&self, shading: &Shading, size: Size) -> Result<Image> {
        const ROWS: usize = 8;
        let (field, width) = match self {
            Self::Memory(field) => (field, size.width as usize),
            Self::Gpu(field) => {
                return Ok(Image::Gpu(
                    Arc::clone(field.gpu()),
                    field.shade(shading, size)?,
                ));
            }
        };
        let mut image = ColorImage::filled([width, size.height as usize], Color32::BLACK);
        image
            .as_raw_mut()
            .par_chunks_mut(4 * width * ROWS)
            .enumerate()
            .for_each(|(part, bytes)| {
                let first = part * ROWS * width;
                let field = field.slice(first..first + bytes.len() / 4);
                let colors = vectorized(
                    #[inline(always)]
                    || shading.shade(&field),
                );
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
            });
        Ok(Image::Memory(Arc::new(image)))
    }
}

impl Image {
    /// Replaces whole rows.
    pub fn write_rows(&mut self, first_row: u32, rgb: &[u8]) -> Result<()> {
        let rgba: Vec<[u8; 4]> = rgb
            .as_chunks()
            .0
            .iter()
            .map(|&[r, g, b]| [r, g, b, u8::MAX])
            .collect();
        match self {
            Self::Memory(image) => {
                let first = 4 * image.width() * first_row as usize;
                Arc::make_mut(image).as_raw_mut()[first..][..4 * rgba.len()]
                    .copy_from_slice(rgba.as_flattened());
                Ok(())
            }
            Self::Gpu(gpu, texture) => gpu.write_rows(texture, first_row, rgba.as_flattened()),
        }
    }
}
