//! The system's file dialog.

use crate::{
    error::{Error, Result},
    explorer::model::open_over,
    formats::{Opened, PALETTE_EXTENSIONS},
    scene::Scene,
};
use std::time::{Duration, Instant};

const SCENE_EXTENSIONS: [&str; 7] = ["toml", "png", "jpg", "exr", "kfr", "xpf", "par"];
/// A missing dialog looks like a cancelled one, except that no user is this quick.
const QUICKEST_CANCEL: Duration = Duration::from_millis(300);

/// Opens the dialog. The function returned waits for the user's choice, on any thread.
pub(super) fn pick_scene(here: Scene) -> impl FnOnce() -> Result<Option<Opened>> + Send {
    let began = Instant::now();
    let choice = rfd::AsyncFileDialog::new()
        .add_filter(
            "Scenes and palettes",
            &[&SCENE_EXTENSIONS[..], &PALETTE_EXTENSIONS].concat(),
        )
        .add_filter("All files", &["*"])
        .pick_file();
    move || {
        match pollster::block_on(choice) {
        Some(file) => open_over(here, file.path()).map(Some),
        None if began.elapsed() < QUICKEST_CANCEL => Err(Error::System(
            "no file dialog opened; install xdg-desktop-portal or zenity, drop a file here, or paste its path".into(),
        )),
        None => Ok(None),
    }
    }
}
