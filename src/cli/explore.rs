//! `mandelscope explore`

use super::{
    console::Console,
    options::{DeviceFlags, SceneSource},
};
use crate::{error::Result, explorer, formats::open_tour, scene::Samples};
use std::path::PathBuf;

/// Explore in a window; ? lists the keys
#[derive(Default, clap::Args)]
#[command(after_help = "Examples:
  mandelscope
  mandelscope explore old.png")]
pub(super) struct Explore {
    /// The scene to start from, or a tour to edit
    file: Option<PathBuf>,
    #[command(flatten)]
    source: SceneSource,
    #[command(flatten)]
    device: DeviceFlags,
    /// Replay a scripted pan and zoom, print its frame times and quit
    #[arg(long, hide = true)]
    replay: bool,
}

impl Explore {
    pub fn run(&self, console: &Console) -> Result<()> {
        let is_tour = self
            .file
            .as_deref()
            .map(open_tour)
            .transpose()?
            .flatten()
            .is_some();
        let mut scene = self
            .source
            .load(self.file.as_deref().filter(|_| !is_tour), console)?;
        if scene.samples == Samples::ONE && !self.source.flags.has("samples") {
            scene.samples = Samples::Auto;
        }
        scene.validate()?;
        let size = self.source.flags.has("size").then_some(scene.size);
        let timings = explorer::run(explorer::Options {
            scene,
            tour: self.file.clone().filter(|_| is_tour),
            size,
            device: self.device.one_device("the window")?,
            offers_last_view: self.file.is_none()
                && !["center", "zoom", "span", "bounds"]
                    .into_iter()
                    .any(|name| self.source.flags.has(name)),
            replays: self.replay,
        })?;
        timings.map_or(Ok(()), super::console::print)
    }
}
