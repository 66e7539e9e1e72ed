//! `mandelscope minibrot`

use super::{console::Console, options::SceneSource};
use crate::{
    error::{Error, Result},
    jobs::still,
    render::{Device, Job, Renderer, frame_minibrot},
};
use serde_json::json;
use std::path::PathBuf;

/// Find the minibrot of lowest period in a view
#[derive(clap::Args)]
#[command(after_help = "Examples:
  mandelscope minibrot --center -1.76,0 --zoom 100
  mandelscope minibrot --center 0,1 --zoom 1e100 -o found.toml")]
pub(super) struct Minibrot {
    /// The scene to look in
    file: Option<PathBuf>,
    /// Save it as a scene (.toml or .kfr) or a picture
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    source: SceneSource,
}

impl Minibrot {
    pub fn run(&self, console: &Console) -> Result<()> {
        let scene = self.source.load(self.file.as_deref(), console)?;
        let (period, found) = console.watch(|control| {
            let none = || {
                Error::System(
                    "there is no minibrot nearby; centre the view on the edge of the set, or raise --iterations".into(),
                )
            };
            let (period, found) = frame_minibrot(&scene, [0.0; 2], 1.0, control)?.ok_or_else(none)?;
            if let Some(path) = &self.output {
                still::run(&Job::new(&Renderer::new(Device::Auto)?, control), &found, Some(path), None)?;
                console.warn(control.take_warnings());
            }
            Ok((period, found))
        })?;
        let center = &found.center;
        let zoom = found.zoom();
        let json = json!({ "period": period, "re": center.re.to_string(), "im": center.im.to_string(), "zoom": zoom.to_string(), "stretch": found.stretch.to_string() });
        let stretch = if found.stretch.factor == 1.0 {
            String::new()
        } else {
            format!("\nstretch {}", found.stretch)
        };
        console.result(
            &json,
            format_args!("period  {period}\ncenter  {center}\nzoom    {zoom}{stretch}"),
        )
    }
}
