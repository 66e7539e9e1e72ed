//! Files in and out, one file for each format.

#[cfg(feature = "window")]
mod bookmarks;
mod deflate;
mod ffmpeg;
mod gif;
mod kfr_types;
mod orbit_files;
mod output;
mod places;
mod raw_names;
mod read;
mod saved_palettes;
mod scene_file;
mod strip_bytes;
mod tour_file;
mod user_files;
mod work_folder;
mod write;
pub(crate) mod zlib;

#[cfg(feature = "window")]
pub(crate) use bookmarks::{Bookmarks, LastView};
pub(crate) use ffmpeg::{Container, Encoder, Encoding};
pub(crate) use output::Output;
pub(crate) use places::PLACES;
pub(crate) use read::{
    Opened, PALETTE_EXTENSIONS, RawData, open_scene, palette_text, parse_scene, read_text,
    scene_text,
};
pub(crate) use saved_palettes::SavedPalettes;
pub(crate) use strip_bytes::{pack, unpack};
pub(crate) use tour_file::{DraftTour, OpenedTour, open_tour};
pub(crate) use work_folder::{Manifest, Piece, Shard, WorkFolder};
pub(crate) use write::{Format, Writer, kfr_text, npy_header, own_png_pixels};

use std::path::{Path, PathBuf};

/// A path that no shell has seen, with a leading `~` read as the user's home.
pub(crate) fn expand_home(text: &str) -> PathBuf {
    let in_home = Path::new(text)
        .strip_prefix("~")
        .ok()
        .zip(std::env::home_dir());
    in_home.map_or_else(|| text.into(), |(rest, home)| home.join(rest))
}

/// A path's extension in lower case; empty if it has none.
pub(crate) fn extension(path: &Path) -> String {
    path.extension()
        .map(|extension| extension.to_string_lossy().to_lowercase())
        .unwrap_or_default()
}
