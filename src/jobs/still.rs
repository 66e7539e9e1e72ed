//! One image, streamed to its file band by band.

use super::{Report, Work};
use crate::{
    color::Tone,
    control::Control,
    error::{Error, Result, bad_input},
    field::{Channels, Depth, Detail, Strip},
    formats::{Format, Manifest, Output, WorkFolder, Writer, extension, kfr_text, pack, unpack},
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
        (_, Some(work)) => {
            through_folder(job, &work.scene_to_resume(scene), output, work).map(Some)
        }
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

/// Gets, encodes and writes all the bands, `at_once` to a thread.
pub(super) fn stream(
    layout: &Layout,
    at_once: usize,
    writer: &mut Writer,
    strips_of: impl Fn(&[usize]) -> Result<Vec<Strip>> + Sync,
) -> Result<()> {
    let format = writer.format;
    let width = layout.size.width as usize;
    let folder = writer.folder().to_owned();
    let bands: Vec<usize> = (0..layout.bands()).collect();
    let groups: Vec<&[usize]> = bands.chunks(at_once).collect();
    let window =
        (WAITING_PIXELS / (at_once * layout.pixels_a_band())).max(2 * rayon::current_num_threads());
    let spill_failure = |cause| Error::writing(&folder, cause);
    let mut lower_half = tempfile::spooled_tempfile_in(MIRRORED_IN_MEMORY, &folder);
    let mut mirrored_lengths = Vec::new();
    let encode = |group: &&[usize]| {
        let encode = |(&band, strip): (&usize, Strip)| {
            let mirrored = layout
                .has_mirror_image(band)
                .then(|| format.encode(strip.mirrored(width, format.depth()), width));
            (format.encode(strip, width), mirrored)
        };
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

/// What pieces can hold, by the names in a manifest.
const CONTENTS: [(&str, Channels); 5] = [
    ("color", Channels::COLOR),
    ("counts", Channels::COUNTS),
    (
        "color and counts",
        Channels {
            color: Some(Depth::Eight),
            field: Some(Detail::COUNTS),
        },
    ),
    ("color and raw data", Channels::RAW),
    (
        "16-bit color",
        Channels {
            color: Some(Depth::Sixteen),
            field: None,
        },
    ),
];

fn through_folder(
    job: &Job<'_>,
    scene: &Scene,
    output: Option<&Path>,
    work: Work<'_>,
) -> Result<Report> {
    if scene.relief {
        return Err(bad_input!(
            "relief is drawn whole, so it cannot be kept in pieces; leave out --work-dir"
        ));
    }
    let depth = job.renderer.depth;
    let format = output
        .map(|path| Format::at_depth(path, depth))
        .transpose()?;
    format
        .iter()
        .try_for_each(|format| format.check(scene.size))?;
    if let Some(path) = output.filter(|_| work.shard.is_none()) {
        Writer::create(path, scene.size, None)?;
    }
    // Counts come free with one sample a pixel, and let the pieces be merged into more formats.
    let wanted = format.map_or(
        CONTENTS[if depth == Depth::Eight { 2 } else { 4 }].1,
        Format::channels,
    );
    let (content, _) = CONTENTS
        .into_iter()
        .find(|(_, channels)| *channels == wanted)
        .unwrap_or(CONTENTS[2]);
    let renderer = job.renderer;
    let layout = Layout::new(scene, renderer.shortcuts, renderer.traces_edges);
    let manifest = Manifest::of("still")
        .with("scene", scene.to_toml())
        .proposing("content", content)
        .proposing("rows-a-band", layout.rows_a_band)
        .proposing("mirrored", layout.is_mirrored)
        .with("shortcuts", renderer.shortcuts)
        .with("trace-edges", renderer.traces_edges);
    let mut folder = WorkFolder::claim(work.folder, &manifest, work.share().of)?;
    let job = &job.saving_orbits_in(folder.orbit_store());
    let channels = held_channels(&folder, output)?;
    if channels.color.is_some_and(|held| held != depth) {
        return Err(bad_input!(
            "bit-depth: {} was begun with another; give the same, or name a new folder",
            work.folder.display()
        ));
    }
    let decisions = folder.decide(|| job.decide(scene, channels.color.is_some()))?;
    let mut painter = job.painter_by(&decisions, scene, channels)?;
    painter.layout = contents_of(&folder)?.1;

    let lacking =
        folder.lacking((0..painter.layout.bands()).filter(|&band| work.share().owns(band)));
    let groups: Vec<&[usize]> = lacking.chunks(painter.bands_at_once()).collect();
    let keep = |group: &&[usize]| {
        group
            .iter()
            .zip(painter.paint(group)?)
            .try_for_each(|(&band, strip)| folder.save(band, &pack(&strip)))
    };
    job.control.begin("rendering", lacking.len() as u64);
    in_order(&groups, groups.len(), keep, Ok)?;
    if let Some(path) = output.filter(|_| work.shard.is_none()) {
        join(job, &folder, path)?;
    }
    Ok(Report::of(&painter.plan))
}

pub(super) fn merge(job: &Job<'_>, folder: &WorkFolder, path: &Path) -> Result<()> {
    folder.require_complete(contents_of(folder)?.1.bands())?;
    join(job, folder, path)
}

/// What the folder's pieces hold, which must do for `output`.
fn held_channels(folder: &WorkFolder, output: Option<&Path>) -> Result<Channels> {
    let content: String = folder.manifest.get("content")?;
    let held = CONTENTS.into_iter().find(|(name, _)| *name == content);
    let (_, held) = held.ok_or_else(|| {
        bad_input!(
            "{} is damaged: its content is unknown",
            folder.path().display()
        )
    })?;
    let Some(path) = output else { return Ok(held) };
    if held.includes(Format::at_depth(path, held.color.unwrap_or_default())?.channels()) {
        return Ok(held);
    }
    Err(bad_input!(
        "output: the pieces hold {content}, which is not enough for {}; begin a new folder with an -o of that format",
        path.display()
    ))
}

fn contents_of(folder: &WorkFolder) -> Result<(Scene, Layout)> {
    let manifest = &folder.manifest;
    let scene: Scene = manifest.get("scene")?;
    let rows_a_band = manifest
        .get::<std::num::NonZeroU32>("rows-a-band")?
        .get()
        .min(scene.size.height);
    let layout = Layout {
        size: scene.size,
        rows_a_band,
        is_mirrored: manifest.get("mirrored")?,
    };
    Ok((scene, layout))
}

fn join(job: &Job<'_>, folder: &WorkFolder, path: &Path) -> Result<()> {
    let (scene, layout) = contents_of(folder)?;
    let format = Format::at_depth(
        path,
        held_channels(folder, Some(path))?.color.unwrap_or_default(),
    )?;
    let decisions = folder.decisions::<Decisions>()?;
    let limit = match &decisions {
        Some(decisions) => decisions.arithmetic.limit,
        // Only EXR records the limit, and finding an automatic one again takes work.
        None if format == Format::Exr => job.limit(&scene)?,
        None => 0,
    };
    let control = &job.control;
    let mut writer = Writer::create_as(format, path, scene.size, Some(&scene))?;
    if let (Format::Exr, Some(decisions)) = (format, &decisions) {
        writer.tone = smooth_tone(job, &scene, decisions)?;
    }
    control.begin("joining", layout.bands() as u64);
    stream(&layout, 1, &mut writer, |bands| {
        control.check()?;
        control.advance(1);
        bands
            .iter()
            .map(|&band| folder.load(band, unpack))
            .collect()
    })?;
    writer.finish(limit)?.map_or(Ok(()), Output::commit)
}
