//! A landscape's columns, by `shaders/relief.wgsl`.

use super::{Colors, Samples, kernels::MOST_TRIPS};
use crate::{
    color::Linear,
    error::Result,
    gpu::{Session, layout::Terrain, shaders::Shader},
    pipeline::{Ground, Relief},
};

impl Relief for Session<'_> {
    fn draw_relief(
        &self,
        ground: Ground<'_>,
        samples: &Samples,
        colors: &Colors,
    ) -> Result<Colors> {
        let Ground {
            landscape,
            tone,
            columns,
            within,
            is_exact,
        } = ground;
        let rows = (samples.len / columns) as u32;
        let image_rows = landscape.size.height;
        // Lighting takes floats, which would differ between devices.
        if is_exact || rows + image_rows > MOST_TRIPS {
            let colors: Vec<Linear> =
                self.read_bytes(&colors.buffer, colors.len * size_of::<Linear>(), |bytes| {
                    bytemuck::cast_slice(bytes).to_vec()
                })?;
            let image = landscape.draw(&self.read(samples)?, &colors, columns, within, tone);
            return Ok(Colors {
                buffer: self.store(&image)?,
                len: image.len(),
            });
        }

        let base = tone.floor.max(0.0) as u64;
        let terrain = self.uniform(&Terrain {
            columns: columns as u32,
            rows,
            image_rows,
            within: within as f32,
            recession: landscape.recession as f32,
            foreshortening: landscape.foreshortening as f32,
            summit: landscape.summit as f32,
            lift: landscape.lift as f32,
            base: samples.layout.long(base),
            floor: (tone.floor - base as f64) as f32,
            spread: tone.spread as f32,
        })?;
        let image = self.colors((columns - 2) * image_rows as usize)?;
        let kernel = samples.layout.kernel(Shader::Relief);
        self.pass(
            &kernel,
            &[
                &terrain,
                &samples.buffer,
                &self.has_lost_work,
                &colors.buffer,
                &image.buffer,
            ],
            columns - 2,
        )?;
        Ok(image)
    }
}
