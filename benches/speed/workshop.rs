//! A temporary folder to time programs in, and the scenes to time them on.

use mandelscope::Scene;
use std::{
    error::Error,
    fs::{self, File},
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::{Duration, Instant},
};

pub type Outcome<T> = Result<T, Box<dyn Error>>;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_mandelscope");
pub const SEAHORSE: &str =
    "-0.743643887037158704752191506114774,0.131825904205311970493132056385139";

pub fn deep_scene(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("benches/scenes/{name}.toml"))
}

/// The three shallow scenes, the three deep ones, and then the views of `files` at 640×360.
pub fn scenes(files: &[PathBuf]) -> Outcome<Vec<(String, Scene)>> {
    let view = |values: [&str; 4]| {
        let mut settings = ["center", "zoom", "size", "iterations"]
            .into_iter()
            .zip(values);
        settings.try_fold(Scene::new(), |scene, (key, value)| scene.with(key, value))
    };
    let mut scenes = vec![
        (
            "whole".into(),
            view(["-0.75,0", "1.6", "1920x1080", "1000"])?,
        ),
        (
            "valley".into(),
            view([SEAHORSE, "2000", "1920x1080", "2000"])?,
        ),
        (
            "spiral".into(),
            view([SEAHORSE, "4e10", "960x540", "10000"])?,
        ),
    ];
    for file in ["1e50", "1e200", "1e1000"]
        .map(deep_scene)
        .iter()
        .chain(files)
    {
        let scene = Scene::open(file)?;
        let get = |key: &str| {
            scene
                .get(key)
                .ok_or(format!("{} has no {key}", file.display()))
        };
        let name = file
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        scenes.push((
            name,
            view([
                &get("center")?,
                &get("zoom")?,
                "640x360",
                &get("iterations")?,
            ])?,
        ));
    }
    Ok(scenes)
}

pub struct Workshop(tempfile::TempDir);

impl Workshop {
    pub fn new() -> Outcome<Self> {
        Ok(Self(tempfile::tempdir()?))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) -> Outcome<()> {
        Ok(fs::write(self.path(name), text)?)
    }

    /// `line` is split at spaces. Standard output goes to the file `stdout`.
    fn command(&self, program: &Path, line: &str) -> Outcome<Command> {
        let mut command = Command::new(program);
        command
            .args(line.split_whitespace())
            .current_dir(self.0.path())
            .env("QT_QPA_PLATFORM", "offscreen");
        command
            .stdout(File::create(self.path("stdout"))?)
            .stderr(Stdio::null());
        Ok(command)
    }

    /// Wall seconds.
    pub fn time(&self, program: impl AsRef<Path>, line: &str) -> Outcome<f64> {
        Self::time_command(&mut self.command(program.as_ref(), line)?)
    }

    /// The same for our program, with a software adapter posing as hardware.
    pub fn time_with_slow_gpu(&self, line: &str) -> Outcome<f64> {
        Self::time_command(
            self.command(PROGRAM.as_ref(), line)?
                .env("MANDELSCOPE_SOFTWARE_AS_HARDWARE", "1"),
        )
    }

    fn time_command(command: &mut Command) -> Outcome<f64> {
        let began = Instant::now();
        let status = command.status()?;
        if status.success() {
            Ok(began.elapsed().as_secs_f64())
        } else {
            Err(format!("{command:?}: {status}").into())
        }
    }

    /// The best of five runs of our program.
    pub fn best_time(&self, line: &str) -> Outcome<f64> {
        (0..5).try_fold(f64::MAX, |best, _| Ok(best.min(self.time(PROGRAM, line)?)))
    }

    /// Wall seconds, and the most MiB that our program held, as Linux reports it.
    pub fn time_and_memory(&self, line: &str) -> Outcome<(f64, u64)> {
        let began = Instant::now();
        let mut child = self.command(PROGRAM.as_ref(), line)?.spawn()?;
        let mut peak = None;
        let status = loop {
            let report =
                fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
            let kib = report.lines().find_map(|line| {
                line.strip_prefix("VmHWM:")?
                    .split_whitespace()
                    .next()?
                    .parse::<u64>()
                    .ok()
            });
            peak = peak.max(kib);
            if let Some(status) = child.try_wait()? {
                break status;
            }
            std::thread::sleep(Duration::from_millis(2));
        };
        let peak = peak
            .filter(|_| status.success())
            .ok_or(format!("{line}: {status}, or no /proc to read"))?;
        Ok((began.elapsed().as_secs_f64(), peak >> 10))
    }

    pub fn picture(&self, name: &str) -> Outcome<image::RgbImage> {
        Ok(image::load_from_memory(&fs::read(self.path(name))?)?.to_rgb8())
    }

    /// The root mean square difference of two pictures, in 8-bit levels.
    pub fn error(&self, a: &str, b: &str) -> Outcome<f64> {
        let a = self.picture(a)?;
        let b = self.picture(b)?;
        Ok((a
            .iter()
            .zip(b.iter())
            .map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2))
            .sum::<f64>()
            / a.len() as f64)
            .sqrt())
    }
}
