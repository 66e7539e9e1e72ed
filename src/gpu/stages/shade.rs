//! From samples to colours and bytes.

use super::{Colors, SampleLayout, Samples};
use crate::{
    color::{Linear, Shading, dither_thresholds, srgb_table},
    error::Result,
    field::Field,
    gpu::{
        Session,
        layout::{Averaging, Encoding, Recipe},
        pool::Buffer,
        shaders::{BY_TABLE, FLAT, Kernel, Shader},
    },
    pipeline::{OutputRow, Shade},
    scene::Coloring,
};
use std::{borrow::Cow, sync::Arc};

/// A shading on the device: the bindings of `shaders/colorings.wgsl`, and the variant that reads them.
pub(super) struct Colorings {
    pub buffers: [Buffer; 3],
    coloring: u32,
    has_ramp: bool,
    has_slope: bool,
    interior: u32,
}

impl Colorings {
    pub fn kernel(&self, shader: Shader, samples: &Samples) -> Kernel {
        samples
            .layout
            .kernel(shader)
            .with("COLORING", self.coloring)
            .with("HAS_RAMP", self.has_ramp)
            .with("HAS_SLOPE", self.has_slope)
            .with("INTERIOR", self.interior)
    }
}

impl Session<'_> {
    pub(super) fn colors(&self, len: usize) -> Result<Colors> {
        Ok(Colors {
            buffer: self.storage(len * size_of::<Linear>())?,
            len,
        })
    }

    /// For samples whose counts, if they are in fixed point, are at most `highest`.
    pub(super) fn colorings(
        &self,
        shading: &Shading,
        layout: SampleLayout,
        highest: u32,
    ) -> Result<Colorings> {
        let gradient = shading.gradient();
        let palette = self.gpu.uploads.of(gradient, || {
            self.store(&[&gradient.table[..], &gradient.steps].concat())
        })?;
        let ranges = shading
            .ranges
            .as_ref()
            .map_or(&[][..], |ranges| ranges.list());
        let tone = &shading.tone;
        let base = tone.floor.max(0.0) as u64;
        let extras = match shading.coloring {
            _ if let Some(ramp) = &shading.ramp => {
                let knots = ramp.knots.iter().map(|knot| {
                    [
                        knot.position as u32,
                        (knot.position >> 32) as u32,
                        knot.measure,
                    ]
                });
                self.store(&knots.chain([[0; 3]]).collect::<Vec<_>>())?
            }
            // Floats would differ between devices, so the CPU's colours are listed.
            _ if shading.is_listed => {
                let counts = Field {
                    counts: (0..=highest.min(layout.long(shading.limit)[0])).collect(),
                    ..Field::default()
                };
                self.store(&shading.shade(&counts))?
            }
            Coloring::Histogram | Coloring::Balanced => self.store(
                &tone
                    .quantiles
                    .iter()
                    .map(|count| (count - base as f64) as f32)
                    .collect::<Vec<_>>(),
            )?,
            Coloring::Modulo if !ranges.is_empty() => self.store(
                &ranges
                    .iter()
                    .map(|range| [range.last, range.entry, range.stripe])
                    .collect::<Vec<_>>(),
            )?,
            _ => Buffer::clone(&palette),
        };
        let [offset, turns] = shading.pace();
        let ramp = shading.ramp.as_ref();
        let turns_a_count = ramp.map_or_else(|| shading.turns_a_count(), |ramp| ramp.turns);
        let recipe = self.uniform(&Recipe {
            interior: bytemuck::cast(shading.interior),
            turns_a_count: [turns_a_count as u32, (turns_a_count >> 32) as u32],
            limit: layout.long(shading.limit),
            table: gradient.table.len() as u32,
            steps: gradient.steps.len() as u32,
            first_step: ramp.map_or_else(|| shading.first_step(), |ramp| ramp.start),
            ranges: ramp.map_or(ranges.len(), |ramp| ramp.knots.len()) as u32,
            base: layout.long(base),
            floor: (tone.floor - base as f64) as f32,
            per_rise: shading.per_rise() as f32,
            turns: turns as f32,
            offset: offset as f32,
            slope: shading.slope,
            height: shading.height,
            interior_offset: shading.interior_offset() as f32,
            density: shading.density as f32,
            statistic_share: shading.statistic_share().map(|part| part as f32),
            rank_weight: shading.rank_weight() as f32,
            padding: 0,
        })?;
        Ok(Colorings {
            buffers: [recipe, Buffer::clone(&palette), extras],
            has_ramp: ramp.is_some(),
            coloring: if shading.is_listed {
                BY_TABLE
            } else {
                shading.coloring as u32
            },
            has_slope: shading.slope > 0.0,
            interior: shading.cycle.map_or(FLAT, |measure| measure as u32),
        })
    }

    pub(super) fn srgb_table(&self) -> Result<Arc<Buffer>> {
        let table = srgb_table();
        self.gpu.uploads.of(table, || self.store(&table[..]))
    }

    /// The bytes of `rows`: RGB, or with a `stride` RGBA in rows of that many pixels.
    pub(super) fn encode_rows(
        &self,
        colors: &Colors,
        width: u32,
        rows: &[OutputRow],
        stride: Option<u32>,
    ) -> Result<Buffer> {
        let pixels = width as usize * rows.len();
        let (items, bytes) = match stride {
            Some(stride) => (pixels, 4 * stride as usize * rows.len()),
            None => (pixels.div_ceil(4), 12 * pixels.div_ceil(4)),
        };
        let describe = |row: &OutputRow| {
            [
                row.source,
                u32::from_le_bytes(dither_thresholds(row.dither)),
            ]
        };
        let job = self.uniform(&Encoding {
            width,
            rows: rows.len() as u32,
            stride: stride.unwrap_or(0),
        })?;
        let rows = self.store(&rows.iter().map(describe).collect::<Vec<_>>())?;
        let bytes = self.storage(bytes)?;
        let kernel = Kernel::new(Shader::Encode).with("FOR_TEXTURE", stride.is_some());
        self.pass(
            &kernel,
            &[&job, &*self.srgb_table()?, &colors.buffer, &rows, &bytes],
            items,
        )?;
        Ok(bytes)
    }
}

impl Shade for Session<'_> {
    type Colors = Colors;

    fn shade(&self, samples: &Samples, shading: &Shading) -> Result<Colors> {
        let colorings = self.colorings(shading, samples.layout, samples.highest)?;
        let [recipe, palette, extras] = &colorings.buffers;
        let colors = self.colors(samples.len)?;
        let items = self.uniform(&(samples.len as u32))?;
        let buffers = [
            &items,
            &samples.buffer,
            &self.has_lost_work,
            recipe,
            palette,
            extras,
            &colors.buffer,
        ];
        self.pass(
            &colorings.kernel(Shader::Shade, samples),
            &buffers,
            samples.len,
        )?;
        Ok(colors)
    }

    fn average(&self, mut passes: impl ExactSizeIterator<Item = Result<Colors>>) -> Result<Colors> {
        let mut sums = None;
        let mut count = 0;
        while let Some(colors) = passes.next() {
            let colors = colors?;
            count += 1;
            let is_last = passes.len() == 0;
            let sums = match &sums {
                Some(sums) => sums,
                None => sums.insert(self.storage(size_of::<[u32; 4]>() * colors.len)?),
            };
            let job = self.uniform(&Averaging {
                items: colors.len as u32,
                passes: count,
                is_last: is_last.into(),
            })?;
            self.pass(
                &Kernel::new(Shader::Average),
                &[&job, &colors.buffer, sums],
                colors.len,
            )?;
            if is_last {
                return Ok(colors);
            }
        }
        self.colors(0)
    }

    fn read_linear(&self, colors: Colors) -> Result<Vec<Linear>> {
        let bytes = colors.len * size_of::<Linear>();
        self.read_bytes(&colors.buffer, bytes, |bytes| {
            bytemuck::cast_slice(bytes).to_vec()
        })
    }

    fn read_rgb<T>(
        &self,
        colors: &Colors,
        width: u32,
        rows: &[OutputRow],
        take: impl FnOnce(Cow<'_, [u8]>) -> T,
    ) -> Result<T> {
        let bytes = self.encode_rows(colors, width, rows, None)?;
        self.read_bytes(&bytes, 3 * width as usize * rows.len(), |rgb| {
            take(rgb.into())
        })
    }
}
