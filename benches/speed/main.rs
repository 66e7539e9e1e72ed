//! The benchmarks behind `docs/performance.md`. They time the program as a user runs it.

mod films;
mod fxc;
mod jobs;
mod peers;
mod places;
mod radeon;
mod shaders;
mod workshop;

use clap::{Parser, Subcommand};
use std::path::PathBuf;
use workshop::{Outcome, PROGRAM};

#[derive(Parser)]
struct Arguments {
    #[command(subcommand)]
    suite: Option<Suite>,
    /// Cargo passes this
    #[arg(long, global = true, hide = true)]
    bench: bool,
}

#[derive(Subcommand)]
enum Suite {
    /// The kernels beside the textbook loops; the default
    Kernels,
    /// A scripted pan and zoom in the window; needs a display
    Window,
    /// `auto` with a slow GPU, antialiasing, colourings, edge tracing, posters, orbit density, shards, films and merging
    Jobs {
        /// Only the jobs whose name contains this
        #[arg(long, default_value = "")]
        only: String,
        /// More scenes for the shards, at 640x360; the film then ends on the first
        files: Vec<PathBuf>,
    },
    /// Whole runs beside other programs
    Peers(peers::Peers),
    /// The hardest published locations; one takes many minutes
    Places(places::Places),
    /// The instructions that a step takes on a Radeon, from Mesa's compiler; needs no GPU
    Radeon,
    /// Whether Direct3D's FXC compiles every shader, and in what time; needs no Windows
    Fxc {
        /// Only the shaders whose name contains this
        #[arg(long, default_value = "")]
        only: String,
    },
}

fn main() -> Outcome<()> {
    let show = |line: &str| {
        let status = std::process::Command::new(PROGRAM)
            .args(line.split(' '))
            .status()?;
        if status.success() {
            Ok(())
        } else {
            Err(format!("{line}: {status}").into())
        }
    };
    match Arguments::parse().suite.unwrap_or(Suite::Kernels) {
        Suite::Kernels => show("bench"),
        Suite::Window => show("explore --size 1280x720 --replay"),
        Suite::Jobs { only, files } => jobs::run(&only, &files),
        Suite::Peers(peers) => peers.run(),
        Suite::Places(places) => places.run(),
        Suite::Radeon => radeon::run(),
        Suite::Fxc { only } => fxc::run(&only),
    }
}
