//! `mandelscope video`

use super::{
    console::Console,
    options::{OutputFlags, RunFlags, SceneSource},
};
use crate::{
    error::{Result, bad_input},
    formats::{Container, open_tour},
    jobs::video,
    render::{
        Job,
        film::{Dive, Film},
    },
    scene::{Scene, number},
};
use serde_json::json;
use std::path::{Path, PathBuf};

const USUAL_SECONDS: f64 = 10.0;

/// Film a tour between places, or a zoom from the whole set down to a scene
#[derive(clap::Args)]
#[command(
    after_help = "OUT is .mp4, .webm or .gif, which need ffmpeg, or numbered pictures such as frames/%05d.png.
A tour file has a [[keyframe]] for each place, with a time in seconds and any keys of a scene.

Examples:
  mandelscope video double-spiral --seconds 10 --size 1280x720 -o zoom.mp4
  mandelscope video place.kfr --spin 360 -o frames/%05d.png
  mandelscope video tour.toml --size 1280x720 -o tour.mp4"
)]
pub(super) struct Video {
    /// A tour file, or the scene to end on
    file: Option<PathBuf>,
    /// The zoom's length [default: 10]
    #[arg(long, value_parser = number(0.001..=86_400.0))]
    seconds: Option<f64>,
    /// Frames a second [default: 60; 25 for .gif]
    #[arg(long, value_parser = number(0.01..=1000.0))]
    fps: Option<f64>,
    /// The zoom of the first frame [default: the whole set]
    #[arg(long, value_name = "Z", allow_hyphen_values = true)]
    start_zoom: Option<String>,
    /// Turn by this much on the way, ending at the scene's own angle [default: 0]
    #[arg(long, value_name = "DEG", allow_hyphen_values = true, value_parser = number(-1e6..=1e6))]
    spin: Option<f64>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    source: SceneSource,
    #[command(flatten)]
    run: RunFlags,
}

impl Video {
    pub fn run(&self, console: &Console) -> Result<()> {
        let output = self.output.output.as_deref();
        let fps = self.fps.unwrap_or(
            output
                .and_then(Container::of)
                .unwrap_or(Container::Mp4)
                .usual_fps(),
        );
        let toured = self
            .file
            .as_deref()
            .map(|file| self.tour(file, fps, console))
            .transpose()?
            .flatten();
        let (film, dive) = match toured {
            Some(film) => (film, None),
            None => {
                let dive = self.dive(fps, console)?;
                (dive.film()?, Some(dive))
            }
        };
        let renderer = self.run.renderer()?;
        let report = console.watch(|control| {
            let job = Job::new(&renderer, control);
            match &dive {
                Some(dive) => video::dive(&job, dive, output, self.output.work()),
                None => video::run(&job, &film, output, self.output.work()),
            }
        })?;
        let subject = format!(
            "{} ({} frames of {})",
            self.output.subject(),
            film.frames(),
            film.size()
        );
        console.made(
            subject,
            &renderer,
            Some(&report),
            json!({ "output": self.output.path_json(), "frames": film.frames() }),
        )
    }

    /// `None` if the file is no tour. The scene's flags hold for every keyframe.
    fn tour(&self, file: &Path, fps: f64, console: &Console) -> Result<Option<Film>> {
        let Some(mut opened) = open_tour(file)? else {
            return Ok(None);
        };
        let of_a_dive = [
            ("seconds", self.seconds.is_some()),
            ("start-zoom", self.start_zoom.is_some()),
            ("spin", self.spin.is_some()),
        ];
        let of_the_view =
            ["center", "zoom", "span", "bounds"].map(|name| (name, self.source.flags.has(name)));
        if let Some((name, _)) = of_a_dive
            .iter()
            .chain(&of_the_view)
            .find(|(_, is_given)| *is_given)
        {
            return Err(bad_input!(
                "--{name} cannot go with a tour, whose keyframes give the times and the views"
            ));
        }
        console.warn(opened.warnings);
        for keyframe in &mut opened.tour.keyframes {
            keyframe.scene = self.source.flags.over(keyframe.scene.clone())?;
        }
        Film::of(&opened.tour, fps)
            .map(Some)
            .map_err(|error| error.at(file.display()))
    }

    fn dive(&self, fps: f64, console: &Console) -> Result<Dive> {
        let scene = self.source.load(self.file.as_deref(), console)?;
        let start = self.start_zoom.as_ref().map(|zoom| {
            Scene::new()
                .with("zoom", zoom)
                .map_err(|error| bad_input!("--start-{error}"))
        });
        let start_zoom = start.transpose()?.map(|start| start.zoom());
        Dive::new(
            scene,
            self.seconds.unwrap_or(USUAL_SECONDS),
            fps,
            start_zoom.as_ref(),
            self.spin.unwrap_or(0.0),
        )
    }
}
