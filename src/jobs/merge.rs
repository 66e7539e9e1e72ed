//! Joins the pieces in a work folder, whatever kind of job left them.

use super::{
    batch, orbits, still,
    video::{contents, stored_map, stretches},
};
use crate::{
    control::Control,
    error::{Result, bad_input, quoted},
    formats::WorkFolder,
    render::{Device, Job, Renderer},
};
use std::path::Path;

pub(crate) fn merge(folder: &Path, output: &Path, control: &Control) -> Result<()> {
    let folder = WorkFolder::open(folder)?;
    let renderer = Renderer::new(Device::Cpu)?;
    let job = Job::new(&renderer, control);
    match folder.manifest.get::<String>("kind")?.as_str() {
        "still" => still::merge(&job, &folder, output),
        "batch" => batch::merge(&job, &folder, output),
        "orbits" => orbits::merge(&folder, output, control),
        contents::KIND => stretches::merge(&job, &folder, output),
        stored_map::KIND => stored_map::merge(&job, &folder, output),
        other => Err(bad_input!(
            "{} holds an unknown kind of job, {}",
            folder.path().display(),
            quoted(other)
        )),
    }
}
