//! `mandelscope recolor`

use super::{
    console::{Console, print},
    options::{DepthFlag, SceneFlags, keys},
};
use crate::{
    error::Result,
    formats::RawData,
    jobs::recolor,
    scene::{Samples, Scene},
};
use serde_json::json;
use std::path::PathBuf;

/// Colour saved raw data again, without iterating
#[derive(clap::Args)]
#[command(after_help = "Examples:
  mandelscope render dendrite -o data.exr
  mandelscope recolor data.exr --palette ember --slope 0.5 -o ember.png")]
pub(super) struct Recolor {
    /// An .exr file from mandelscope, Kalles Fraktaler or Fraktaler 3
    #[arg(value_name = "DATA")]
    file: PathBuf,
    /// The picture to write; the extension picks the format
    #[arg(short, long, value_name = "OUT", help_heading = "Output")]
    output: PathBuf,
    #[command(flatten)]
    depth: DepthFlag,
    #[command(flatten)]
    flags: SceneFlags<{ keys::COLORS }>,
}

impl Recolor {
    pub fn run(&self, console: &Console) -> Result<()> {
        let data = RawData::open(&self.file)?;
        let saved = match &data.opened {
            Ok(opened) => opened.scene.clone(),
            Err(error) => {
                console.warn([format!(
                    "{error}; so the picture will carry no scene either"
                )]);
                Scene::new()
            }
        };
        if saved.samples != Samples::ONE {
            console.warn([
                "samples: raw data has one sample a pixel, so the picture is not antialiased"
                    .to_owned(),
            ]);
        }
        let scene = self.flags.over(saved)?;
        let target = (self.output.as_path(), self.depth.depth());
        console.watch(|control| recolor::run(&data, scene, target, control))?;
        console.summary(format_args!(
            "{} ({}), {:.2} s",
            self.output.display(),
            data.size,
            console.seconds()
        ));
        if !console.is_json {
            return Ok(());
        }
        print(json!({
            "output": self.output.to_string_lossy(),
            "width": data.size.width,
            "height": data.size.height,
            "seconds": console.seconds(),
        }))
    }
}
