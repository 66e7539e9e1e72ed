//! Many scenes into one folder.

use super::{Work, still};
use crate::{
    error::{Error, Result, bad_input},
    formats::{Manifest, WorkFolder, extension},
    render::Job,
};
use std::{
    collections::HashSet,
    fs,
    path::{Path, PathBuf},
};

/// A name for each input's output. No two are the same in any letter case, and none is the path
/// of an input.
pub(crate) fn output_names(inputs: &[PathBuf], folder: Option<&Path>, format: &str) -> Vec<String> {
    let sources: HashSet<PathBuf> = inputs
        .iter()
        .filter_map(|input| input.canonicalize().ok())
        .collect();
    let is_source = |name: &str| {
        folder
            .and_then(|folder| folder.join(name).canonicalize().ok())
            .is_some_and(|path| sources.contains(&path))
    };
    let mut taken = HashSet::new();
    let name = |input: &PathBuf| {
        let stem = Path::new(input.file_stem().unwrap_or("scene".as_ref()));
        let stem = if extension(stem) == "f3" {
            stem.with_extension("")
        } else {
            stem.to_owned()
        };
        let stem = stem.to_string_lossy().replace(['\n', '\\'], "_");
        let numbered = (2..).map(|number| format!("{stem}-{number}.{format}"));
        let mut candidates = std::iter::once(format!("{stem}.{format}")).chain(numbered);
        candidates
            .find(|name| !is_source(name) && taken.insert(name.to_lowercase()))
            .unwrap_or_default()
    };
    inputs.iter().map(name).collect()
}

pub(crate) fn make_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))
}

/// Claims a work folder for a batch, and gives the folder of each of its images.
pub(crate) fn claim(work: Work<'_>, names: &[String]) -> Result<Vec<PathBuf>> {
    let folder = WorkFolder::claim(
        work.folder,
        &Manifest::of("batch").with("outputs", names.join("\n")),
        work.share().of,
    )?;
    Ok((0..names.len())
        .map(|index| image_folder(&folder, index))
        .collect())
}

fn image_folder(batch: &WorkFolder, index: usize) -> PathBuf {
    batch.path().join(format!("image-{index:05}"))
}

/// One error for all of a batch's failures. It is an error of input only if they all are.
pub(crate) fn sum_up(failures: &[Error], images: usize) -> Result<()> {
    let list: String = failures
        .iter()
        .map(|failure| format!("\n  {failure}"))
        .collect();
    let text = format!("{} of {images} failed:{list}", failures.len());
    match failures {
        [] => Ok(()),
        _ if failures
            .iter()
            .all(|failure| matches!(failure, Error::Input(_))) =>
        {
            Err(Error::Input(text))
        }
        _ => Err(Error::System(text)),
    }
}

pub(super) fn merge(job: &Job<'_>, folder: &WorkFolder, output: &Path) -> Result<()> {
    let names: String = folder.manifest.get("outputs")?;
    if names
        .lines()
        .any(|name| Path::new(name).file_name().is_none_or(|file| file != name))
    {
        return Err(bad_input!(
            "{} is damaged: an output's name is not a plain file name",
            folder.path().display()
        ));
    }
    make_folder(output)?;
    let mut failures = Vec::new();
    for (index, name) in names.lines().enumerate() {
        let image = WorkFolder::open(&image_folder(folder, index))
            .map_err(|error| Error::System(format!("{name}: no shard has rendered it ({error})")));
        let merged = image.and_then(|image| {
            still::merge(
                &Job::new(job.renderer, &job.control),
                &image,
                &output.join(name),
            )
        });
        job.control.check()?;
        failures.extend(merged.err());
    }
    sum_up(&failures, names.lines().count())
}
