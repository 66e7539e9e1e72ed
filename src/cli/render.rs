//! `mandelscope render`

use super::{
    console::{Console, print, report_json},
    options::{DepthFlag, OutputFlags, RunFlags, SceneSource},
};
use crate::{
    control::Control,
    error::{Error, Result, bad_input},
    jobs::{Work, batch, still},
    render::{Job, Renderer},
    scene::Scene,
};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

/// Render images without a window
#[derive(clap::Args)]
#[command(
    after_help = "OUT is .png, .jpg, .webp, .tiff or .ppm for the picture, .npy for counts, .exr for raw data, \
.toml or .kfr for the scene, - for the terminal, or a folder for several files.

Examples:
  mandelscope render -o mandelbrot.png
  mandelscope render --center 0,1 --zoom 1e1000 --samples auto -o dendrite.png
  mandelscope render old.png --size 7680x4320 -o big.png
  mandelscope render a.toml b.kfr -o pictures/"
)]
pub(super) struct Render {
    /// Scenes: .toml, .png, .exr, .kfr, .f3.toml, .xpf, .par, or the name of a built-in place
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputFlags,
    /// The format of the files in an output folder [default: png]
    #[arg(long, value_name = "EXT", help_heading = "Output", value_parser = ["png", "jpg", "webp", "tiff", "ppm", "npy", "exr", "toml", "kfr"])]
    format: Option<String>,
    #[command(flatten)]
    depth: DepthFlag,
    /// Leave outputs that already exist as they are
    #[arg(long, help_heading = "Output")]
    skip_existing: bool,
    #[command(flatten)]
    source: SceneSource,
    #[command(flatten)]
    run: RunFlags,
    /// Fill outlined regions of members without iterating inside; can miss isolated pixels
    #[arg(long, help_heading = "Run", conflicts_with = "no_shortcuts")]
    trace_edges: bool,
}

impl Render {
    pub fn run(&self, console: &Console) -> Result<()> {
        let output = self.output.output.as_deref();
        let names_folder = |path: &Path| {
            path.is_dir()
                || path
                    .as_os_str()
                    .to_string_lossy()
                    .ends_with(std::path::is_separator)
        };
        if self.files.len() > 1
            || self.files.len() == 1 && (output.is_some_and(names_folder) || self.format.is_some())
        {
            return self.run_batch(console);
        }
        if self.format.is_some() {
            return Err(bad_input!(
                "--format is for a folder of outputs; here the extension of -o picks the format"
            ));
        }
        let mut scene = self
            .source
            .load(self.files.first().map(PathBuf::as_path), console)?;
        self.output
            .fit_terminal(&mut scene, self.source.flags.has("size"), console)?;
        scene.validate()?;
        let renderer = self.renderer()?;
        let details = json!({ "output": self.output.path_json(), "width": scene.size.width, "height": scene.size.height });
        if self.skips(output) {
            return console.made(
                format_args!("{} exists", self.output.subject()),
                &renderer,
                None,
                details,
            );
        }
        let report = console.watch(|control| {
            still::run(
                &Job::new(&renderer, control),
                &scene,
                output,
                self.output.work(),
            )
        })?;
        console.made(
            format_args!("{} ({})", self.output.subject(), scene.size),
            &renderer,
            report.as_ref(),
            details,
        )
    }

    fn skips(&self, output: Option<&Path>) -> bool {
        self.skip_existing && output.is_some_and(Path::is_file)
    }

    fn renderer(&self) -> Result<Renderer> {
        let mut renderer = self.run.renderer()?;
        renderer.traces_edges = self.trace_edges;
        renderer.depth = self.depth.depth();
        Ok(renderer)
    }

    fn run_batch(&self, console: &Console) -> Result<()> {
        // A bad flag is one error, not one for each file.
        self.source.flags.over(Scene::new())?;
        let folder = self.output.output.as_deref();
        if folder.is_some_and(|folder| {
            !folder.is_dir() && (folder.exists() || crate::formats::Format::of(folder).is_ok())
        }) {
            return Err(bad_input!(
                "output: with several files, -o names a folder, such as pictures/"
            ));
        }
        let names =
            batch::output_names(&self.files, folder, self.format.as_deref().unwrap_or("png"));
        let renderer = self.renderer()?;
        let work_folders = self
            .output
            .work()
            .map(|work| batch::claim(work, &names))
            .transpose()?;
        folder
            .filter(|_| !self.output.is_shard())
            .map(batch::make_folder)
            .transpose()?;
        let mut failures = Vec::new();
        let mut images = Vec::new();
        console.watch(|control| {
            for (index, (file, name)) in self.files.iter().zip(&names).enumerate() {
                console.set_heading(format!("{}/{} {name}: ", index + 1, names.len()));
                let work = self
                    .output
                    .work()
                    .zip(work_folders.as_ref())
                    .map(|(work, folders)| Work {
                        folder: &folders[index],
                        ..work
                    });
                match self.render_one(
                    &renderer,
                    file,
                    &folder.unwrap_or(Path::new("")).join(name),
                    work,
                    console,
                    control,
                ) {
                    Err(Error::Cancelled) => return Err(Error::Cancelled),
                    Err(error) => {
                        images.push(
                            json!({ "input": file.to_string_lossy(), "error": error.to_string() }),
                        );
                        failures.push(error);
                    }
                    Ok(image) => images.push(image),
                }
            }
            Ok(())
        })?;
        console.summary(format_args!(
            "{}: {} of {} done, {:.2} s",
            self.output.subject(),
            names.len() - failures.len(),
            names.len(),
            console.seconds()
        ));
        if console.is_json {
            print(
                json!({ "images": images, "failures": failures.len(), "seconds": console.seconds() }),
            )?;
        }
        batch::sum_up(&failures, names.len())
    }

    fn render_one(
        &self,
        renderer: &Renderer,
        file: &Path,
        output: &Path,
        work: Option<Work<'_>>,
        console: &Console,
        control: &Control,
    ) -> Result<Value> {
        let is_skipped = self.skips(Some(output));
        let mut report = None;
        if !is_skipped {
            let scene = self.source.load(Some(file), console)?;
            report = still::run(&Job::new(renderer, control), &scene, Some(output), work)
                .map_err(|error| error.at(file.display()))?;
            console.warn(
                renderer
                    .take_warnings()
                    .into_iter()
                    .map(|warning| format!("{}: {warning}", file.display())),
            );
        }
        let mut image = report_json(report.as_ref());
        image["input"] = file.to_string_lossy().into();
        image["output"] = output.to_string_lossy().into();
        image["skipped"] = is_skipped.into();
        Ok(image)
    }
}
