//! The system's file dialogs. Each function opens one, and returns a function that waits for the user's
//! choice on any thread.

use crate::{
    error::{Error, Result},
    explorer::model::{Choice, Destination, open_over},
    formats::PALETTE_EXTENSIONS,
    scene::Scene,
};
use rfd::{AsyncFileDialog, FileHandle};
use std::{
    env,
    path::Path,
    time::{Duration, Instant},
};

const SCENE_EXTENSIONS: [&str; 7] = ["toml", "png", "jpg", "exr", "kfr", "xpf", "par"];
const SAVED_KINDS: [(&str, &[&str]); 6] = [
    ("PNG picture, with its scene", &["png"]),
    ("JPEG picture", &["jpg", "jpeg"]),
    ("TIFF picture", &["tiff", "tif"]),
    ("Raw data", &["exr"]),
    ("Scene file", &["toml"]),
    ("Kalles Fraktaler location", &["kfr"]),
];
/// No user cancels a dialog this quickly.
const QUICKEST_CANCEL: Duration = Duration::from_millis(600);

/// A missing dialog gives the same answer as a cancelled one. The time tells them apart only as a last
/// resort, since a busy machine is slow to find that there is none.
fn was_missing(waited: Duration) -> bool {
    let has_zenity = env::var_os("PATH")
        .is_some_and(|path| env::split_paths(&path).any(|folder| folder.join("zenity").is_file()));
    if cfg!(any(windows, target_os = "macos")) || has_zenity {
        return false;
    }
    // A portal is reached through the session's bus.
    let has_bus = env::var_os("DBUS_SESSION_BUS_ADDRESS").is_some()
        || env::var_os("XDG_RUNTIME_DIR")
            .is_some_and(|folder| Path::new(&folder).join("bus").exists());
    !has_bus || waited < QUICKEST_CANCEL
}

fn waiting_for(
    answer: impl Future<Output = Option<FileHandle>> + Send,
) -> impl FnOnce() -> Choice + Send {
    let began = Instant::now();
    move || match pollster::block_on(answer) {
        Some(file) => Choice::File(file.path().to_owned()),
        None if was_missing(began.elapsed()) => Choice::NoDialog,
        None => Choice::Cancelled,
    }
}

/// A palette is given to the scene that is `here`.
pub(super) fn pick_scene(here: Scene) -> impl FnOnce() -> Result<Option<Destination>> + Send {
    let dialog = AsyncFileDialog::new()
        .add_filter(
            "Scenes, tours and palettes",
            &[&SCENE_EXTENSIONS[..], &PALETTE_EXTENSIONS].concat(),
        )
        .add_filter("All files", &["*"]);
    let wait = waiting_for(dialog.pick_file());
    move || match wait() {
        Choice::File(path) => open_over(here, &path).map(Some),
        Choice::Cancelled => Ok(None),
        Choice::NoDialog => Err(Error::System(format!(
            "{}, drop a file here, or paste its path",
            Choice::HOW_TO_GET_ONE
        ))),
    }
}

pub(super) fn pick_picture_name(suggestion: &Path) -> impl FnOnce() -> Choice + Send + use<> {
    let dialog = AsyncFileDialog::new()
        .set_directory(env::current_dir().unwrap_or_default())
        .set_file_name(suggestion.to_string_lossy());
    let dialog = SAVED_KINDS
        .into_iter()
        .fold(dialog, |dialog, (name, extensions)| {
            dialog.add_filter(name, extensions)
        });
    waiting_for(dialog.save_file())
}
