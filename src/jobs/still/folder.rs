//! A picture by way of a work folder.

use super::{pieces::Packing, smooth_tone, stream};
use crate::{
    error::{Result, bad_input},
    field::{Channels, Depth, Detail},
    formats::{Format, Manifest, Output, WorkFolder, Writer},
    jobs::{Report, Work},
    render::{BandSource, Decisions, Job, Layout, Units},
    scene::Scene,
};
use std::{ops::Range, path::Path};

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

pub(super) fn run(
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
    let manifest = Packing::propose(
        manifest,
        layout,
        format.unwrap_or(Format::Png(depth)),
        work.share().of,
    );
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
    let packing = contents_of(&folder)?.1;
    painter.layout = packing.layout;

    let lacking = folder.lacking((0..packing.pieces()).filter(|&piece| work.share().owns(piece)));
    let bands_of = |pieces: &[usize]| -> Vec<usize> {
        pieces
            .iter()
            .flat_map(|&piece| packing.bands_of(piece))
            .collect()
    };
    let keep = |source: BandSource<'_, '_>, places: Range<usize>| {
        let pieces = &lacking[places];
        let bands = bands_of(pieces);
        let mut strips = source.strips(&bands);
        let mut next = || strips.next().expect("there is a strip for each band");
        pieces
            .iter()
            .try_for_each(|&piece| packing.save(&folder, piece, &mut next))
    };
    job.control
        .begin("rendering", bands_of(&lacking).len() as u64);
    painter.share(
        lacking.len(),
        packing.bands_a_piece,
        Units::UNLIMITED,
        keep,
        Ok,
    )?;
    if let Some(path) = output.filter(|_| work.shard.is_none()) {
        join(job, &folder, path)?;
    }
    Ok(Report::of(&painter.plan))
}

pub(in crate::jobs) fn merge(job: &Job<'_>, folder: &WorkFolder, path: &Path) -> Result<()> {
    let pieces = contents_of(folder)?.1.pieces();
    folder.require_present(pieces)?;
    // Pieces are checked as they are joined. Only a failure is worth a second reading, to name the shards.
    join(job, folder, path).or_else(|error| {
        job.control
            .check()
            .and_then(|()| folder.require_complete(pieces))
            .and(Err(error))
    })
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

fn contents_of(folder: &WorkFolder) -> Result<(Scene, Packing)> {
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
    let depth = held_channels(folder, None)?.color.unwrap_or_default();
    Ok((scene, Packing::of(manifest, layout, depth)?))
}

fn join(job: &Job<'_>, folder: &WorkFolder, path: &Path) -> Result<()> {
    let (scene, packing) = contents_of(folder)?;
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
    control.begin("joining", packing.layout.bands() as u64);
    if packing.format == Some(format) {
        packing.copy(folder, &mut writer, control)?;
    } else {
        stream(&packing.layout, &mut writer, |band| {
            control.check()?;
            control.advance(1);
            packing.load(folder, band, format)
        })?;
    }
    writer.finish(limit)?.map_or(Ok(()), Output::commit)
}
