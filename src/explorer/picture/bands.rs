//! Bands of the antialiased picture, which replace the sharp one piece by piece.

use super::store::Image;
use crate::{
    error::Result,
    field::Field,
    pipeline::OutputRow,
    render::{Painted, Painter},
};
use std::sync::Arc;

/// Some bands of the finished picture. Their bytes are empty if they have gone straight to a texture.
pub(super) struct Bands {
    /// Each row of the image that they fill, and which of their own rows it shows.
    rows: Vec<(u32, OutputRow)>,
    rgb: Vec<u8>,
    counts: Field,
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
            let drawn = gpu.session(control, |gpu| {
                let Painted { colors, field } = painter.paint_on(gpu, bands)?;
                colors
                    .map_or(Ok(()), |colors| gpu.draw_rows(&colors, &rows, texture))
                    .map(|()| field.counts_alone())
            });
            if let Some(counts) = painter.plan.job.or_abandon(gpu, drawn)? {
                control.advance(bands.len() as u64);
                return Ok(Self {
                    rows,
                    rgb: Vec::new(),
                    counts,
                });
            }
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
            counts: Field::joined(
                strips
                    .iter()
                    .map(|strip| strip.field.counts_alone())
                    .collect(),
            ),
        })
    }

    /// Copies what they hold into the whole picture's.
    pub fn place(&self, image: &mut Image, counts: &mut Field, width: usize) -> Result<()> {
        for &(row, OutputRow { source, .. }) in &self.rows {
            let from = source as usize * width..(source as usize + 1) * width;
            if from.end <= self.counts.len() {
                let pixels: Vec<u32> = (row * width as u32..).take(width).collect();
                counts.scatter(&pixels, &self.counts.slice(from.clone()));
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
