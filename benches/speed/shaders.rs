//! Gets the shaders that the program really compiles, to hand them to the compilers of other hardware.

use crate::workshop::{Outcome, PROGRAM};
use naga::{back::pipeline_constants::process_overrides, valid};
use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

/// Command lines that between them use every kernel and stage, and every kind of formula.
const EVERY_KIND: [&str; 10] = [
    "verify",
    "bench --only textbook --seconds 0",
    "render deep-minibrot --size 16x9 --slope 0.5 -o a.png",
    "render --center -2,0 --zoom 1e30 --size 16x9 --precision integer -o a.png",
    "render --center 2,2 --size 16x9 --iterations 5e9 --escape-radius 1000 --coloring stripes --slope 0.5 -o a.png",
    "render --formula celtic --size 16x9 --precision f32 -o a.png",
    "render --formula buffalo --size 16x9 --precision deep --slope 0.5 -o a.png",
    "render --formula buffalo,celtic --power 7 --size 16x9 --precision deep --coloring triangle --slope 0.5 -o a.png",
    "render --formula mandelbrot,tricorn,burning-ship --size 16x9 --precision f32 -o a.png",
    "orbits --formula burning-ship --size 16x16 --iterations 20 -o a.png",
];

/// One variant of a shader, with its override constants set.
#[derive(Clone, PartialEq)]
pub struct Variant {
    /// The name of its file in `shaders`.
    pub shader: String,
    pub source: String,
}

impl Variant {
    pub fn module(&self) -> Outcome<(naga::Module, valid::ModuleInfo)> {
        let module = naga::front::wgsl::parse_str(&self.source)?;
        let mut validator =
            valid::Validator::new(valid::ValidationFlags::all(), valid::Capabilities::empty());
        let info = validator.validate(&module)?;
        let (module, info) = process_overrides(&module, &info, None, &Default::default())?;
        Ok((module.into_owned(), info.into_owned()))
    }

    /// The constants that the program set, as `NAME=VALUE`.
    pub fn settings(&self) -> String {
        let setting = |line: &str| {
            let (name, rest) = line.strip_prefix("override ")?.split_once(':')?;
            let value = rest
                .strip_suffix("u);")?
                .rsplit_once('(')?
                .1
                .parse::<u32>()
                .ok()?;
            (value != 0).then(|| format!("{name}={value}"))
        };
        Vec::from_iter(self.source.lines().filter_map(setting)).join(" ")
    }
}

/// Whether the program runs the kernels that it has for hardware, or those for software adapters.
#[derive(Clone, Copy, PartialEq)]
pub enum Tuning {
    Hardware,
    Software,
}

/// Runs a line of the program's on a GPU in `folder`, with the variable `instrument` set to `path`.
pub fn run_with(
    line: &str,
    tuning: Tuning,
    folder: &Path,
    (instrument, path): (&str, &Path),
) -> Outcome<()> {
    let poses = if tuning == Tuning::Hardware { "1" } else { "" };
    let mut command = Command::new(PROGRAM);
    command
        .args(line.split_whitespace())
        .args(["--device", "gpu", "--quiet"])
        .env("MANDELSCOPE_SOFTWARE_AS_HARDWARE", poses)
        .env(instrument, path)
        .current_dir(folder)
        .stdout(Stdio::null());
    succeed(&mut command)
}

/// The variants that some command lines compile.
pub fn variants_of(lines: &[&str], tuning: Tuning) -> Outcome<Vec<Variant>> {
    let [outputs, saved] = [tempfile::tempdir()?, tempfile::tempdir()?];
    for line in lines {
        run_with(
            line,
            tuning,
            outputs.path(),
            ("MANDELSCOPE_SAVE_SHADERS", saved.path()),
        )?;
    }
    let mut files: Vec<PathBuf> = fs::read_dir(saved.path())?
        .flatten()
        .map(|entry| entry.path())
        .collect();
    files.sort();
    let read = |file: &PathBuf| {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        Ok(Variant {
            shader: name.split('-').next().unwrap_or_default().to_owned(),
            source: fs::read_to_string(file)?,
        })
    };
    files.iter().map(read).collect()
}

pub fn every_kind() -> Outcome<Vec<Variant>> {
    variants_of(&EVERY_KIND, Tuning::Hardware)
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Installs Debian's packages of these names, where they are missing.
pub fn install(packages: &[&str]) -> Outcome<()> {
    succeed(Command::new(project("tests/install")).args(packages))
}

pub fn succeed(command: &mut Command) -> Outcome<()> {
    match command
        .status()
        .map_err(|cause| format!("{command:?}: {cause}"))?
    {
        status if status.success() => Ok(()),
        status => Err(format!("{command:?}: {status}").into()),
    }
}
