//! `mandelscope video`

use super::{
    console::Console,
    options::{OutputFlags, RunFlags, SceneSource},
};
use crate::{
    error::{Result, bad_input},
    formats::Container,
    jobs::video,
    render::{Job, film::Film},
    scene::{Scene, number},
};
use serde_json::json;
use std::path::PathBuf;

/// Film a zoom from the whole set down to a scene
#[derive(clap::Args)]
#[command(
    after_help = "OUT is .mp4, .webm or .gif, which need ffmpeg, or numbered pictures such as frames/%05d.png.

Examples:
  mandelscope video double-spiral --seconds 10 --size 1280x720 -o zoom.mp4
  mandelscope video place.kfr --spin 360 -o frames/%05d.png"
)]
pub(super) struct Video {
    /// The scene to end on
    file: Option<PathBuf>,
    /// The film's length
    #[arg(long, default_value = "10", value_parser = number(0.001..=86_400.0))]
    seconds: f64,
    /// Frames a second [default: 60; 25 for .gif]
    #[arg(long, value_parser = number(0.01..=1000.0))]
    fps: Option<f64>,
    /// The zoom of the first frame [default: the whole set]
    #[arg(long, value_name = "Z", allow_hyphen_values = true)]
    start_zoom: Option<String>,
    /// Turn by this much on the way, ending at the scene's own angle
    #[arg(long, value_name = "DEG", default_value = "0", allow_hyphen_values = true, value_parser = number(-1e6..=1e6))]
    spin: f64,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    source: SceneSource,
    #[command(flatten)]
    run: RunFlags,
}

impl Video {
    pub fn run(&self, console: &Console) -> Result<()> {
        let scene = self.source.load(self.file.as_deref(), console)?;
        let output = self.output.output.as_deref();
        let start = self.start_zoom.as_ref().map(|zoom| {
            Scene::new()
                .with("zoom", zoom)
                .map_err(|error| bad_input!("--start-{error}"))
        });
        let start_zoom = start.transpose()?.map(|start| start.zoom());
        let fps = self.fps.unwrap_or(
            output
                .and_then(Container::of)
                .unwrap_or(Container::Mp4)
                .usual_fps(),
        );
        let film = Film::new(scene, self.seconds, fps, start_zoom.as_ref(), self.spin)?;
        let renderer = self.run.renderer()?;
        let report = console.watch(|control| {
            video::run(
                &Job::new(&renderer, control),
                &film,
                output,
                self.output.work(),
            )
        })?;
        let subject = format!(
            "{} ({} frames of {})",
            self.output.subject(),
            film.frames,
            film.scene.size
        );
        console.made(
            subject,
            &renderer,
            Some(&report),
            json!({ "output": self.output.path_json(), "frames": film.frames }),
        )
    }
}
