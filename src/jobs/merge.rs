//! Joins the pieces in a work folder, whatever kind of job left them.

use super::{batch, orbits, still, video};
use crate::{
    control::Control,
    error::{Result, bad_input, quoted},
    formats::WorkFolder,
    render::{Device, Renderer},
};
use std::path::Path;

pub(crate) fn merge(folder: &Path, output: &Path, control: &Control) -> Result<()> {
    let (folder, renderer) = (WorkFolder::open(folder)?, Renderer::new(Device::Cpu)?);
    match folder.manifest.get::<String>("kind")?.as_str() {
        "still" => still::merge(&renderer, &folder, output, control),
        "batch" => batch::merge(&renderer, &folder, output, control),
        "orbits" => orbits::merge(&folder, output, control),
        "video" => video::merge(&renderer, &folder, output, control),
        other => Err(bad_input!("{} holds an unknown kind of job, {}", folder.path().display(), quoted(other))),
    }
}
