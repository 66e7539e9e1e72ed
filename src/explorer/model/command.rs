//! All that the user can ask for.

use super::{Edit, Motion, Side, TourEdit};
use crate::{
    error::{Result, bad_input},
    render::Device,
    scene::{Scene, Size},
};
use std::path::PathBuf;

#[derive(Debug, Clone, PartialEq)]
pub(in crate::explorer) enum Command {
    Move(Motion),
    /// The canvas has this size, and the cursor is at this offset.
    Track {
        size: Size,
        cursor: Option<[f64; 2]>,
    },
    Home,
    Undo,
    Redo,
    Go(Box<Scene>),
    /// A file or a built-in place.
    Open(PathBuf),
    /// A location, or the name of a file.
    Paste(String),
    /// Goes to the home view of a named formula.
    Formula(&'static crate::scene::Named),
    Minibrot,
    CancelSearch,
    /// Changes one setting, by its name on the command line.
    Set {
        key: &'static str,
        value: String,
    },
    /// Changes several at once, or none. `real` and `imaginary` are the parts of the centre.
    SetAll(Vec<(&'static str, String)>),
    /// Multiplies the iteration limit.
    ScaleLimit(f64),
    /// Starts or stops the autopilot.
    Autopilot,
    /// The user has pressed or scrolled, whatever for.
    Touched,

    EditGradient(Edit),
    SavePalette(String),
    RemovePalette(String),
    UseDevice(Device),
    Preview,
    Julia,
    Orbit,
    Relief,
    Cycle,
    Compare,
    CompareSides([Side; 2]),
    MarkDifferences(bool),
    Save,
    Export(Export),
    EditTour(TourEdit),
    /// Shows the tour at this time.
    Scrub(f64),
    PlayTour,
    ExportTour(Export),
    CancelExport(PathBuf),
    /// Without a name, the zoom gives one.
    Bookmark(Option<String>),
    RemoveBookmark(String, Box<Scene>),
    RestoreBookmark(String, Box<Scene>),
    RenameBookmark {
        name: String,
        scene: Box<Scene>,
        new_name: String,
    },
    /// A place is in sight, and lacks its thumbnail.
    Thumbnail(Box<Scene>),
    Panel,
    Help,
    Dismiss,
    Quit,
    Window(WindowCommand),
}

/// What only the platform can do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::explorer) enum WindowCommand {
    Copy,
    Paste,
    Open,
    SaveAs,
    FullScreen,
    LeaveFullScreen,
    RestartGraphics,
}

/// What came of a file dialog.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(in crate::explorer) enum Choice {
    File(PathBuf),
    Cancelled,
    NoDialog,
}

impl Choice {
    pub const HOW_TO_GET_ONE: &str = "no file dialog opened; install xdg-desktop-portal or zenity";
}

/// The export form, as it was typed. An empty text stands for the usual value.
#[derive(Debug, Clone, PartialEq)]
pub(in crate::explorer) struct Export {
    pub size: String,
    pub path: String,
    /// For a path that has none.
    pub extension: &'static str,
    /// The length of a film.
    pub seconds: f64,
}

impl Export {
    pub fn size(&self) -> Result<Option<Size>> {
        let typed = Some(self.size.trim()).filter(|typed| !typed.is_empty());
        typed
            .map(str::parse)
            .transpose()
            .map_err(|why| bad_input!("size: {why}"))
    }
}

impl Command {
    pub fn set(key: &'static str, value: impl ToString) -> Self {
        Self::Set {
            key,
            value: value.to_string(),
        }
    }
}
