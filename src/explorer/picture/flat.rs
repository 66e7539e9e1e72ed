//! Draws a flat view: sharpens it from coarse to fine, and then antialiases it.

use super::{
    Image, Picture, Quality,
    bands::Bands,
    drawing::Drawing,
    progress::{AutoLimit, ViewProgress},
};
use crate::{
    color::{Shading, Tone},
    error::Result,
    field::{Channels, Detail, Field},
    jobs::Report,
    pipeline::{CPU_BATCH, GPU_BATCH},
    render::{in_order, pixel_centers, tone_probes},
    scene::Size,
};
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

/// Antialiasing waits until the view has been still for this long.
const IDLE: Duration = Duration::from_millis(250);
/// An automatic limit is worth a first try in views up to this many doublings of the zoom away.
const LIMIT_REACH: i64 = 1;
/// A GPU's batch waits for a submission however small it is, so it starts larger than the CPU's.
const SMALLEST_GPU_BATCH: usize = CPU_BATCH;
const SMALLEST_CPU_BATCH: usize = CPU_BATCH / 16;
/// A batch grows or shrinks by at most this factor, since the next pixels may be far slower.
const BATCH_CHANGE: usize = 4;

impl Drawing<'_> {
    pub fn draw_flat(&self, progress: &mut ViewProgress) -> Result<()> {
        let scene = &self.request.scene;
        let limit = match scene.iterations {
            Some(limit) => limit,
            None => self.auto_limit(progress)?,
        };
        let report = self.sharpen(progress, limit)?;
        if self.request.is_for_comparing {
            self.mailbox
                .publish(self.picture_of(progress, &report, None, Quality::Finished)?);
            return Ok(());
        }
        let picture = self.picture_of(
            progress,
            &report,
            self.findings.known_tone(scene),
            Quality::Sharp,
        )?;
        self.mailbox.publish(picture.clone());

        self.job.control.begin("antialiasing", 0);
        self.mailbox.pause(IDLE)?;
        self.antialias(picture)
    }

    /// Finding a limit takes a while, so a picture with a neighbouring view's limit is shown first.
    fn auto_limit(&self, progress: &mut ViewProgress) -> Result<u64> {
        let exponent = progress.cache.viewport.exponent;
        if let Some(last) = progress.auto_limit {
            if last.is_for_this_view {
                return Ok(last.limit);
            }
            if (exponent - last.exponent).abs() <= LIMIT_REACH {
                let report = self.sharpen(progress, last.limit)?;
                self.publish_rough(progress, &report)?;
            }
            progress.auto_limit = Some(AutoLimit { exponent, ..last });
        }
        let limit = self.job.limit(&self.request.scene)?;
        progress.auto_limit = Some(AutoLimit {
            limit,
            exponent,
            is_for_this_view: true,
        });
        Ok(limit)
    }

    /// Gives every pixel its sample, and publishes pictures on the way.
    fn sharpen(&self, progress: &mut ViewProgress, limit: u64) -> Result<Report> {
        if let Some(report) = &progress.report
            && report.limit == limit
            && progress.cache.sharpness() == 1.0
        {
            return Ok(report.clone());
        }
        let scene = &self.request.scene;
        let control = &self.job.control;
        let arithmetic = self.job.arithmetic(scene, limit);
        let plan = self
            .job
            .plan(scene, progress.cache.viewport.clone(), arithmetic)?;
        let report = progress.report.insert(Report::of(&plan)).clone();
        progress.cache.adopt(limit, arithmetic.precision)?;
        control.begin("refining", scene.size.area());
        control.advance((progress.cache.sharpness() * scene.size.area() as f64) as u64);

        let smallest = if plan.gpu().is_some() {
            SMALLEST_GPU_BATCH
        } else {
            SMALLEST_CPU_BATCH
        };
        let grid = pixel_centers(&plan.view);
        let detail = progress.cache.detail;
        let mut sweep = progress.cache.sweep_from(self.mailbox.focus());
        let mut published = Instant::now();
        while let Some(batch) = progress
            .cache
            .next_batch(&mut sweep, progress.batch_size.max(smallest))
        {
            if published.elapsed() > self.interval() && progress.cache.is_fit_to_show() {
                self.publish_rough(progress, &report)?;
                published = Instant::now();
            }
            let began = Instant::now();
            // A batch that was cancelled took too long.
            progress
                .cache
                .take(&batch, |store, filling| {
                    store.fill(&plan, &grid, filling, detail)
                })
                .inspect_err(|_| progress.batch_size /= BATCH_CHANGE)?;
            let count = batch.pixels.len();
            // The short batch at the end of a stride says little about the pace.
            if 2 * count >= progress.batch_size {
                let affordable =
                    count as f64 * (self.interval() / 2).div_duration_f64(began.elapsed());
                progress.batch_size = (affordable as usize)
                    .min(BATCH_CHANGE * count)
                    .min(GPU_BATCH);
            }
            control.advance(count as u64);
        }
        Ok(report)
    }

    /// With something shown, this is the moment to give way to a newer request.
    fn publish_rough(&self, progress: &ViewProgress, report: &Report) -> Result<()> {
        self.mailbox
            .publish(self.picture_of(progress, report, None, Quality::Rough)?);
        self.mailbox.check_for_newer()
    }

    /// Without a `tone`, it is read off the cache, so that nothing is iterated.
    fn picture_of(
        &self,
        progress: &ViewProgress,
        report: &Report,
        tone: Option<Tone>,
        quality: Quality,
    ) -> Result<Picture> {
        let scene = &self.request.scene;
        let cache = &progress.cache;
        let tone = match (tone, tone_probes(scene)) {
            (None, Some(probes)) => Tone::measure(&cache.near(&probes)?),
            (tone, _) => tone.unwrap_or_default(),
        };
        Ok(Picture {
            request: Arc::clone(self.request),
            viewport: cache.viewport.clone(),
            image: cache
                .store
                .shade(&Shading::new(scene, report.limit, tone), scene.size)?,
            counts: cache.store.counts(),
            terrain: None,
            quality,
            blur: cache.blur(),
            took: self.began.elapsed(),
            report: report.clone(),
        })
    }

    /// Replaces the picture band by band, nearest the focus first.
    fn antialias(&self, mut picture: Picture) -> Result<()> {
        let scene = &self.request.scene;
        let Size { width, height } = scene.size;
        let field = (picture.counts.len() == 0).then_some(Detail::COUNTS);
        let mut counts = Field::members(
            field.map_or(0, |_| scene.size.area() as usize),
            Detail::COUNTS,
        );
        let painter = self.painter(
            scene,
            Channels {
                field,
                ..Channels::COLOR
            },
        )?;

        let focus_row = (f64::from(height) / 2.0 - self.mailbox.focus()[1]) as u32;
        let bands: Vec<usize> = (0..painter.layout.bands()).collect();
        // The groups themselves do not depend on the focus, so that their samples are found again.
        let mut groups: Vec<&[usize]> = bands.chunks(painter.bands_at_once()).collect();
        groups.sort_by_key(|group| {
            painter
                .layout
                .rows(group[group.len() / 2])
                .start
                .abs_diff(focus_row)
        });
        self.job.control.begin("antialiasing", bands.len() as u64);

        let texture = matches!(picture.image, Image::Gpu(..)).then(|| picture.image.clone());
        let paint = |group: &&[usize]| Bands::paint(&painter, group, texture.as_ref());
        let mut published = Instant::now();
        in_order(&groups, paint, |bands| {
            bands.place(&mut picture.image, &mut counts, width as usize)?;
            if published.elapsed() > self.interval() {
                self.mailbox.publish(picture.clone());
                published = Instant::now();
            }
            self.mailbox.check_for_newer()
        })?;

        if field.is_some() {
            picture.counts = counts.into();
        }
        picture.quality = Quality::Finished;
        picture.report = Report::of(&painter.plan);
        picture.took = self.began.elapsed().saturating_sub(IDLE);
        self.mailbox.publish(picture);
        Ok(())
    }
}
