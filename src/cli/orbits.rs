//! `mandelscope orbits`

use super::{
    console::Console,
    options::{OutputFlags, RunFlags, SceneFlags, keys},
};
use crate::{
    error::Result,
    field::Subjects,
    jobs::orbits,
    render::{Job, density::Density},
    scene::{Scene, Size},
};
use serde_json::json;

/// Draw how often orbits visit each pixel
#[derive(clap::Args)]
#[command(
    after_help = "The view is [-2,2]² at 1024x1024 and the limit 1000, unless flags say otherwise. \
Three limits give red, green and blue. OUT is a picture, or .npy for the hits.

Examples:
  mandelscope orbits -o members.png
  mandelscope orbits --of escaping --iterations 5000,500,50 --grid 8000x8000 -o buddhabrot.png"
)]
pub(super) struct Orbits {
    /// Plot the orbits of members, or of escaping points (the Buddhabrot)
    #[arg(long, value_name = "members|escaping", default_value = "members")]
    of: Subjects,
    /// The samples, spread over [-2,2]² [default: the size]
    #[arg(long, value_name = "WxH")]
    grid: Option<Size>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    flags: SceneFlags<{ keys::VIEW_AND_FORMULA }>,
    #[command(flatten)]
    run: RunFlags,
}

impl Orbits {
    pub fn run(mut self, console: &Console) -> Result<()> {
        let limits = orbits::parse_limits(&self.flags.take("iterations").unwrap_or("auto".into()))?;
        let mut scene = self.flags.over(
            Scene::new()
                .with("center", "0,0")?
                .with("span", "4,4")?
                .with("size", "1024x1024")?,
        )?;
        let grid = self.grid.unwrap_or(scene.size);
        self.output
            .fit_terminal(&mut scene, self.flags.has("size"), console)?;
        let density = Density {
            scene,
            subjects: self.of,
            grid,
            limits,
        };
        density.validate()?;
        let renderer = self.run.renderer()?;
        let report = console.watch(|control| {
            orbits::run(
                &Job::new(&renderer, control),
                &density,
                self.output.output.as_deref(),
                self.output.work(),
            )
        })?;
        console.made(
            self.output.subject(),
            &renderer,
            report.as_ref(),
            json!({ "output": self.output.path_json() }),
        )
    }
}
