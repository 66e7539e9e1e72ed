//! The one error type.

use std::{fmt::Display, path::Path};

/// Why something could not be done. Its text is a sentence fit to show to a user.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value or input file is wrong, or the job is past a limit.
    #[error("{0}")]
    Input(String),
    /// The GPU is missing, was lost, or gave no answer.
    #[error("{0}")]
    Device(String),
    /// The system refused: a full disk, a missing folder, a failing helper program.
    #[error("{0}")]
    System(String),
    /// [`Control::cancel`](crate::Control::cancel) was called.
    #[error("cancelled")]
    Cancelled,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::System(format!("cannot write {}: {cause}", path.display()))
    }

    /// Says where an error of input was found.
    pub(crate) fn at(self, place: impl Display) -> Self {
        match self {
            Self::Input(text) => Self::Input(format!("{place}: {text}")),
            other => other,
        }
    }
}

/// An [`Error::Input`] with a formatted text.
macro_rules! bad_input {
    ($($text:tt)*) => { $crate::error::Error::Input(format!($($text)*)) };
}
pub(crate) use bad_input;

/// Users' text as an error shows it: quoted, short, and without control characters.
pub(crate) fn quoted(text: &str) -> String {
    let head: String = text.chars().take(48).collect();
    let more = if head.len() < text.len() { "…" } else { "" };
    format!("\"{}{more}\"", head.escape_debug())
}
