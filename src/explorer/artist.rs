//! Draws an order in stages: what is known, then coarse to fine, then antialiased by the same
//! painter that writes files.

use super::{
    sheet::Sheet,
    worker::{Link, Order, Picture, Quality},
};
use crate::{
    color::{Shading, Tone, detail_needed, encode_row},
    control::Control,
    cpu::vectorized,
    error::{Error, Result},
    field::{Channels, Detail, rows_reversed},
    jobs::Report,
    render::{Device, Plan, Renderer, in_order, tone_probes},
    scene::{Samples, Scene, Size},
};
use egui::{Color32, ColorImage};
use rayon::prelude::*;
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

/// The time between pictures while the view moves, and once it has long been still.
const SLICE: [Duration; 2] = [Duration::from_millis(24), Duration::from_millis(500)];
/// Antialiasing waits until the view has been still for this long.
const IDLE: Duration = Duration::from_millis(250);
const FEWEST_SAMPLES: usize = 256;
const COLOR: Channels = Channels { color: true, field: None };

#[derive(Default)]
pub(super) struct Artist {
    renderer: Option<(Device, Renderer)>,
    work: Option<Work>,
}

/// What outlasts an order.
struct Work {
    order: Arc<Order>,
    sheet: Sheet,
    detail: Detail,
    report: Option<Report>,
    /// The last automatic limit, the exponent of the view that it was found for, and whether that is this view.
    auto_limit: Option<(u32, i64, bool)>,
    /// How many samples take about half a slice.
    batch: usize,
}

impl Artist {
    /// Opens the device now, so that one that is missing is an error before the window opens.
    pub fn on(device: &Device) -> Result<Self> {
        let mut renderer = Renderer::new(device.clone())?;
        renderer.is_continuous = true;
        Ok(Self { renderer: Some((device.clone(), renderer)), work: None })
    }

    pub fn take_warnings(&self) -> Vec<String> {
        self.renderer.iter().flat_map(|(_, renderer)| renderer.take_warnings()).collect()
    }

    pub fn draw(&mut self, order: &Arc<Order>, link: &Link, control: &Control) -> Result<()> {
        if self.renderer.as_ref().is_none_or(|(device, _)| *device != order.device) {
            *self = Self::on(&order.device)?;
        }
        let Some((_, renderer)) = &self.renderer else { return Ok(()) };
        let stage = Stage { order, renderer, link, control, began: Instant::now() };
        let outcome = if order.scene.relief {
            stage.draw_relief()
        } else {
            let work = Work::after(self.work.take(), order);
            stage.draw_flat(self.work.insert(work))
        };
        // A GPU that failed is opened afresh for the next order.
        outcome.inspect_err(|error| drop(self.renderer.take_if(|_| matches!(error, Error::Device(_)))))
    }
}

impl Work {
    fn after(previous: Option<Self>, order: &Arc<Order>) -> Self {
        let (scene, order, viewport) = (&order.scene, Arc::clone(order), order.scene.viewport());
        // With fractions always at hand, a change of colouring iterates nothing.
        let detail = if scene.is_fixed() { Detail::Counts } else { detail_needed(scene).max(Detail::Smooth) };
        if let Some(work) = previous.filter(|work| work.order.shares_formula_with(&order)) {
            if work.sheet.viewport == viewport && work.detail >= detail {
                return Self { order, ..work };
            }
            let moved = (work.detail == detail).then(|| work.sheet.moved_to(&viewport, !order.is_for_comparing));
            if let Some(sheet) = moved.flatten() {
                let auto_limit = work.auto_limit.map(|(limit, exponent, _)| (limit, exponent, false));
                return Self { order, sheet, auto_limit, ..work };
            }
        }
        let sheet = Sheet::blank(viewport, detail);
        Self { order, sheet, detail, report: None, auto_limit: None, batch: FEWEST_SAMPLES }
    }
}

/// One order being drawn.
struct Stage<'a> {
    order: &'a Arc<Order>,
    renderer: &'a Renderer,
    link: &'a Link,
    control: &'a Control,
    began: Instant,
}

impl Stage<'_> {
    fn slice(&self) -> Duration {
        (self.began.elapsed() / 5).clamp(SLICE[0], SLICE[1])
    }

    fn draw_flat(&self, work: &mut Work) -> Result<()> {
        let (scene, exponent) = (&self.order.scene, work.sheet.viewport.exponent);
        // A neighbouring view's limit does until the picture is sharp, but not for long in a zoom.
        if let Some((guess, found_at, false)) = work.auto_limit.filter(|_| scene.iterations.is_none()) {
            if (exponent - found_at).abs() < 2 {
                let report = self.sharpen(work, guess)?;
                self.link.publish(self.picture_of(work, &report, None, Quality::Rough));
                self.link.rest(Duration::ZERO)?;
            }
            work.auto_limit = Some((guess, exponent, false));
        }
        let limit = match (scene.iterations, work.auto_limit) {
            (Some(limit), _) | (None, Some((limit, _, true))) => limit,
            _ => work.auto_limit.insert((self.renderer.limit(scene, self.control)?, exponent, true)).0,
        };
        let report = self.sharpen(work, limit)?;
        let quality = if self.order.is_for_comparing { Quality::Finished } else { Quality::Sharp };
        let picture = self.picture_of(work, &report, None, quality);
        self.link.publish(picture.clone());
        if self.order.is_for_comparing {
            return Ok(());
        }
        self.control.begin("antialiasing", 0);
        self.link.rest(IDLE)?;
        if scene.samples == Samples::ONE {
            let tone = self.renderer.tone(scene, limit, self.control)?;
            self.link.publish(self.picture_of(work, &report, Some(tone), Quality::Finished));
            return Ok(());
        }
        self.antialias(picture, limit)
    }

    /// Gives every pixel its sample, publishing as it goes.
    fn sharpen(&self, work: &mut Work, limit: u32) -> Result<Report> {
        if let Some(report) = work.report.clone().filter(|done| done.limit == limit && work.sheet.sharpness() == 1.0) {
            return Ok(report);
        }
        let (scene, viewport) = (&self.order.scene, work.sheet.viewport.clone());
        let plan = self.renderer.plan(scene, viewport, limit, f64::MAX, self.control)?;
        let report = work.report.insert(Report::of(&plan)).clone();
        work.sheet.adopt(limit, plan.task.precision);
        self.control.begin("refining", scene.size.area());
        self.control.advance((work.sheet.sharpness() * scene.size.area() as f64) as u64);
        let (mut sweep, mut published) = (work.sheet.sweep_from(self.link.focus()), Instant::now());
        while let Some(batch) = work.sheet.next_batch(&mut sweep, work.batch) {
            if published.elapsed() > self.slice() {
                self.link.publish(self.picture_of(work, &report, None, Quality::Rough));
                self.link.rest(Duration::ZERO)?;
                published = Instant::now();
            }
            let (began, count) = (Instant::now(), batch.pixels.len());
            let offsets = work.sheet.offsets_of(&batch);
            let samples = plan.sample_in_parallel(&offsets, work.detail, chunk_size(&plan, count), self.control);
            let affordable = count as f64 * (self.slice() / 2).div_duration_f64(began.elapsed());
            if samples.is_err() {
                work.batch = (work.batch / 4).max(FEWEST_SAMPLES);
            } else if 2 * count >= work.batch {
                work.batch = (affordable as usize).clamp(FEWEST_SAMPLES, 4 * work.batch).min(1 << 20);
            }
            work.sheet.store(&batch, &samples?);
            self.control.advance(count as u64);
        }
        Ok(report)
    }

    /// Without a `tone`, it is read off the sheet, so that nothing is iterated.
    fn picture_of(&self, work: &Work, report: &Report, tone: Option<Tone>, quality: Quality) -> Picture {
        const ROWS: usize = 8;
        let (scene, sheet) = (&self.order.scene, &work.sheet);
        let tone = tone.or_else(|| tone_probes(scene).map(|probes| Tone::measure(&sheet.near(&probes))));
        let (shading, width) = (Shading::new(scene, report.limit, tone.unwrap_or_default()), scene.size.width as usize);
        let mut image = ColorImage::filled([width, scene.size.height as usize], Color32::BLACK);
        image.as_raw_mut().par_chunks_mut(4 * width * ROWS).enumerate().for_each(|(part, bytes)| {
            let first = part * ROWS * width;
            let field = sheet.field.slice(first..first + bytes.len() / 4);
            let colors = vectorized(
                #[inline(always)]
                || shading.shade(&field),
            );
            for (row, (colors, bytes)) in colors.chunks(width).zip(bytes.chunks_mut(4 * width)).enumerate() {
                encode_row::<4>(colors, shading.dither_row((part * ROWS + row) as u32), bytes);
            }
        });
        Picture {
            order: Arc::clone(self.order),
            viewport: sheet.viewport.clone(),
            image: Arc::new(image),
            counts: sheet.field.counts.as_slice().into(),
            quality,
            report: report.clone(),
        }
    }

    /// Replaces the picture band by band, nearest the focus first.
    fn antialias(&self, mut picture: Picture, limit: u32) -> Result<()> {
        let scene = Scene { iterations: Some(limit), ..self.order.scene.clone() };
        let painter = self.renderer.painter(&scene, COLOR, self.control)?;
        let (layout, [width, height]) = (painter.layout, picture.image.resolution());
        let focus_row = (height as f64 / 2.0 - self.link.focus()[1]) as u32;
        let mut bands: Vec<usize> = (0..layout.bands()).collect();
        bands.sort_by_key(|&band| layout.rows(band).start.abs_diff(focus_row));
        let groups: Vec<&[usize]> = bands.chunks(painter.bands_at_once()).collect();
        self.control.begin("antialiasing", bands.len() as u64);
        let mut published = Instant::now();
        let paint = |group: &&[usize]| Ok((group.to_vec(), painter.paint(group, self.control)?));
        in_order(&groups, groups.len(), paint, |(bands, strips)| {
            let pixels = Arc::make_mut(&mut picture.image).as_raw_mut();
            for (band, strip) in bands.into_iter().zip(strips) {
                let rows = layout.rows(band);
                copy_rgb(&strip.rgb, &mut pixels[4 * width * rows.start as usize..]);
                if layout.has_twin(band) {
                    let twin = &mut pixels[4 * width * (height - rows.end as usize)..];
                    copy_rgb(&rows_reversed(&strip.rgb, 3 * width), twin);
                }
            }
            if published.elapsed() > self.slice() {
                self.link.publish(picture.clone());
                published = Instant::now();
            }
            self.link.rest(Duration::ZERO)
        })?;
        self.link.publish(Picture { quality: Quality::Finished, ..picture });
        Ok(())
    }

    /// A landscape's samples do not lie on the flat view's grid, so it is drawn whole, small at first.
    fn draw_relief(&self) -> Result<()> {
        let scene = &self.order.scene;
        let iterations = Some(self.renderer.limit(scene, self.control)?);
        let stages = [(4, Samples::ONE, Quality::Rough), (1, Samples::ONE, Quality::Sharp)];
        let rehearsals = stages.into_iter().take(if scene.samples == Samples::ONE { 1 } else { 2 });
        for (shrink, samples, quality) in rehearsals.chain([(1, scene.samples, Quality::Finished)]) {
            let size = Size::new(scene.size.width.div_ceil(shrink), scene.size.height.div_ceil(shrink));
            let painter =
                self.renderer.painter(&Scene { size, samples, iterations, ..scene.clone() }, COLOR, self.control)?;
            let rgb = painter.whole(self.control)?.rgb;
            self.link.publish(Picture {
                order: Arc::clone(self.order),
                viewport: scene.viewport(),
                image: Arc::new(ColorImage::from_rgb([size.width as usize, size.height as usize], &rgb)),
                counts: Arc::default(),
                quality,
                report: Report::of(&painter.plan),
            });
            if quality != Quality::Finished {
                self.link.rest(Duration::ZERO)?;
            }
        }
        Ok(())
    }
}

/// A GPU takes a batch whole. Each CPU thread gets a few parts of it.
fn chunk_size(plan: &Plan<'_>, samples: usize) -> usize {
    let parts = if plan.gpu().is_some() { 1 } else { 3 * rayon::current_num_threads() };
    (samples / parts).clamp(64, plan.batch())
}

fn copy_rgb(rgb: &[u8], rgba: &mut [u8]) {
    for (from, to) in rgb.as_chunks::<3>().0.iter().zip(rgba.as_chunks_mut::<4>().0) {
        to[..3].copy_from_slice(from);
    }
}
