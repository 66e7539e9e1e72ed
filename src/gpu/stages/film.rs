//! A film's frame from its rings, by `shaders/rings.wgsl` and `shaders/resample.wgsl`.

use super::{Colors, SampleLayout, Samples};
use crate::{
    color::Shading,
    error::Result,
    gpu::{
        Session,
        layout::{Resampling, Run},
        shaders::{Kernel, Shader},
    },
    pipeline::{
        OutputRow, Shade,
        film::{Frame, Resample, Ring},
    },
    scene::Size,
};

impl Resample for Session<'_> {
    /// The pool keeps the memory, so there is no scratch.
    fn resample(
        &self,
        frame: &Frame<'_, Samples>,
        shading: &Shading,
        _: &mut Option<Colors>,
        mut rgb: Vec<u8>,
    ) -> Result<Vec<u8>> {
        let highest = frame
            .rings
            .iter()
            .map(|(chunk, _)| chunk.highest)
            .max()
            .unwrap_or(0);
        let layout = frame
            .rings
            .first()
            .map_or(SampleLayout::LARGEST, |(chunk, _)| chunk.layout);
        let colorings = self.colorings(shading, layout, highest)?;
        let [recipe, palette, extras] = &colorings.buffers;
        let rings: Vec<Ring> = frame
            .rings
            .iter()
            .flat_map(|(_, rings)| rings)
            .copied()
            .collect();
        let table = self.store(&rings)?;
        let colored = self.colors(frame.colors)?;
        let mut first = 0;
        for (chunk, rings) in &frame.rings {
            let samples = rings[0].samples;
            let run = self.uniform(&Run {
                first,
                rings: rings.len() as u32,
                samples,
            })?;
            let buffers = [
                &run,
                &chunk.buffer,
                &self.has_lost_work,
                recipe,
                palette,
                extras,
                &colored.buffer,
                &table,
            ];
            self.pass(
                &colorings.kernel(Shader::Rings, chunk),
                &buffers,
                rings.len() * (samples as usize + 1),
            )?;
            first += rings.len() as u32;
        }

        let projection = frame.projection;
        let taps = self
            .gpu
            .uploads
            .of(projection, || self.store(&projection.taps))?;
        let Size { width, height } = projection.size;
        let job = self.uniform(&Resampling {
            zones: frame.zones,
            width,
            height,
            oversampling: projection.oversampling,
        })?;
        let colors = self.colors(projection.size.area() as usize)?;
        self.pass(
            &Kernel::new(Shader::Resample),
            &[&job, &taps, &colored.buffer, &colors.buffer],
            colors.len,
        )?;

        let rows = OutputRow::all(height, shading);
        rgb.clear();
        self.read_rgb(&colors, width, &rows, |bytes| rgb.extend_from_slice(&bytes))?;
        Ok(rgb)
    }
}
