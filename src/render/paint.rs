//! Bands of a still image, sampled and coloured.

use super::{Layout, Plan, Renderer, adaptive, coordinates::grid, runs_out, trace};
use crate::{
    color::{Landscape, Linear, Shading, Sum, detail_needed, encode_row},
    control::Control,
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

impl Renderer {
    /// Makes the whole-image decisions, and readies the device.
    pub(crate) fn painter(&self, scene: &Scene, channels: Channels, control: &Control) -> Result<Painter<'_>> {
        scene.validate()?;
        let landscape = Landscape::of(scene);
        let mut viewport = scene.viewport();
        if let Some(landscape) = landscape {
            if channels.field.is_some() || self.traces_edges {
                return Err(bad_input!(
                    "relief moves pixels off their grid, so it gives no counts and cannot trace edges; write a picture"
                ));
            }
            memory::require(scene.size.area() * 16, "a relief of this size", "lower the size")?;
            viewport.size = landscape.reach();
        }
        // The window has a notice of its own for this.
        if let Some(precision) = runs_out(scene).filter(|_| !self.is_continuous) {
            self.warn(format!(
                "precision {precision} has run out: neighbouring pixels fall on the same number; use --precision auto"
            ));
        }
        self.forget_orbit();
        let limit = self.limit(scene, control)?;
        let side = match scene.samples {
            Samples::Grid(side) => side,
            Samples::Auto => 2,
        };
        let plan = self.plan(scene, viewport, limit, scene.size.area() as f64 * f64::from(side * side), control)?;
        let shading = channels
            .color
            .then(|| self.tone(scene, limit, control))
            .transpose()?
            .map(|tone| Shading::new(scene, limit, tone));
        let layout = Layout::new(scene, self.shortcuts, self.traces_edges);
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
        if self.plan.gpu().is_some() { (self.plan.batch() / self.layout.pixels_a_band()).max(1) } else { 1 }
    }

    /// One strip for each of `bands`, on the calling thread. Progress counts bands.
    pub fn paint(&self, bands: &[usize], control: &Control) -> Result<Vec<Strip>> {
        let width = self.layout.size.width as usize;
        let rows: Vec<u32> = bands.iter().flat_map(|&band| self.layout.rows(band)).collect();
        let heights: Vec<usize> = bands.iter().map(|&band| self.layout.rows(band).len()).collect();
        let sample = |offsets: Points, detail: Detail| match self.plan.renderer.traces_edges {
            true => trace::sample(&self.plan, &offsets, width, &heights, detail, control),
            false => self.plan.sample(offsets, detail, control),
        };
        let colors_centers =
            self.shading.is_some() && self.landscape.is_none() && matches!(self.samples, Samples::ONE | Samples::Auto);
        let centers = match self.channels.field.max(colors_centers.then_some(self.color_detail)) {
            Some(detail) => sample(grid(&self.plan.viewport, &rows, [0, 0], 1), detail)?,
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
                (Some(landscape), _) => self.draw_landscape(&landscape, shading, control)?,
                (None, Samples::ONE) => shade(&centers),
                (None, Samples::Auto) => {
                    let more = |offsets| Ok(shade(&self.plan.sample(offsets, self.color_detail, control)?));
                    adaptive::refine(shade(&centers), self.layout.size, &rows, &heights, more)?
                }
                (None, Samples::Grid(side)) => average(side, |at| {
                    Ok(shade(&sample(grid(&self.plan.viewport, &rows, at, side), self.color_detail)?))
                })?,
            };
            strip.rgb = vec![0; 3 * colors.len()];
            for ((colors, bytes), &row) in colors.chunks(width).zip(strip.rgb.chunks_mut(3 * width)).zip(&rows) {
                encode_row::<3>(colors, shading.dither_row(row), bytes);
            }
        }
        if self.channels.field.is_some() {
            strip.field = centers;
        }
        control.advance(bands.len() as u64);
        if bands.len() == 1 {
            return Ok(vec![strip]);
        }
        let starts = heights.iter().scan(0, |start, rows| Some(std::mem::replace(start, *start + rows * width)));
        Ok(starts.zip(&heights).map(|(start, rows)| strip.slice(start..start + rows * width)).collect())
    }

    /// The whole image. Its columns are independent, but for a neighbour's height on each side.
    fn draw_landscape(&self, landscape: &Landscape, shading: &Shading, control: &Control) -> Result<Vec<Linear>> {
        let (width, rows) = (self.layout.size.width as usize, landscape.ground().height);
        let side = if let Samples::Grid(side) = self.samples { side } else { 3 };
        let firsts: Vec<usize> = (0..width).step_by(RELIEF_COLUMNS).collect();
        control.begin("relief", firsts.len() as u64);
        let draw = |&first: &usize| {
            let columns = RELIEF_COLUMNS.min(width - first) + 2;
            let colors = average(side, |at| {
                let [across, down] = at.map(|sample| (f64::from(sample) + 0.5) / f64::from(side));
                let row = |y: u32| (0..columns).map(move |x| [(first + x) as f64 - 1.0 + across, f64::from(y) + down]);
                let field = self.plan.sample(
                    (0..rows).flat_map(row).map(|at| landscape.offset_at(at)).collect(),
                    self.color_detail,
                    control,
                )?;
                Ok(landscape.draw(&field, &shading.shade(&field), columns, down, &shading.tone))
            })?;
            control.advance(1);
            Ok((columns, colors))
        };
        let parts: Vec<(usize, Vec<Linear>)> = firsts.par_iter().map(draw).collect::<Result<_>>()?;
        let row =
            |y: usize| parts.iter().flat_map(move |(columns, colors)| &colors[y * columns + 1..(y + 1) * columns - 1]);
        Ok((0..self.layout.size.height as usize).flat_map(row).copied().collect())
    }
}

/// The mean of `side`×`side` passes. One pass is held at a time, so memory does not grow with `side`.
fn average(side: u32, pass: impl Fn([u32; 2]) -> Result<Vec<Linear>>) -> Result<Vec<Linear>> {
    let mut sums = Vec::new();
    for sample in 0..side * side {
        let colors = pass([sample % side, sample / side])?;
        sums.resize(colors.len(), Sum::default());
        sums.iter_mut().zip(colors).for_each(|(sum, color)| sum.add(color));
    }
    Ok(sums.iter().map(Sum::mean).collect())
}
