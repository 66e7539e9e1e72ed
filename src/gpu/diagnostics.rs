//! Instruments for those who tune the shaders. Environment variables turn them on, and
//! `cargo bench -- radeon` and `cargo bench -- fxc` read what they write.

use super::{layout::Tally, shaders::Kernel};
use std::{
    env,
    fs::{self, OpenOptions},
    hash::{DefaultHasher, Hash, Hasher},
    io::Write,
    path::PathBuf,
};

/// The kinds of step that `shaders/rounds.wgsl` counts, in the order of a tally's `step_counts`.
pub(super) const STEP_KINDS: [&str; 5] = ["untested", "thrown-away", "tested", "careful", "skips"];

#[derive(Debug)]
pub(super) struct Diagnostics {
    /// Gets each kernel that is compiled, as one WGSL file.
    shader_folder: Option<PathBuf>,
    /// Gets a line for each chain of rounds, with its steps of each kind.
    step_log: Option<PathBuf>,
}

impl Diagnostics {
    pub fn from_environment() -> Self {
        let path = |name| env::var_os(name).map(PathBuf::from);
        Self {
            shader_folder: path("MANDELSCOPE_SAVE_SHADERS"),
            step_log: path("MANDELSCOPE_COUNT_STEPS"),
        }
    }

    pub fn counts_steps(&self) -> bool {
        self.step_log.is_some()
    }

    pub fn save_shader(&self, kernel: &Kernel, source: &str) {
        let Some(folder) = &self.shader_folder else {
            return;
        };
        let text = with_constants(source, kernel);
        let mut hasher = DefaultHasher::new();
        text.hash(&mut hasher);
        let name = format!("{}-{:016x}.wgsl", kernel.shader.name(), hasher.finish());
        if let Err(cause) = fs::write(folder.join(&name), text) {
            log::warn!("cannot save {name}: {cause}");
        }
    }

    pub fn log_steps(&self, tally: &Tally) {
        let Some(path) = &self.step_log else { return };
        let counts = STEP_KINDS.iter().zip(tally.step_counts);
        let pairs: Vec<String> = counts
            .map(|(kind, count)| format!("{kind}={count}"))
            .collect();
        let file = OpenOptions::new().create(true).append(true).open(path);
        let line = pairs.join(" ") + "\n";
        if let Err(cause) = file.and_then(|mut file| file.write_all(line.as_bytes())) {
            log::warn!("cannot write {}: {cause}", path.display());
        }
    }
}

/// The source with the kernel's values as the defaults of its override constants.
fn with_constants(source: &str, kernel: &Kernel) -> String {
    let set = |line: &str| {
        let (name, rest) = line.strip_prefix("override ")?.split_once(": ")?;
        let (kind, _) = rest.split_once(" = ")?;
        let (_, value) = kernel.constants.iter().find(|(known, _)| *known == name)?;
        Some(format!("override {name}: {kind} = {kind}({value}u);\n"))
    };
    let lines = source.lines();
    lines
        .map(|line| set(line).unwrap_or_else(|| format!("{line}\n")))
        .collect()
}
