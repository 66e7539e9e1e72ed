//! The hardest published locations, from their coordinates to counts.

use crate::workshop::{Outcome, Workshop};
use clap::Args;
use std::{
    collections::HashSet,
    fs,
    path::{Path, PathBuf},
};

/// Runs that are shorter than this many seconds are repeated.
const SHORT_RUN: f64 = 8.0;
const NPY_HEADER: usize = 128;

#[derive(Args)]
pub struct Places {
    /// Only the places whose name contains this
    #[arg(long, default_value = "")]
    only: String,
    /// Another build of mandelscope, to time in turn with this one
    #[arg(long)]
    beside: Option<PathBuf>,
    #[arg(long, default_value = "cpu")]
    device: String,
}

impl Places {
    pub fn run(&self) -> Outcome<()> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/places");
        let mut files: Vec<PathBuf> = fs::read_dir(folder)?
            .flatten()
            .map(|entry| entry.path())
            .collect();
        files.sort();
        for file in files {
            let name = file.file_stem().unwrap_or_default().to_string_lossy();
            if name.contains(&self.only) {
                println!("{name}: {}", self.time(&file)?);
            }
        }
        Ok(())
    }

    fn time(&self, file: &Path) -> Outcome<String> {
        let workshop = Workshop::new()?;
        fs::copy(file, workshop.path("place.toml"))?;
        let line = |output: &str| format!("render place.toml --device {} -o {output}", self.device);
        let mut best = f64::MAX;
        let mut most_memory = 0;
        let mut others_best: Option<f64> = None;
        for _ in 0..5 {
            let (seconds, memory) = workshop.time_and_memory(&line("ours.npy"))?;
            best = best.min(seconds);
            most_memory = most_memory.max(memory);
            let others = self
                .beside
                .iter()
                .filter_map(|program| workshop.time(program, &line("theirs.npy")).ok());
            others_best = others.chain(others_best).reduce(f64::min);
            if seconds > SHORT_RUN {
                break;
            }
        }

        let counts = fs::read(workshop.path("ours.npy"))?;
        if counts[NPY_HEADER..].chunks(4).collect::<HashSet<_>>().len() < 20 {
            return Err(format!("{} is blank", file.display()).into());
        }
        let comparison = match (others_best, &self.beside) {
            (Some(others), _) => format!("; the other takes {others:.2} s, {:.1}×", others / best),
            (None, Some(_)) => "; the other fails".into(),
            (None, None) => String::new(),
        };
        Ok(format!("{best:.2} s, {most_memory} MiB{comparison}"))
    }
}
