//! From fields to colours, landscapes and bytes.

use super::Cpu;
use crate::{
    color::{Linear, Shading, Sum, encode_row},
    cpu::vectorized,
    error::Result,
    field::Field,
    pipeline::{Ground, OutputRow, Relief, Shade},
};
use std::borrow::Cow;

pub(super) fn shade(field: &Field, shading: &Shading) -> Vec<Linear> {
    vectorized(
        #[inline(always)]
        || shading.shade(field),
    )
}

impl Shade for Cpu<'_> {
    type Colors = Vec<Linear>;

    fn shade(&self, samples: &Field, shading: &Shading) -> Result<Vec<Linear>> {
        Ok(shade(samples, shading))
    }

    fn average(
        &self,
        passes: impl ExactSizeIterator<Item = Result<Vec<Linear>>>,
    ) -> Result<Vec<Linear>> {
        let mut sums = Vec::new();
        for colors in passes {
            let colors = colors?;
            sums.resize(colors.len(), Sum::default());
            sums.iter_mut()
                .zip(colors)
                .for_each(|(sum, color)| sum.add(color));
        }
        Ok(sums.iter().map(Sum::mean).collect())
    }

    fn read_linear(&self, colors: Vec<Linear>) -> Result<Vec<Linear>> {
        Ok(colors)
    }

    fn read_rgb<T>(
        &self,
        colors: &Vec<Linear>,
        width: u32,
        rows: &[OutputRow],
        take: impl FnOnce(Cow<'_, [u8]>) -> T,
    ) -> Result<T> {
        let width = width as usize;
        let mut rgb = vec![0; 3 * width * rows.len()];
        for (row, bytes) in rows.iter().zip(rgb.chunks_mut(3 * width)) {
            encode_row::<3>(
                &colors[row.source as usize * width..][..width],
                row.dither,
                bytes,
            );
        }
        Ok(take(rgb.into()))
    }
}

impl Relief for Cpu<'_> {
    fn draw_relief(
        &self,
        ground: Ground<'_>,
        samples: &Field,
        colors: &Vec<Linear>,
    ) -> Result<Vec<Linear>> {
        Ok(ground
            .landscape
            .draw(samples, colors, ground.columns, ground.within, ground.tone))
    }
}
