//! Files in and out, one file for each format.

#[cfg(feature = "window")]
mod bookmarks;
mod ffmpeg;
mod output;
mod places;
mod read;
mod scene_file;
mod strip_bytes;
mod work_folder;
mod write;
mod zlib;

#[cfg(feature = "window")]
pub(crate) use bookmarks::Bookmarks;
pub(crate) use ffmpeg::{Container, Encoder};
pub(crate) use output::Output;
pub(crate) use places::PLACES;
pub(crate) use read::{Opened, open_scene, palette_text, parse_scene, read_text};
pub(crate) use strip_bytes::{pack, unpack};
pub(crate) use work_folder::{Manifest, Shard, WorkFolder};
pub(crate) use write::{Format, Writer, kfr_text, npy_header};

use std::path::Path;

/// A path's extension in lower case; empty if it has none.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).unwrap_or_default()
}
