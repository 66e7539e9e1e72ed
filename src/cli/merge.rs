//! `mandelscope merge`

use super::console::{Console, print};
use crate::{error::Result, jobs::merge};
use serde_json::json;
use std::path::PathBuf;

/// Join the pieces that --shard runs left in a work folder
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mandelscope merge work -o poster.png")]
pub(super) struct Merge {
    /// The work folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The image or film to write, or the folder for a batch
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
}

impl Merge {
    pub fn run(&self, console: &Console) -> Result<()> {
        let warnings = console.watch(|control| {
            merge(&self.folder, &self.output, control).map(|()| control.take_warnings())
        })?;
        console.warn(warnings);
        console.summary(format_args!(
            "{}, {:.2} s",
            self.output.display(),
            console.seconds()
        ));
        if console.is_json {
            print(json!({ "output": self.output.to_string_lossy(), "seconds": console.seconds() }))
        } else {
            Ok(())
        }
    }
}
