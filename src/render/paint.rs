//! Bands of a still image, sampled and coloured.

use super::{Decisions, Job, Layout, Plan, adaptive, coordinates::grid, trace};
use crate::{
    color::{Landscape, Linear, Shading, Sum, detail_needed, encode_row},
    cpu::vectorized,
    error::{Result, bad_input},
    field::{Channels, Detail, Field, Points, Strip},
    memory,
    scene::{Samples, Scene},
};
use rayon::prelude::*;

/// Columns of a landscape that one thread draws at a time.
const RELIEF_COLUMNS: usize = 48;

pub(crate) struct Painter<'a> {
    pub plan: Plan<'a>,
    pub layout: Layout,
    pub channels: Channels,
    shading: Option<Shading>,
    landscape: Option<Landscape>,
    samples: Samples,
    color_detail: Detail,
}

impl<'a> Job<'a> {
    /// Makes the whole-image decisions, and readies the device.
    pub fn painter(&self, scene: &Scene, channels: Channels) -> Result<Painter<'a>> {
        self.painter_by(&self.decide(scene, channels.color)?, scene, channels)
    }

    pub fn painter_by(
        &self,
        decisions: &Decisions,
        scene: &Scene,
        channels: Channels,
    ) -> Result<Painter<'a>> {
        let landscape = Landscape::of(scene);
        let mut viewport = scene.viewport();
        if let Some(landscape) = landscape {
            if channels.field.is_some() || self.renderer.traces_edges {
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
        self.choose_device_for(scene, limit);
        let plan = self.plan(scene, viewport, decisions.arithmetic)?;
        let shading = channels
            .color
            .then(|| Shading::new(scene, limit, decisions.tone.clone().unwrap_or_default()));
        let layout = Layout::new(scene, self.renderer.shortcuts, self.renderer.traces_edges);
        Ok(Painter {
            plan,
            layout,
            channels,
            shading,
            landscape,
            samples: scene.samples,
            color_detail: detail_needed(scene),
        })
    }
}

impl Painter<'_> {
    /// How many bands to give [`Self::paint`] at once.
    pub fn bands_at_once(&self) -> usize {
        if self.plan.gpu().is_some() {
            (self.plan.batch() / self.layout.pixels_a_band()).max(1)
        } else {
            1
        }
    }

    /// One strip for each of `bands`, on the calling thread. Progress counts bands.
    pub fn paint(&self, bands: &[usize]) -> Result<Vec<Strip>> {
        let width = self.layout.size.width as usize;
        let rows: Vec<u32> = bands
            .iter()
            .flat_map(|&band| self.layout.rows(band))
            .collect();
        let heights: Vec<usize> = bands
            .iter()
            .map(|&band| self.layout.rows(band).len())
            .collect();
        let is_adaptive =
            self.shading.is_some() && self.landscape.is_none() && self.samples == Samples::Auto;
        let margin = usize::from(is_adaptive);
        let sampled_heights: Vec<usize> =
            heights.iter().map(|height| height + 2 * margin).collect();
        let sampled_rows = match is_adaptive {
            true => adaptive::with_neighbours(
                bands.iter().map(|&band| self.layout.rows(band)),
                self.layout.size.height,
            ),
            false => rows.clone(),
        };
        let sample = |offsets: Points, detail: Detail| match self.plan.job.renderer.traces_edges {
            true => trace::sample(&self.plan, &offsets, width, &sampled_heights, detail),
            false => self.plan.sample(offsets, detail),
        };
        let colors_centers = self.shading.is_some()
            && self.landscape.is_none()
            && matches!(self.samples, Samples::ONE | Samples::Auto);
        let centers = match self
            .channels
            .field
            .max(colors_centers.then_some(self.color_detail))
        {
            Some(detail) => sample(grid(&self.plan.viewport, &sampled_rows, [0, 0], 1), detail)?,
            None => Field::default(),
        };
        let mut strip = Strip::default();
        if let Some(shading) = &self.shading {
            let shade = |field: &Field| {
                vectorized(
                    #[inline(always)]
                    || shading.shade(field),
                )
            };
            let colors = match (self.landscape, self.samples) {
                (Some(landscape), _) => self.draw_landscape(&landscape, shading)?,
                (None, Samples::ONE) => shade(&centers),
                (None, Samples::Auto) => {
                    let more = |offsets| Ok(shade(&self.plan.sample(offsets, self.color_detail)?));
                    adaptive::refine(&shade(&centers), self.layout.size, &rows, &heights, more)?
                }
                (None, Samples::Grid(side)) => average(side, |at| {
                    Ok(shade(&sample(
                        grid(&self.plan.viewport, &rows, at, side),
                        self.color_detail,
                    )?))
                })?,
            };
            strip.rgb = vec![0; 3 * colors.len()];
            for ((colors, bytes), &row) in colors
                .chunks(width)
                .zip(strip.rgb.chunks_mut(3 * width))
                .zip(&rows)
            {
                encode_row::<3>(colors, shading.dither_row(row), bytes);
            }
        }
        if self.channels.field.is_some() {
            let mut start = 0;
            for height in &sampled_heights {
                strip.field.append(
                    &centers.slice((start + margin) * width..(start + height - margin) * width),
                );
                start += height;
            }
        }
        self.plan.job.control.advance(bands.len() as u64);
        if bands.len() == 1 {
            return Ok(vec![strip]);
        }
        let starts = heights.iter().scan(0, |start, rows| {
            Some(std::mem::replace(start, *start + rows * width))
        });
        Ok(starts
            .zip(&heights)
            .map(|(start, rows)| strip.slice(start..start + rows * width))
            .collect())
    }

    /// The whole image. Its columns are independent, but for a neighbour's height on each side.
    fn draw_landscape(&self, landscape: &Landscape, shading: &Shading) -> Result<Vec<Linear>> {
        let (width, rows) = (self.layout.size.width as usize, landscape.ground().height);
        let side = if let Samples::Grid(side) = self.samples {
            side
        } else {
            3
        };
        let firsts: Vec<usize> = (0..width).step_by(RELIEF_COLUMNS).collect();
        self.plan.job.control.begin("relief", firsts.len() as u64);
        let draw = |&first: &usize| {
            let columns = RELIEF_COLUMNS.min(width - first) + 2;
            let colors = average(side, |at| {
                let [across, down] = at.map(|sample| (f64::from(sample) + 0.5) / f64::from(side));
                let row = |y: u32| {
                    (0..columns)
                        .map(move |x| [(first + x) as f64 - 1.0 + across, f64::from(y) + down])
                };
                let field = self.plan.sample(
                    (0..rows)
                        .flat_map(row)
                        .map(|at| landscape.offset_at(at))
                        .collect(),
                    self.color_detail,
                )?;
                Ok(landscape.draw(&field, &shading.shade(&field), columns, down, &shading.tone))
            })?;
            self.plan.job.control.advance(1);
            Ok((columns, colors))
        };
        let parts: Vec<(usize, Vec<Linear>)> =
            firsts.par_iter().map(draw).collect::<Result<_>>()?;
        let row = |y: usize| {
            parts
                .iter()
                .flat_map(move |(columns, colors)| &colors[y * columns + 1..(y + 1) * columns - 1])
        };
        Ok((0..self.layout.size.height as usize)
            .flat_map(row)
            .copied()
            .collect())
    }
}

/// The mean of `side`×`side` passes. One pass is held at a time, so memory does not grow with `side`.
fn average(side: u32, pass: impl Fn([u32; 2]) -> Result<Vec<Linear>>) -> Result<Vec<Linear>> {
    let mut sums = Vec::new();
    for sample in 0..side * side {
        let colors = pass([sample % side, sample / side])?;
        sums.resize(colors.len(), Sum::default());
        sums.iter_mut()
            .zip(colors)
            .for_each(|(sum, color)| sum.add(color));
    }
    Ok(sums.iter().map(Sum::mean).collect())
}
