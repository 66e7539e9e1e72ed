//! The groups of options that several commands share.

use super::console::Console;
use crate::{
    error::{Result, bad_input},
    field::Depth,
    formats::{Shard, open_scene, palette_text},
    jobs::Work,
    render::{Device, Renderer},
    scene::{Coloring, KEYS, Kind, Scene, Size},
};
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, ValueEnum};
use std::path::{Path, PathBuf};

/// Which of a scene's keys a command takes.
pub(super) mod keys {
    pub const ALL: u8 = 0;
    pub const FORMULA: u8 = 1;
    pub const VIEW_AND_FORMULA: u8 = 2;
    pub const COLORS: u8 = 3;

    pub fn includes(set: u8, name: &str) -> bool {
        let is_formula = matches!(
            name,
            "iterations" | "precision" | "escape-radius" | "formula" | "power" | "start" | "julia"
        );
        let is_view = matches!(
            name,
            "center" | "zoom" | "span" | "bounds" | "rotate" | "stretch" | "flip" | "size"
        );
        let is_color = matches!(
            name,
            "coloring"
                | "balance"
                | "trap"
                | "palette"
                | "ranges"
                | "density"
                | "offset"
                | "interior"
                | "slope"
        );
        match set {
            FORMULA => is_formula,
            VIEW_AND_FORMULA => is_formula || is_view,
            COLORS => is_color,
            _ => true,
        }
    }
}

/// A flag for each of a scene's keys in `SET`.
#[derive(Debug, Clone, Default)]
pub(super) struct SceneFlags<const SET: u8 = { keys::ALL }>(Vec<(&'static str, String)>);

impl<const SET: u8> Args for SceneFlags<SET> {
    fn augment_args(command: Command) -> Command {
        command.args(
            KEYS.iter()
                .filter(|key| keys::includes(SET, key.name))
                .map(|key| {
                    let flag = Arg::new(key.name)
                        .long(key.name)
                        .help(key.help)
                        .help_heading("Scene")
                        .overrides_with(key.name)
                        .aliases(key.british_name());
                    match key.kind {
                        // `--flip=false` overrides a file.
                        Kind::Switch => flag
                            .value_name("false")
                            .num_args(0..=1)
                            .require_equals(true)
                            .default_missing_value("true"),
                        Kind::Text | Kind::Number => {
                            flag.value_name(key.value_name).allow_hyphen_values(true)
                        }
                    }
                }),
        )
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const SET: u8> FromArgMatches for SceneFlags<SET> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let keys = KEYS.iter().filter(|key| keys::includes(SET, key.name));
        Ok(Self(
            keys.filter_map(|key| Some((key.name, matches.get_one::<String>(key.name)?.clone())))
                .collect(),
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

impl<const SET: u8> SceneFlags<SET> {
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().map(|(name, _)| *name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().any(|given| given == name)
    }

    /// Removes a flag that a command reads in its own way.
    pub fn take(&mut self, name: &str) -> Option<String> {
        let index = self.names().position(|given| given == name)?;
        Some(self.0.remove(index).1)
    }

    pub fn over(&self, mut scene: Scene) -> Result<Scene> {
        let mut settings = self.0.clone();
        for (_, value) in settings.iter_mut().filter(|(name, _)| *name == "palette") {
            *value = palette_text(value, Path::new(""))?;
        }
        scene
            .apply(&settings)
            .map_err(|(_, error)| bad_input!("--{error}"))?;
        // These flags imply a colouring. The deep built-in places name one, which gives way to ranges too.
        let implies_coloring = self.has("trap") && scene.look.trap.is_some()
            || self.has("ranges")
                && scene.look.ranges.is_some()
                && scene.coloring() == Coloring::Balanced;
        if implies_coloring && !self.has("coloring") {
            scene.look.coloring = None;
        }
        // A file's float colouring gives way to a flag that asks for fixed point.
        let asks_for_floats = ["coloring", "slope", "trap"]
            .into_iter()
            .any(|name| self.has(name))
            || self.has("interior") && scene.look.interior.measure().is_some();
        if self.has("precision") && !asks_for_floats {
            scene.drop_float_colors();
        }
        Ok(scene)
    }
}

/// A scene from a file, flags, or both.
#[derive(Debug, Clone, Default, Args)]
pub(super) struct SceneSource<const SET: u8 = { keys::ALL }> {
    #[command(flatten)]
    pub flags: SceneFlags<SET>,
    /// The entry to take from a Fractint .par file
    #[arg(long, value_name = "NAME", help_heading = "Scene")]
    entry: Option<String>,
}

impl<const SET: u8> SceneSource<SET> {
    pub fn load(&self, file: Option<&Path>, console: &Console) -> Result<Scene> {
        let opened = file
            .map(|file| open_scene(file, self.entry.as_deref()))
            .transpose()?
            .unwrap_or_default();
        console.warn(opened.warnings);
        self.flags.over(opened.scene)
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum DeviceName {
    #[default]
    Auto,
    Gpu,
    Cpu,
    All,
}

#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = "Run")]
pub(super) struct DeviceFlags {
    /// auto: a hardware GPU if it proves faster, else the CPU. gpu: any adapter, or an error. all: the CPU and every hardware GPU together
    #[arg(long, default_value = "auto", ignore_case = true)]
    device: DeviceName,
    /// Use the GPU whose name contains this
    #[arg(long, value_name = "TEXT")]
    adapter: Option<String>,
}

impl DeviceFlags {
    pub fn device(&self) -> Result<Device> {
        match (self.device, &self.adapter) {
            (DeviceName::Cpu, Some(_)) => Err(bad_input!(
                "--adapter names a GPU, so it cannot go with --device cpu"
            )),
            (DeviceName::All, Some(_)) => Err(bad_input!(
                "--adapter names one GPU, so it cannot go with --device all"
            )),
            (_, Some(name)) => Ok(Device::Adapter(name.clone())),
            (DeviceName::Auto, None) => Ok(Device::Auto),
            (DeviceName::Gpu, None) => Ok(Device::Gpu),
            (DeviceName::Cpu, None) => Ok(Device::Cpu),
            (DeviceName::All, None) => Ok(Device::All),
        }
    }

    /// For a command that can use only one GPU.
    pub fn one_device(&self, command: &str) -> Result<Device> {
        match self.device()? {
            Device::All => Err(bad_input!(
                "--device: {command} uses one GPU at a time, so it cannot take all; choose one with --adapter"
            )),
            device => Ok(device),
        }
    }
}

#[derive(Debug, Clone, Args)]
pub(super) struct RunFlags {
    #[command(flatten)]
    pub device: DeviceFlags,
    /// Run every iteration of every pixel
    #[arg(long, help_heading = "Run")]
    pub no_shortcuts: bool,
}

impl RunFlags {
    pub fn renderer(&self) -> Result<Renderer> {
        let renderer = Renderer::new(self.device.device()?)?.abandoning_trials();
        Ok(renderer.with_shortcuts(!self.no_shortcuts))
    }
}

#[derive(Debug, Clone, Args)]
pub(super) struct DepthFlag {
    /// Bits a channel; .png and .tiff can hold 16
    #[arg(long, value_name = "BITS", default_value = "8", value_parser = ["8", "16"], help_heading = "Output")]
    bit_depth: String,
}

impl DepthFlag {
    pub fn depth(&self) -> Depth {
        if self.bit_depth == "16" {
            Depth::Sixteen
        } else {
            Depth::Eight
        }
    }
}

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputFlags {
    /// Where to write; the extension picks the format
    #[arg(short, long, value_name = "OUT", required_unless_present = "shard")]
    pub output: Option<PathBuf>,
    /// Keep finished pieces here, so that the same command can carry on
    #[arg(long, value_name = "DIR")]
    work_dir: Option<PathBuf>,
    /// Make only share I of N, counting from 0, for `merge` to join
    #[arg(long, value_name = "I/N", requires = "work_dir")]
    shard: Option<Shard>,
}

impl OutputFlags {
    pub fn work(&self) -> Option<Work<'_>> {
        self.work_dir.as_deref().map(|folder| Work {
            folder,
            shard: self.shard,
        })
    }

    pub fn is_shard(&self) -> bool {
        self.shard.is_some()
    }

    /// What this run makes, in words.
    pub fn subject(&self) -> String {
        match (self.shard, &self.work_dir) {
            (Some(shard), Some(folder)) => {
                format!("shard {}/{} in {}", shard.index, shard.of, folder.display())
            }
            _ => self
                .output
                .as_deref()
                .unwrap_or(Path::new(""))
                .display()
                .to_string(),
        }
    }

    pub fn path_json(&self) -> serde_json::Value {
        self.output
            .as_ref()
            .filter(|_| !self.is_shard())
            .map(|path| path.to_string_lossy())
            .into()
    }

    /// If the picture goes to the terminal and no flag gave its size, fits it there.
    pub fn fit_terminal(
        &self,
        scene: &mut Scene,
        has_size_flag: bool,
        console: &Console,
    ) -> Result<()> {
        if self.output.as_deref() != Some(Path::new("-")) {
            return Ok(());
        }
        if console.is_json {
            return Err(bad_input!(
                "--json and -o - both need standard output; give one of them"
            ));
        }
        if !has_size_flag {
            let (columns, lines) = terminal_size::terminal_size_of(std::io::stdout())
                .map_or((80, 25), |(columns, lines)| (columns.0, lines.0));
            // Two pixels a line, with room left for the summary and the prompt.
            let room = [f64::from(columns), 2.0 * f64::from(lines.saturating_sub(2))];
            let [width, height] = scene.size.to_f64();
            let scale = (room[0] / width).min(room[1] / height).min(1.0);
            let [width, height] = if scene.size == Scene::new().size {
                room
            } else {
                [width * scale, height * scale]
            };
            scene.size = Size::new(
                (width.round() as u32).max(1),
                (height.round() as u32).max(1),
            );
        }
        Ok(())
    }
}
