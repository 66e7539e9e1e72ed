//! The program, run as a user runs it. One binary, so that it links once.

mod colors;
mod commands;
mod devices;
mod failures;
mod golden;
mod released_api;
mod released_files;
mod sandbox;
mod tours;
mod video;
#[cfg(feature = "window")]
mod window;
mod work_folders;
