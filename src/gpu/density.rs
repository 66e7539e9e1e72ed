//! Orbit-density bins on the GPU, in bands of rows that each fit one binding.

use super::{
    Gpu,
    layout::{Band, Lane},
    shaders::Shader,
};
use crate::{
    control::Control,
    error::Result,
    field::{Binning, Orbits, Task},
};
use wgpu::BufferUsages;

/// Bins read back at a time, which bounds the staging memory.
const READ_AT_ONCE: usize = 1 << 22;

pub(crate) struct GpuBins<'a> {
    gpu: &'a Gpu,
    table: wgpu::Buffer,
    bands: Vec<(Band, wgpu::Buffer)>,
}

impl<'a> GpuBins<'a> {
    pub fn new(gpu: &'a Gpu, binning: &Binning) -> Result<Self> {
        let (width, height) = (binning.size.width, binning.size.height);
        let most_rows =
            (gpu.largest_binding() / 4 / u64::from(width)).clamp(1, height.into()) as u32;
        let band = |first_row: u32| {
            let rows = most_rows.min(height - first_row);
            let [corner, scale] = [binning.corner, binning.scale]
                .map(|pair| pair.map(|part| part.clamp(-1e18, 1e18) as f32));
            let bins = gpu.buffer(4 * width as usize * rows as usize, BufferUsages::STORAGE);
            (
                Band {
                    corner,
                    scale,
                    width,
                    first_row,
                    rows,
                    is_mirrored: 0,
                },
                bins,
            )
        };
        gpu.exclusively(|_| {
            let table = gpu.upload(&binning.table, BufferUsages::STORAGE);
            Ok(Self {
                gpu,
                table,
                bands: (0..height).step_by(most_rows as usize).map(band).collect(),
            })
        })
    }

    pub fn plot(&self, task: &Task, orbits: &Orbits, control: &Control) -> Result<()> {
        for (band, bins) in &self.bands {
            let lane =
                |(start, &length)| Lane::new(start, task.julia, task.precision.is_fixed(), length);
            let mut lanes: Vec<Lane> = orbits
                .starts
                .iter()
                .zip(&orbits.lengths)
                .map(lane)
                .collect();
            let band = Band {
                is_mirrored: orbits.is_mirrored.into(),
                ..*band
            };
            let uniform = self
                .gpu
                .exclusively(|_| Ok(self.gpu.upload(&[band], BufferUsages::UNIFORM)))?;
            self.gpu.run(
                Shader::Density,
                task,
                &mut lanes,
                &[[&uniform, &self.table, bins]],
                control,
            )?;
        }
        Ok(())
    }

    pub fn read(self) -> Result<Vec<u32>> {
        let len = |band: &Band| band.width as usize * band.rows as usize;
        let mut hits = vec![0; self.bands.iter().map(|(band, _)| len(band)).sum()];
        for (band, bins) in self.bands {
            let first = band.first_row as usize * band.width as usize;
            for (part, values) in hits[first..first + len(&band)]
                .chunks_mut(READ_AT_ONCE)
                .enumerate()
            {
                let offset = (4 * part * READ_AT_ONCE) as u64;
                self.gpu.exclusively(|_| {
                    self.gpu
                        .submit_and_read(self.gpu.encoder(), &bins, offset, values)
                })?;
            }
        }
        Ok(hits)
    }
}
