//! One image, streamed to its file band by band.

mod bands;
mod folder;
mod pieces;

pub(super) use bands::stream;
pub(super) use folder::merge;

use super::{Report, Work};
use crate::{
    color::Tone,
    control::Control,
    error::{Result, bad_input},
    field::Depth,
    formats::{Format, Output, Writer, extension, kfr_text},
    render::{Decisions, Job, Renderer},
    scene::Scene,
};
use bands::{BandSink, encoded_band, max_waiting_bands};
use std::path::Path;

impl Renderer {
    /// Renders a scene to a file, whose extension picks the format: `.png`, `.jpg`, `.webp`,
    /// `.tiff`, `.ppm`, `.npy` or `.exr`; `.toml` and `.kfr` save the scene itself.
    /// The file appears whole or not at all.
    ///
    /// # Errors
    /// As for [`Self::image`], and [`Error::System`](crate::Error::System) if the file cannot be
    /// written.
    pub fn save(&self, scene: &Scene, path: impl AsRef<Path>, control: &Control) -> Result<()> {
        run(&Job::new(self, control), scene, Some(path.as_ref()), None).map(drop)
    }
}

/// Only a shard may have no `output`. There is no report if the output is the scene itself.
pub(crate) fn run(
    job: &Job<'_>,
    scene: &Scene,
    output: Option<&Path>,
    work: Option<Work<'_>>,
) -> Result<Option<Report>> {
    scene.validate()?;
    if let (Some(path), depth @ Depth::Sixteen) = (output, job.renderer.depth) {
        Format::at_depth(path, depth)?;
    }
    match (output.map(|path| (path, extension(path))), work) {
        (Some((path, kind)), _) if kind == "toml" => {
            Output::save(path, scene.to_toml().as_bytes()).map(|()| None)
        }
        (Some((path, kind)), _) if kind == "kfr" => {
            Output::save(path, kfr_text(scene, job.limit(scene)?)?.as_bytes()).map(|()| None)
        }
        (_, Some(work)) => folder::run(job, &work.scene_to_resume(scene), output, work).map(Some),
        (Some((path, _)), None) => {
            let (file, report) = draft(job, scene, path)?;
            file.map_or(Ok(()), Output::commit).map(|()| Some(report))
        }
        (None, None) => Err(bad_input!("name an output with -o")),
    }
}

/// Renders to a file that has yet to be committed.
pub(crate) fn draft(job: &Job<'_>, scene: &Scene, path: &Path) -> Result<(Option<Output>, Report)> {
    let format = Format::at_depth(path, job.renderer.depth)?;
    let mut writer = Writer::create_as(format, path, scene.size, Some(scene))?;
    let decisions = job.decide(scene, format.channels().color.is_some())?;
    let painter = job.painter_by(&decisions, scene, format.channels())?;
    if format == Format::Exr {
        writer.tone = smooth_tone(job, scene, &decisions)?;
    }
    job.control
        .begin("rendering", painter.layout.bands() as u64);
    let layout = &painter.layout;
    let mut sink = BandSink::new(&mut writer);
    painter.share(
        layout.bands(),
        1,
        max_waiting_bands(layout),
        |source, bands| {
            let bands = Vec::from_iter(bands);
            let encode =
                |(&band, strip): (_, Result<_>)| Ok(encoded_band(format, layout, band, strip?));
            bands
                .iter()
                .zip(source.strips(&bands))
                .map(encode)
                .collect()
        },
        |encoded: Vec<_>| encoded.into_iter().try_for_each(|band| sink.write(band)),
    )?;
    sink.finish()?;
    job.control.check()?;
    Ok((
        writer.finish(painter.plan.view.task.limit)?,
        Report::of(&painter.plan),
    ))
}

/// The tone that the scene has or would have in the `smooth` colouring.
fn smooth_tone(job: &Job<'_>, scene: &Scene, decisions: &Decisions) -> Result<Option<Tone>> {
    if scene.is_fixed() {
        return Ok(None);
    }
    if scene.coloring().follows_the_rise() {
        return Ok(decisions.tone.clone());
    }
    job.tone(
        &scene.clone().with("coloring", "smooth")?,
        decisions.arithmetic.limit,
    )
}
