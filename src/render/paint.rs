//! Bands of a still image, sampled and coloured on either back end.

use super::{Decisions, Job, Layout, Plan, Processor, SampleMemo, grid::Subsample, trace};
use crate::{
    color::{Landscape, Shading, detail_needed, encode_wide_row},
    error::{Result, bad_input},
    field::{Channels, Depth, Detail, Field, Strip},
    gpu::Gpu,
    memory,
    pipeline::{Backend, Columns, GPU_BATCH, OutputRow, Pattern, View, adaptive},
    scene::{Samples, Scene},
};
use std::{borrow::Cow, ops::Range};

/// A GPU gets an image in at least this many groups of bands, so that one can run while another is stored.
const FEWEST_GROUPS: usize = 4;

pub(crate) struct Painter<'a> {
    pub plan: Plan<'a>,
    pub layout: Layout,
    /// For a view that will be coloured again.
    pub memo: Option<&'a SampleMemo>,
    channels: Channels,
    pub(super) shading: Option<Shading>,
    pub(super) landscape: Option<Landscape>,
    pub(super) samples: Samples,
    pub(super) color_detail: Detail,
    columns: PixelColumns,
    /// Those of the plan's `gpu_view`.
    gpu_columns: Option<PixelColumns>,
}

/// The columns that all bands of one view share.
struct PixelColumns {
    centers: Columns,
    /// For adaptive sampling.
    fine: Option<Columns>,
}

impl PixelColumns {
    fn new(view: &View, width: u32, is_adaptive: bool) -> Self {
        let in_pixel =
            |x: u32| Subsample::all(adaptive::SIDE).map(move |sample| sample.offset(x, width));
        Self {
            centers: Subsample::CENTER.columns(view, width),
            fine: is_adaptive.then(|| view.columns((0..width).flat_map(in_pixel).collect())),
        }
    }
}

/// Some bands, one after another. What the channels leave out is empty.
pub(crate) struct Painted<B: Backend> {
    pub colors: Option<B::Colors>,
    pub field: Field,
}

impl<'a> Job<'a> {
    /// Makes the whole-image decisions, and readies the device.
    pub fn painter(&self, scene: &Scene, channels: Channels) -> Result<Painter<'a>> {
        self.painter_by(
            &self.decide(scene, channels.color.is_some())?,
            scene,
            channels,
        )
    }

    pub fn painter_by(
        &self,
        decisions: &Decisions,
        scene: &Scene,
        channels: Channels,
    ) -> Result<Painter<'a>> {
        let renderer = self.renderer;
        let landscape = Landscape::of(scene);
        let mut viewport = scene.viewport();
        if let Some(landscape) = landscape {
            if channels.field.is_some() || renderer.traces_edges {
                return Err(bad_input!(
                    "relief moves pixels off their grid, so it gives no counts and cannot trace edges; write a picture"
                ));
            }
            memory::require(
                scene.size.area() * 16,
                "a relief of this size",
                "lower the size",
            )?;
            viewport.size = landscape.reach();
        }
        let limit = decisions.arithmetic.limit;
        self.choose_device_for(scene, limit)?;
        let plan = self.plan(scene, viewport, decisions.arithmetic)?;
        let is_adaptive = channels.color.is_some() && scene.samples == Samples::Auto;
        let columns_of = |view: &View| PixelColumns::new(view, scene.size.width, is_adaptive);
        Ok(Painter {
            layout: Layout::new(scene, renderer.shortcuts, renderer.traces_edges),
            memo: None,
            channels,
            shading: channels.color.map(|depth| {
                Shading::for_depth(
                    scene,
                    limit,
                    decisions.tone.clone().unwrap_or_default(),
                    depth,
                )
            }),
            landscape,
            samples: scene.samples,
            color_detail: detail_needed(scene),
            columns: columns_of(&plan.view),
            gpu_columns: plan.gpu_view.as_ref().map(columns_of),
            plan,
        })
    }
}

impl Painter<'_> {
    pub fn depth(&self) -> Depth {
        self.channels.color.unwrap_or_default()
    }

    fn columns_for<B: Backend>(&self, _: &B) -> &PixelColumns {
        self.gpu_columns
            .as_ref()
            .filter(|_| B::IS_GPU)
            .unwrap_or(&self.columns)
    }

    /// How many bands to give [`Self::paint`] at once.
    pub fn bands_at_once(&self) -> usize {
        self.plan.gpu().map_or(1, |gpu| self.bands_for(gpu))
    }

    pub(super) fn bands_for(&self, gpu: &Gpu) -> usize {
        // Adaptive sampling takes the most memory: five samples with distances for each pixel.
        let pixels = GPU_BATCH.min(gpu.largest_binding() as usize / 128);
        let overlapping = self
            .layout
            .bands()
            .div_ceil(FEWEST_GROUPS)
            .max(pixels / FEWEST_GROUPS / self.layout.pixels_a_band());
        (pixels / self.layout.pixels_a_band())
            .min(overlapping)
            .max(1)
    }

    /// One strip for each of `bands`, on the calling thread. Progress counts bands.
    pub fn paint(&self, bands: &[usize]) -> Result<Vec<Strip>> {
        let strips = match self.landscape.as_ref().zip(self.shading.as_ref()) {
            Some((landscape, shading)) => vec![Strip {
                rgb: self.draw_relief(landscape, shading)?,
                field: Field::default(),
            }],
            None => self
                .plan
                .job
                .on_device(|processor| self.strips_by(processor, bands))?,
        };
        self.plan.job.control.advance(bands.len() as u64);
        Ok(strips)
    }

    pub(super) fn strips_by(
        &self,
        processor: Processor<'_>,
        bands: &[usize],
    ) -> Result<Vec<Strip>> {
        self.plan.job.run_on(
            processor,
            |gpu| self.strips(gpu, bands),
            |cpu| self.strips(cpu, bands),
        )
    }

    /// The rows of the bands, and how each is made from their colours.
    pub fn output_rows(&self, bands: &[usize]) -> Vec<(u32, OutputRow)> {
        let dither = |row: u32| self.shading.as_ref()?.dither_row(row);
        let rows = bands.iter().flat_map(|&band| self.layout.rows(band));
        (0..)
            .zip(rows)
            .map(|(source, row)| {
                (
                    row,
                    OutputRow {
                        source,
                        dither: dither(row),
                    },
                )
            })
            .collect()
    }

    fn strips<B: Backend>(&self, backend: &B, bands: &[usize]) -> Result<Vec<Strip>> {
        let width = self.layout.size.width;
        let Painted { colors, field } = self.paint_on(backend, bands)?;
        let bytes = self.depth().bytes_a_pixel();
        let split = |rgb: Cow<'_, [u8]>| {
            if bands.len() == 1 {
                return vec![Strip {
                    rgb: rgb.into_owned(),
                    field,
                }];
            }
            let mut end = 0;
            let strip = |&band: &usize| {
                let start = end;
                end += self.layout.rows(band).len() * width as usize;
                Strip {
                    rgb: rgb
                        .get(bytes * start..bytes * end)
                        .unwrap_or_default()
                        .to_vec(),
                    field: field.slice(start..end),
                }
            };
            bands.iter().map(strip).collect()
        };
        let Some(colors) = colors else {
            return Ok(split(Cow::default()));
        };
        let rows: Vec<OutputRow> = self
            .output_rows(bands)
            .into_iter()
            .map(|(_, row)| row)
            .collect();
        self.read(backend, colors, width, &rows, split)
    }

    /// Gives `take` the bytes of the colours, whose `rows` are all of them in order.
    pub(super) fn read<B: Backend, T>(
        &self,
        backend: &B,
        colors: B::Colors,
        width: u32,
        rows: &[OutputRow],
        take: impl FnOnce(Cow<'_, [u8]>) -> T,
    ) -> Result<T> {
        if self.depth() == Depth::Eight {
            return backend.read_rgb(&colors, width, rows, take);
        }
        let mut bytes = Vec::new();
        encode_wide_row(
            &backend.read_linear(colors)?[..width as usize * rows.len()],
            &mut bytes,
        );
        Ok(take(bytes.into()))
    }

    pub(super) fn sample<B: Backend>(
        &self,
        backend: &B,
        pattern: Pattern,
        detail: Detail,
    ) -> Result<B::Samples> {
        let view = self.plan.view_for(backend);
        match self.memo {
            Some(memo) => memo.sample(backend, view, pattern, detail),
            None => backend.sample(view, &[pattern], detail),
        }
    }

    /// The colours stay with the back end. A relief has no bands to paint.
    pub fn paint_on<B: Backend>(&self, backend: &B, bands: &[usize]) -> Result<Painted<B>> {
        let bands: Vec<Range<u32>> = bands.iter().map(|&band| self.layout.rows(band)).collect();
        let columns = self.columns_for(backend);
        let centers = |detail: Detail| {
            self.sample_bands(backend, &columns.centers, Subsample::CENTER, &bands, detail)
        };
        // A field that goes with colours has their measures too.
        let wanted = self.channels.field.map(|wanted| match self.shading {
            Some(_) if wanted.fractions => wanted.with(self.color_detail),
            _ => wanted,
        });
        let own_field = || {
            wanted.map_or(Ok(Field::default()), |detail| {
                backend.take(centers(detail)?)
            })
        };
        let Some(shading) = &self.shading else {
            return Ok(Painted {
                colors: None,
                field: own_field()?,
            });
        };

        let detail = self.color_detail.with(wanted.unwrap_or(Detail::COUNTS));
        let (colors, field) = match (self.samples, &columns.fine) {
            (_, Some(fine_columns)) => {
                self.adapt(backend, fine_columns, &bands, detail, shading)?
            }
            (Samples::Grid(side @ 2..), _) => {
                (self.average(backend, &bands, side, shading)?, own_field()?)
            }
            _ => {
                let samples = centers(detail)?;
                let colors = backend.shade(&samples, shading)?;
                (
                    colors,
                    self.channels
                        .field
                        .map_or(Ok(Field::default()), |_| backend.take(samples))?,
                )
            }
        };
        Ok(Painted {
            colors: Some(colors),
            field,
        })
    }

    /// One sample in each pixel of some bands: in `columns`, and `down` each row.
    fn sample_bands<B: Backend>(
        &self,
        backend: &B,
        columns: &Columns,
        down: Subsample,
        bands: &[Range<u32>],
        detail: Detail,
    ) -> Result<B::Samples> {
        let up = |row: u32| down.up(row, self.layout.size.height);
        let rows: Vec<Vec<f64>> = bands
            .iter()
            .map(|rows| rows.clone().map(up).collect())
            .collect();
        self.sample_rows(backend, columns, &rows, detail)
    }

    /// `bands` has the upward offsets of each band's rows.
    fn sample_rows<B: Backend>(
        &self,
        backend: &B,
        columns: &Columns,
        bands: &[Vec<f64>],
        detail: Detail,
    ) -> Result<B::Samples> {
        let view = self.plan.view_for(backend);
        let pattern = view.grid(columns, &bands.concat());
        if self.plan.job.renderer.traces_edges {
            let heights: Vec<usize> = bands.iter().map(Vec::len).collect();
            return trace::sample(backend, view, &pattern, &heights, detail);
        }
        self.sample(backend, pattern, detail)
    }

    /// The mean of `side`×`side` samples a pixel.
    fn average<B: Backend>(
        &self,
        backend: &B,
        bands: &[Range<u32>],
        side: u32,
        shading: &Shading,
    ) -> Result<B::Colors> {
        let mut columns = None;
        backend.average((0..side * side).map(|pass| {
            let down = Subsample {
                index: pass % side,
                side,
            };
            let across = Subsample {
                index: pass / side,
                side,
            };
            columns.take_if(|_| down.index == 0);
            let columns = columns.get_or_insert_with(|| {
                across.columns(self.plan.view_for(backend), self.layout.size.width)
            });
            backend.shade(
                &self.sample_bands(backend, columns, down, bands, self.color_detail)?,
                shading,
            )
        }))
    }

    /// The colours by adaptive sampling, and the field at the pixels' centres if that is wanted.
    fn adapt<B: Backend>(
        &self,
        backend: &B,
        fine_columns: &Columns,
        bands: &[Range<u32>],
        detail: Detail,
        shading: &Shading,
    ) -> Result<(B::Colors, Field)> {
        let view = self.plan.view_for(backend);
        let size = self.layout.size;
        // With the rows above and below each band, no pixel depends on where the bands are cut.
        let up = |row: u32| {
            Subsample::CENTER.up(row.saturating_sub(1).min(size.height - 1), size.height)
        };
        let padded: Vec<Vec<f64>> = bands
            .iter()
            .map(|rows| (rows.start..rows.end + 2).map(up).collect())
            .collect();
        let mut own_rows = Vec::new();
        for (band, rows) in (0..).zip(bands) {
            let first = own_rows.len() as u32 + 2 * band + 1;
            own_rows.extend(first..first + rows.len() as u32);
        }
        let centers =
            self.sample_rows(backend, &self.columns_for(backend).centers, &padded, detail)?;
        let mut estimates =
            backend.find_detail(&backend.shade(&centers, shading)?, size.width, &own_rows)?;

        let mut fine_rows = Vec::new();
        for row in bands.iter().cloned().flatten() {
            let start = fine_rows.len();
            fine_rows
                .extend(Subsample::all(adaptive::SIDE).map(|sample| sample.up(row, size.height)));
            // The lower half takes mirrored samples, so that a mirrored picture is the same picture.
            if 2 * row >= size.height {
                fine_rows[start..].reverse();
            }
        }
        let fine_grid = view.grid(fine_columns, &fine_rows);
        for set in 0..adaptive::SIDE {
            let Some(positions) = backend.next_samples(&estimates, set)? else {
                break;
            };
            let samples = match self.memo {
                Some(memo) => {
                    memo.sample_at(backend, view, &fine_grid, &positions, self.color_detail)?
                }
                None => backend.sample_at(view, &fine_grid, &positions, self.color_detail)?,
            };
            backend.refine(&mut estimates, set, &backend.shade(&samples, shading)?)?;
        }

        let field = match self.channels.field {
            Some(_) => {
                let own_pixels: Vec<u32> = own_rows
                    .iter()
                    .flat_map(|row| row * size.width..(row + 1) * size.width)
                    .collect();
                backend.take(centers)?.select(&own_pixels)
            }
            None => Field::default(),
        };
        Ok((B::into_colors(estimates), field))
    }
}
