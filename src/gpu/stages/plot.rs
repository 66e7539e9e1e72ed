//! Orbit density, by `shaders/density.wgsl`. The bins are in bands of rows that each fit one binding.

use super::{Samples, batch::Lanes, kernels};
use crate::{
    error::Result,
    field::{Binning, Plotting, Subjects},
    gpu::{Session, layout::Band, pool::Buffer},
    pipeline::{Pattern, Plot, View},
};

/// Bytes read back at a time, which bounds the staging memory.
const READ_AT_ONCE: usize = 1 << 24;

pub(crate) struct Bins {
    table: Buffer,
    bands: Vec<(Band, Buffer)>,
}

fn bytes_of(band: &Band) -> usize {
    4 * band.width as usize * band.rows as usize
}

impl Plot for Session<'_> {
    type Bins = Bins;

    fn bins(&self, binning: &Binning) -> Result<Bins> {
        let width = binning.size.width;
        let height = binning.size.height;
        let most_rows =
            (self.gpu.largest_binding() / 4 / u64::from(width)).clamp(1, height.into()) as u32;
        let [corner, scale] = [binning.corner, binning.scale]
            .map(|pair| pair.map(|part| part.clamp(-1e18, 1e18) as f32));
        let band = |first_row: u32| {
            let band = Band {
                corner,
                scale,
                width,
                first_row,
                rows: most_rows.min(height - first_row),
                ..Band::default()
            };
            Ok((band, self.zeroed(bytes_of(&band))?))
        };
        let bands = (0..height)
            .step_by(most_rows as usize)
            .map(band)
            .collect::<Result<_>>()?;
        Ok(Bins {
            table: self.store(&binning.table)?,
            bands,
        })
    }

    fn plot(
        &self,
        view: &View,
        pattern: &Pattern,
        counts: &Samples,
        plotting: Plotting<'_>,
        bins: &Bins,
    ) -> Result<()> {
        let lanes = Lanes {
            view,
            pattern,
            selection: None,
            destination: 0,
        };
        let is_mirrored = plotting.is_mirrored.into();
        let of_members = (plotting.subjects == Subjects::Members).into();
        for (band, hits) in &bins.bands {
            let band = self.uniform(&Band {
                is_mirrored,
                of_members,
                start: view.start.map(|part| part as f32),
                ..*band
            })?;
            let buffers = [
                &counts.buffer,
                &band,
                &bins.table,
                hits,
                &self.has_lost_work,
            ];
            self.run_kernel(
                kernels::density(&view.task, view.program.as_ref()),
                lanes,
                &buffers,
            )?;
        }
        Ok(())
    }

    fn read_bins(&self, bins: Bins) -> Result<Vec<u32>> {
        let mut hits =
            Vec::with_capacity(bins.bands.iter().map(|(band, _)| bytes_of(band) / 4).sum());
        for (band, buffer) in bins.bands {
            for offset in (0..bytes_of(&band)).step_by(READ_AT_ONCE) {
                let bytes = READ_AT_ONCE.min(bytes_of(&band) - offset);
                self.read_bytes(&buffer.part(offset, bytes), bytes, |part| {
                    hits.extend_from_slice(bytemuck::cast_slice(part))
                })?;
            }
        }
        Ok(hits)
    }
}
