//! One image, streamed to its file band by band.

mod folder;
mod pieces;

pub(super) use folder::merge;

use super::{Report, Work};
use crate::{
    color::Tone,
    control::Control,
    error::{Error, Result, bad_input},
    field::{Depth, Strip},
    formats::{Format, Output, Writer, extension, kfr_text},
    render::{Decisions, Job, Layout, Renderer, in_order},
    scene::Scene,
};
use std::{
    io::{Read, Seek, SeekFrom, Write},
    path::Path,
};

/// About this many pixels may wait for their turn to be written.
const WAITING_PIXELS: usize = 1 << 24;
/// The lower half of a mirrored image waits in memory up to this size, and then on disk.
const MIRRORED_IN_MEMORY: usize = 64 << 20;

impl Renderer {
    /// Renders a scene to a file, whose extension picks the format: `.png`, `.jpg`, `.webp`,
    /// `.tiff`, `.ppm`, `.npy` or `.exr`; `.toml` and `.kfr` save the scene itself.
    /// The file appears whole or not at all.
    ///
    /// # Errors
    /// As for [`Self::image`], and [`Error::System`] if the file cannot be written.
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
    stream(
        &painter.layout,
        painter.bands_at_once(),
        &mut writer,
        |bands| painter.paint(bands),
    )?;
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

/// A band's rows in `format`, and those of its mirror image if the picture has that.
fn encoded_band(
    format: Format,
    layout: &Layout,
    band: usize,
    strip: Strip,
) -> (Vec<u8>, Option<Vec<u8>>) {
    let width = layout.size.width as usize;
    let mirrored = layout
        .has_mirror_image(band)
        .then(|| format.encode(strip.mirrored(width, format.depth()), width));
    (format.encode(strip, width), mirrored)
}

/// Gets, encodes and writes all the bands, `at_once` to a thread.
pub(super) fn stream(
    layout: &Layout,
    at_once: usize,
    writer: &mut Writer,
    strips_of: impl Fn(&[usize]) -> Result<Vec<Strip>> + Sync,
) -> Result<()> {
    let format = writer.format;
    let folder = writer.folder().to_owned();
    let bands: Vec<usize> = (0..layout.bands()).collect();
    let groups: Vec<&[usize]> = bands.chunks(at_once).collect();
    let window =
        (WAITING_PIXELS / (at_once * layout.pixels_a_band())).max(2 * rayon::current_num_threads());
    let spill_failure = |cause| Error::writing(&folder, cause);
    let mut lower_half = tempfile::spooled_tempfile_in(MIRRORED_IN_MEMORY, &folder);
    let mut mirrored_lengths = Vec::new();
    let encode = |group: &&[usize]| {
        let encode = |(&band, strip): (&usize, Strip)| encoded_band(format, layout, band, strip);
        Ok(group
            .iter()
            .zip(strips_of(group)?)
            .map(encode)
            .collect::<Vec<_>>())
    };
    in_order(&groups, window, encode, |encoded| {
        for (bytes, mirrored) in encoded {
            writer.write(&bytes)?;
            mirrored
                .iter()
                .try_for_each(|mirrored| lower_half.write_all(mirrored))
                .map_err(spill_failure)?;
            mirrored_lengths.extend(mirrored.map(|mirrored| mirrored.len()));
        }
        Ok(())
    })?;
    let mut end = mirrored_lengths
        .iter()
        .map(|&length| length as u64)
        .sum::<u64>();
    let mut bytes = Vec::new();
    for length in mirrored_lengths.into_iter().rev() {
        end -= length as u64;
        bytes.resize(length, 0);
        lower_half
            .seek(SeekFrom::Start(end))
            .and_then(|_| lower_half.read_exact(&mut bytes))
            .map_err(spill_failure)?;
        writer.write(&bytes)?;
    }
    Ok(())
}
