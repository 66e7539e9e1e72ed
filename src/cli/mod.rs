//! The command line: one file for each command, which parses, calls and prints.

mod adapters;
mod bench;
mod console;
#[cfg(feature = "window")]
mod explore;
mod merge;
mod minibrot;
mod options;
mod orbits;
mod point;
mod recolor;
mod render;
mod verify;
mod video;

use crate::{
    error::{Error, Result},
    render::is_any_trial_running,
};
use clap::{CommandFactory, Parser, Subcommand};
use console::Console;
use std::process::ExitCode;

/// A fast Mandelbrot renderer and explorer that proves its pictures.
#[derive(Parser)]
#[command(
    name = "mandelscope",
    version,
    after_help = "With no command, the window opens.\n\nExample:\n  mandelscope render -o mandelbrot.png"
)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    /// CPU threads [default: all]
    #[arg(long, global = true, value_name = "N", help_heading = "Run", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// Print the result as one JSON object
    #[arg(long, global = true, help_heading = "Run")]
    json: bool,
    /// No progress bar or summary
    #[arg(long, short, global = true, help_heading = "Run")]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    #[cfg(feature = "window")]
    Explore(explore::Explore),
    Render(render::Render),
    #[command(alias = "recolour")]
    Recolor(recolor::Recolor),
    Verify(verify::Verify),
    Point(point::Point),
    Orbits(orbits::Orbits),
    Minibrot(minibrot::Minibrot),
    Video(video::Video),
    Merge(merge::Merge),
    Bench(bench::Bench),
    /// List the GPUs, and say which one `auto` takes
    #[command(after_help = "Example:\n  mandelscope adapters")]
    Adapters,
    /// Print completions for a shell
    #[command(after_help = "Example:\n  mandelscope completions bash > mandelscope.bash")]
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

/// Runs the `mandelscope` program with the process's arguments. If a driver is still compiling in the background
/// when the command is done, this ends the process instead of returning.
pub fn main() -> ExitCode {
    // After one large block is freed, glibc stops returning each band's buffers to the system.
    drop(std::hint::black_box(Vec::<u8>::with_capacity(8 << 20)));
    let code = match run(Arguments::parse()) {
        Ok(()) => 0,
        Err(error) => {
            console::say(format_args!("error: {error}"));
            if matches!(error, Error::Input(_)) {
                2
            } else {
                1
            }
        }
    };
    // The job may end while a driver still compiles for a trial of the GPU. Waiting for that would waste the
    // user's time, and the usual exit would take the driver's data away under it. All output is written by now.
    if is_any_trial_running() {
        signal_hook::low_level::exit(code.into());
    }
    ExitCode::from(code)
}

fn run(arguments: Arguments) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(arguments.threads.map_or(0, usize::from))
        .build_global();
    pool.map_err(|cause| {
        Error::System(format!(
            "cannot start the threads: {cause}; lower --threads"
        ))
    })?;
    let console = Console::new(arguments.json, arguments.quiet);
    match arguments.command {
        #[cfg(feature = "window")]
        None => explore::Explore::default().run(&console),
        #[cfg(not(feature = "window"))]
        None => Err(Error::Input(
            "this build has no window; try `mandelscope render -o mandelbrot.png`".into(),
        )),
        #[cfg(feature = "window")]
        Some(Command::Explore(command)) => command.run(&console),
        Some(Command::Render(command)) => command.run(&console),
        Some(Command::Recolor(command)) => command.run(&console),
        Some(Command::Verify(command)) => command.run(&console),
        Some(Command::Point(command)) => command.run(&console),
        Some(Command::Orbits(command)) => command.run(&console),
        Some(Command::Minibrot(command)) => command.run(&console),
        Some(Command::Video(command)) => command.run(&console),
        Some(Command::Merge(command)) => command.run(&console),
        Some(Command::Bench(command)) => command.run(&console),
        Some(Command::Adapters) => adapters::run(&console),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "mandelscope", &mut script);
            console::print(String::from_utf8_lossy(&script).trim_end())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_an_example_that_parses() {
        Arguments::command().debug_assert();
        for command in Arguments::command().get_subcommands() {
            let help = command.get_after_help().unwrap().to_string();
            let examples: Vec<&str> = help
                .lines()
                .filter(|line| line.starts_with("  mandelscope "))
                .collect();
            assert!(!examples.is_empty(), "{}", command.get_name());
            for example in examples {
                let words = example.split_whitespace().take_while(|word| *word != ">");
                assert!(Arguments::try_parse_from(words).is_ok(), "{example}");
            }
        }
    }
}
