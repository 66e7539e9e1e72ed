//! Draws an order in stages: what is known, then coarse to fine, then antialiased by the same
//! painter that writes files.

use super::{
    sheet::Sheet,
    store::{Bands, Image, Store},
    worker::{Link, Order, Picture, Quality},
};
use crate::{
    color::{Shading, Tone, detail_needed},
    control::Control,
    error::{Error, Result},
    field::{Channels, Detail},
    gpu::Gpu,
    jobs::Report,
    pipeline::CPU_BATCH,
    render::{
        Decisions, Device, Job, OrbitCache, Painter, Renderer, in_order, pixel_centers, tone_probes,
    },
    scene::{Samples, Scene, Size},
};
use egui::ColorImage;
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

/// The time between pictures while the view moves, and once it has long been still.
const SLICE: [Duration; 2] = [Duration::from_millis(24), Duration::from_millis(500)];
/// Antialiasing waits until the view has been still for this long.
const IDLE: Duration = Duration::from_millis(250);
const COLOR: Channels = Channels {
    color: true,
    field: None,
};

#[derive(Default)]
pub(super) struct Artist {
    renderer: Option<(Device, Renderer)>,
    orbits: Arc<OrbitCache>,
    /// The window's GPU, if the renderer is on it.
    resident: Option<Arc<Gpu>>,
    work: Option<Work>,
}

/// What outlasts an order.
struct Work {
    order: Arc<Order>,
    sheet: Sheet,
    report: Option<Report>,
    /// The last automatic limit, the exponent of the view that it was found for, and whether that is this view.
    auto_limit: Option<(u32, i64, bool)>,
    /// How many samples take about half a slice.
    batch: usize,
}

impl Artist {
    pub fn on(device: &Device, resident: Option<&Arc<Gpu>>) -> Result<Self> {
        let renderer = match resident {
            Some(gpu) => Renderer::on(device.clone(), Arc::clone(gpu)),
            None => Renderer::new(device.clone())?,
        };
        Ok(Self {
            orbits: OrbitCache::for_exploring(),
            renderer: Some((device.clone(), renderer)),
            resident: resident.cloned(),
            work: None,
        })
    }

    pub fn take_warnings(&self) -> Vec<String> {
        self.renderer
            .iter()
            .flat_map(|(_, renderer)| renderer.take_warnings())
            .collect()
    }

    pub fn draw(&mut self, order: &Arc<Order>, link: &Link, control: &Control) -> Result<()> {
        if self
            .renderer
            .as_ref()
            .is_none_or(|(device, _)| *device != order.device)
            || self.resident.as_ref() != order.resident_gpu()
        {
            *self = Self::on(&order.device, order.resident_gpu())?;
        }
        let Some((_, renderer)) = &self.renderer else {
            return Ok(());
        };
        let job = Job::with_orbits(renderer, control, &self.orbits).on_any_gpu();
        let stage = Stage {
            order,
            job,
            link,
            control,
            began: Instant::now(),
        };
        let outcome = if order.scene.relief {
            stage.draw_relief()
        } else {
            Work::after(self.work.take(), order)
                .and_then(|work| stage.draw_flat(self.work.insert(work)))
        };
        // A GPU that failed is opened afresh for the next order.
        outcome
            .inspect_err(|error| drop(self.renderer.take_if(|_| matches!(error, Error::Device(_)))))
    }
}

impl Work {
    fn after(previous: Option<Self>, order: &Arc<Order>) -> Result<Self> {
        let (scene, order, viewport) = (&order.scene, Arc::clone(order), order.scene.viewport());
        // With fractions always at hand, a change of colouring iterates nothing.
        let detail = if scene.is_fixed() {
            Detail::Counts
        } else {
            detail_needed(scene).max(Detail::Smooth)
        };
        if let Some(work) = previous.filter(|work| work.order.shares_formula_with(&order)) {
            let held = work.sheet.store.detail();
            if work.sheet.viewport == viewport && held >= detail {
                return Ok(Self { order, ..work });
            }
            let moved =
                (held == detail).then(|| work.sheet.moved_to(&viewport, !order.is_for_comparing));
            if let Some(sheet) = moved.transpose()?.flatten() {
                let auto_limit = work
                    .auto_limit
                    .map(|(limit, exponent, _)| (limit, exponent, false));
                return Ok(Self {
                    order,
                    sheet,
                    auto_limit,
                    ..work
                });
            }
        }
        let sheet = Sheet::blank(
            viewport,
            Store::members(order.resident_gpu(), scene.size, detail)?,
        );
        Ok(Self {
            order,
            sheet,
            report: None,
            auto_limit: None,
            batch: 0,
        })
    }
}

/// One order being drawn.
struct Stage<'a> {
    order: &'a Arc<Order>,
    job: Job<'a>,
    link: &'a Link,
    control: &'a Control,
    began: Instant,
}

impl Stage<'_> {
    fn slice(&self) -> Duration {
        (self.began.elapsed() / 5).clamp(SLICE[0], SLICE[1])
    }

    /// The window has a notice of its own for a precision that has run out, so it decides for itself.
    fn painter(&self, scene: &Scene, limit: u32, channels: Channels) -> Result<Painter<'_>> {
        let decisions = Decisions {
            arithmetic: self.job.arithmetic(scene, limit),
            tone: self.job.tone(scene, limit)?,
        };
        self.job.painter_by(&decisions, scene, channels)
    }

    fn draw_flat(&self, work: &mut Work) -> Result<()> {
        let (scene, exponent) = (&self.order.scene, work.sheet.viewport.exponent);
        // A neighbouring view's limit does until the picture is sharp, but not for long in a zoom.
        if let Some((guess, found_at, false)) =
            work.auto_limit.filter(|_| scene.iterations.is_none())
        {
            if (exponent - found_at).abs() < 2 {
                let report = self.sharpen(work, guess)?;
                self.link
                    .publish(self.picture_of(work, &report, None, Quality::Rough)?);
                self.link.rest(Duration::ZERO)?;
            }
            work.auto_limit = Some((guess, exponent, false));
        }
        let limit = match (scene.iterations, work.auto_limit) {
            (Some(limit), _) | (None, Some((limit, _, true))) => limit,
            _ => {
                work.auto_limit
                    .insert((self.job.limit(scene)?, exponent, true))
                    .0
            }
        };
        let report = self.sharpen(work, limit)?;
        let quality = if self.order.is_for_comparing {
            Quality::Finished
        } else {
            Quality::Sharp
        };
        let picture = self.picture_of(work, &report, None, quality)?;
        self.link.publish(picture.clone());
        if self.order.is_for_comparing {
            return Ok(());
        }
        self.control.begin("antialiasing", 0);
        self.link.rest(IDLE)?;
        if scene.samples == Samples::ONE && matches!(picture.image, Image::Memory(_)) {
            let tone = self.job.tone(scene, limit)?;
            self.link
                .publish(self.picture_of(work, &report, tone, Quality::Finished)?);
            return Ok(());
        }
        self.antialias(picture, limit)
    }

    /// Gives every pixel its sample, publishing as it goes.
    fn sharpen(&self, work: &mut Work, limit: u32) -> Result<Report> {
        if let Some(report) = work
            .report
            .clone()
            .filter(|done| done.limit == limit && work.sheet.sharpness() == 1.0)
        {
            return Ok(report);
        }
        let (scene, viewport) = (&self.order.scene, work.sheet.viewport.clone());
        let plan = self
            .job
            .plan(scene, viewport, self.job.arithmetic(scene, limit))?;
        let report = work.report.insert(Report::of(&plan)).clone();
        work.sheet.adopt(limit, plan.view.task.precision);
        self.control.begin("refining", scene.size.area());
        self.control
            .advance((work.sheet.sharpness() * scene.size.area() as f64) as u64);
        let (mut sweep, mut published) = (work.sheet.sweep_from(self.link.focus()), Instant::now());
        // A GPU's batch waits for several submissions, however small it is.
        let fewest = if plan.gpu().is_some() {
            CPU_BATCH
        } else {
            CPU_BATCH / 16
        };
        let grid = pixel_centers(&plan.view, 0..scene.size.height);
        while let Some(batch) = work.sheet.next_batch(&mut sweep, work.batch.max(fewest)) {
            if published.elapsed() > self.slice() {
                self.link
                    .publish(self.picture_of(work, &report, None, Quality::Rough)?);
                self.link.rest(Duration::ZERO)?;
                published = Instant::now();
            }
            let (began, count) = (Instant::now(), batch.pixels.len());

            let taken = work
                .sheet
                .take(&batch, |store, filling| store.fill(&plan, &grid, filling));
            let affordable = count as f64 * (self.slice() / 2).div_duration_f64(began.elapsed());
            if taken.is_err() {
                work.batch /= 4;
            } else if 2 * count >= work.batch {
                work.batch = (affordable as usize).min(4 * count).min(1 << 19);
            }
            taken?;
            self.control.advance(count as u64);
        }
        Ok(report)
    }

    /// Without a `tone`, it is read off the sheet, so that nothing is iterated.
    fn picture_of(
        &self,
        work: &Work,
        report: &Report,
        tone: Option<Tone>,
        quality: Quality,
    ) -> Result<Picture> {
        let (scene, sheet) = (&self.order.scene, &work.sheet);
        let tone = match (tone, tone_probes(scene)) {
            (None, Some(probes)) => Tone::measure(&sheet.near(&probes)?),
            (tone, _) => tone.unwrap_or_default(),
        };
        Ok(Picture {
            order: Arc::clone(self.order),
            viewport: sheet.viewport.clone(),
            image: sheet
                .store
                .shade(&Shading::new(scene, report.limit, tone), scene.size)?,
            counts: sheet.store.counts().into(),
            quality,
            report: report.clone(),
        })
    }

    /// Replaces the picture band by band, nearest the focus first.
    fn antialias(&self, mut picture: Picture, limit: u32) -> Result<()> {
        let scene = &self.order.scene;
        let field = picture.counts.is_empty().then_some(Detail::Counts);
        let painter = self.painter(scene, limit, Channels { field, ..COLOR })?;
        let (layout, Size { width, height }) = (painter.layout, scene.size);
        let mut counts = vec![0; field.map_or(0, |_| scene.size.area() as usize)];
        let focus_row = (f64::from(height) / 2.0 - self.link.focus()[1]) as u32;
        let mut bands: Vec<usize> = (0..layout.bands()).collect();
        bands.sort_by_key(|&band| layout.rows(band).start.abs_diff(focus_row));
        let groups: Vec<&[usize]> = bands.chunks(painter.bands_at_once()).collect();
        self.control.begin("antialiasing", bands.len() as u64);
        let mut published = Instant::now();
        let texture = matches!(picture.image, Image::Gpu(..)).then(|| picture.image.clone());
        let paint = |group: &&[usize]| Bands::paint(&painter, group, texture.as_ref());
        in_order(&groups, groups.len(), paint, |bands| {
            bands.place(&mut picture.image, &mut counts, width as usize)?;
            if published.elapsed() > self.slice() {
                self.link.publish(picture.clone());
                published = Instant::now();
            }
            self.link.rest(Duration::ZERO)
        })?;
        let counts = if field.is_some() {
            counts.into()
        } else {
            picture.counts
        };
        self.link.publish(Picture {
            quality: Quality::Finished,
            counts,
            ..picture
        });
        Ok(())
    }

    /// A landscape's samples do not lie on the flat view's grid, so it is drawn whole, small at first.
    fn draw_relief(&self) -> Result<()> {
        let scene = &self.order.scene;
        let limit = self.job.limit(scene)?;
        let stages = [
            (4, Samples::ONE, Quality::Rough),
            (1, Samples::ONE, Quality::Sharp),
        ];
        let rehearsals = stages
            .into_iter()
            .take(if scene.samples == Samples::ONE { 1 } else { 2 });
        for (shrink, samples, quality) in rehearsals.chain([(1, scene.samples, Quality::Finished)])
        {
            let size = Size::new(
                scene.size.width.div_ceil(shrink),
                scene.size.height.div_ceil(shrink),
            );
            let painter = self.painter(
                &Scene {
                    size,
                    samples,
                    ..scene.clone()
                },
                limit,
                COLOR,
            )?;
            let rgb = painter.whole()?.rgb;
            self.link.publish(Picture {
                order: Arc::clone(self.order),
                viewport: scene.viewport(),
                image: Image::Memory(Arc::new(ColorImage::from_rgb(
                    [size.width as usize, size.height as usize],
                    &rgb,
                ))),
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
