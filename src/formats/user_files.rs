//! The files in the user's folder of settings.

use super::{Output, read_text};
use crate::error::{Error, Result, bad_input};
use std::path::PathBuf;

#[derive(Debug, Clone)]
pub(super) struct UserFile(PathBuf);

impl UserFile {
    pub fn named(name: &str) -> Self {
        Self::at(
            dirs::config_dir()
                .unwrap_or_default()
                .join("mandelscope")
                .join(name),
        )
    }

    pub fn at(path: PathBuf) -> Self {
        Self(path)
    }

    /// `None` if there is no such file yet.
    pub fn read<T>(&self, parse: impl FnOnce(&str) -> Result<T>) -> Result<Option<T>> {
        let read = || {
            read_text(&self.0)
                .and_then(|text| parse(&text).map_err(|error| error.at(self.0.display())))
        };
        let content = self.0.exists().then(read).transpose();
        content.map_err(|error| bad_input!("{error}. The file is kept as it is; mend or move it"))
    }

    pub fn write(&self, text: &str) -> Result<()> {
        let folder = self.0.parent().unwrap_or(&self.0);
        std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
        Output::save(&self.0, text.as_bytes())
    }
}
