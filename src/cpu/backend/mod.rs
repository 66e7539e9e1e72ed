//! The pipeline's stages on the CPU, one file for each.

mod adaptive;
mod film;
mod plot;
mod sample;
mod shade;

use crate::control::Control;

/// Its samples are a [`Field`](crate::field::Field), and its colours a `Vec`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cpu<'a> {
    control: &'a Control,
    /// Sampling runs on all threads, this many samples to each. Without it, all runs on the calling one.
    chunk: Option<usize>,
}

impl<'a> Cpu<'a> {
    pub fn on_this_thread(control: &'a Control) -> Self {
        Self {
            control,
            chunk: None,
        }
    }

    pub fn on_all_threads(control: &'a Control, chunk: usize) -> Self {
        Self {
            control,
            chunk: Some(chunk),
        }
    }
}
