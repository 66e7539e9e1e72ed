//! An orbit-density image. A piece is the hits of one share of the samples, for one limit.

use super::{Report, Work};
use crate::{
    control::Control,
    error::{Result, bad_input},
    formats::{Format, Manifest, Output, WorkFolder, Writer, npy_header},
    render::{Arithmetic, Job, density::Density},
    scene::{Precision, Scene},
};
use rayon::prelude::*;
use std::path::Path;

/// Shares in the work folder of a run that is not a shard.
const SHARES_TO_RESUME: usize = 8;
const PIXELS_AT_ONCE: usize = 1 << 22;

#[derive(serde::Serialize, serde::Deserialize)]
struct DensityDecisions {
    precision: Precision,
}

/// Reads one limit, or three with commas between them.
pub(crate) fn parse_limits(text: &str) -> Result<Vec<u64>> {
    let limit = |text| {
        Ok(Scene::new()
            .with("iterations", text)?
            .iterations
            .unwrap_or(1000))
    };
    let listed: Result<Vec<u64>> = text.splitn(4, ',').map(limit).collect();
    match (listed, limit(text)) {
        (Ok(limits), _) if matches!(limits.len(), 1 | 3) => Ok(limits),
        // As in 1,000,000.
        (_, Ok(only)) => Ok(vec![only]),
        (Err(error), _) => Err(error),
        (Ok(_), _) => Err(bad_input!(
            "iterations: give one limit, or three for red, green and blue"
        )),
    }
}

pub(crate) fn run(
    job: &Job<'_>,
    density: &Density,
    output: Option<&Path>,
    work: Option<Work<'_>>,
) -> Result<Option<Report>> {
    density.validate()?;
    let output = output.filter(|_| work.is_none_or(|work| work.shard.is_none()));
    let sink = output.map(|path| Sink::create(density, path)).transpose()?;
    let mut report = None::<Report>;
    let mut count = |job: &Job<'_>, precision: Precision, channel: usize, share: [usize; 2]| {
        let (hits, plan) = density.count(
            job,
            Arithmetic {
                limit: density.limits[channel],
                precision,
            },
            share,
        )?;
        // The shares are those of the whole job so far, and the limit is the first channel's.
        let limit = report
            .as_ref()
            .map_or(density.limits[channel], |first| first.limit);
        report = Some(Report {
            limit,
            ..Report::of(&plan)
        });
        Ok(hits)
    };
    let Some(work) = work else {
        let precision = density.decide(job)?;
        sink.map_or(Ok(()), |sink| {
            sink.fill(density, |channel| count(job, precision, channel, [0, 1]))
        })?;
        return Ok(report);
    };
    let limits: Vec<String> = density.limits.iter().map(u64::to_string).collect();
    let manifest = Manifest::of("orbits")
        .with("scene", density.scene.to_toml())
        .with("of", density.subjects)
        .with("grid", density.grid)
        .with("limits", limits.join(","))
        .with("shortcuts", job.renderer.shortcuts);
    let mut folder = WorkFolder::claim(work.folder, &manifest, work.share().of)?;
    let job = &job.saving_orbits_in(folder.orbit_store());
    density.choose_device(job)?;
    let decide = || {
        density
            .decide(job)
            .map(|precision| DensityDecisions { precision })
    };
    let DensityDecisions { precision } = folder.decide(decide)?;
    let shares = shares_in(&folder);
    for piece in
        folder.lacking((0..shares * limits.len()).filter(|&piece| work.share().owns(piece)))
    {
        let bytes: Vec<u8> = count(job, precision, piece / shares, [piece % shares, shares])?
            .into_iter()
            .flat_map(u32::to_le_bytes)
            .collect();
        folder.save(piece, &bytes)?;
    }
    sink.map_or(Ok(()), |sink| {
        sink.fill(density, |channel| {
            total(&folder, density, channel, &job.control)
        })
    })?;
    Ok(report)
}

pub(super) fn merge(folder: &WorkFolder, path: &Path, control: &Control) -> Result<()> {
    let manifest = &folder.manifest;
    let limits = parse_limits(&manifest.get::<String>("limits")?)?;
    let density = Density {
        scene: manifest.get("scene")?,
        subjects: manifest.get("of")?,
        grid: manifest.get("grid")?,
        limits,
    };
    density.validate()?;
    folder.require_complete(shares_in(folder) * density.limits.len())?;
    Sink::create(&density, path)?.fill(&density, |channel| {
        total(folder, &density, channel, control)
    })
}

fn shares_in(folder: &WorkFolder) -> usize {
    if folder.shards > 1 {
        folder.shards
    } else {
        SHARES_TO_RESUME
    }
}

fn total(
    folder: &WorkFolder,
    density: &Density,
    channel: usize,
    control: &Control,
) -> Result<Vec<u32>> {
    let mut hits = vec![0_u32; density.scene.size.area() as usize];
    let shares = shares_in(folder);
    control.begin("joining", shares as u64);
    for piece in channel * shares..(channel + 1) * shares {
        control.check()?;
        folder.load(piece, |bytes| {
            hits.iter_mut()
                .zip(bytes.as_chunks().0)
                .for_each(|(sum, &word)| *sum = sum.saturating_add(u32::from_le_bytes(word)));
            (bytes.len() == 4 * hits.len()).then_some(())
        })?;
        control.advance(1);
    }
    Ok(hits)
}

enum Sink {
    Hits(Output),
    Picture(Box<Writer>),
}

impl Sink {
    fn create(density: &Density, path: &Path) -> Result<Self> {
        match Format::of(path)? {
            Format::Npy => Output::create(path).map(Self::Hits),
            Format::Exr => Err(bad_input!(
                "output: orbit density has no raw channels for .exr; .npy holds its hits"
            )),
            _ => Ok(Self::Picture(Box::new(Writer::create(
                path,
                density.scene.size,
                None,
            )?))),
        }
    }

    /// Writes the file from the hits of each limit.
    fn fill(
        self,
        density: &Density,
        mut hits_of: impl FnMut(usize) -> Result<Vec<u32>>,
    ) -> Result<()> {
        let size = density.scene.size;
        let channels = density.limits.len();
        let pixels = size.area() as usize;
        let at_once = (PIXELS_AT_ONCE / size.width as usize).max(1) * size.width as usize;
        let parts = (0..pixels)
            .step_by(at_once)
            .map(|first| first..pixels.min(first + at_once));
        match self {
            Self::Hits(mut output) => {
                let hits: Vec<Vec<u32>> = (0..channels).map(hits_of).collect::<Result<_>>()?;
                output.write(&npy_header(
                    size_of::<u32>(),
                    &[size.height, size.width, 3][..if channels == 1 { 2 } else { 3 }],
                ))?;
                for part in parts {
                    output.write(
                        &part
                            .flat_map(|pixel| {
                                hits.iter().flat_map(move |hits| hits[pixel].to_le_bytes())
                            })
                            .collect::<Vec<_>>(),
                    )?;
                }
                output.commit()
            }
            Self::Picture(mut writer) => {
                let expose = |hits: Vec<u32>| {
                    hits.par_iter()
                        .copied()
                        .map(density.exposure(&hits))
                        .collect()
                };
                let levels: Vec<Vec<u8>> = (0..channels)
                    .map(|channel| hits_of(channel).map(expose))
                    .collect::<Result<_>>()?;
                let [r, g, b] = [0, 1, 2].map(|channel| &levels[channel % channels]);
                for part in parts {
                    writer.write_rgb(
                        part.map(|pixel| [r[pixel], g[pixel], b[pixel]])
                            .collect::<Vec<_>>()
                            .as_flattened(),
                    )?;
                }
                writer.finish(0)?.map_or(Ok(()), Output::commit)
            }
        }
    }
}
