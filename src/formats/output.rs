//! Files that appear whole or not at all.

use crate::error::{Error, Result};
use std::{
    fs::File,
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
};
use tempfile::NamedTempFile;

/// A hidden file beside the target, which takes the target's name on [`Self::commit`] and is
/// removed if it is dropped before that.
#[derive(Debug)]
pub(crate) struct Output {
    draft: NamedTempFile,
    target: PathBuf,
}

impl Output {
    pub fn create(path: &Path) -> Result<Self> {
        // Through a link, it is the linked file that is replaced.
        let target =
            if path.is_symlink() { path.canonicalize().unwrap_or_else(|_| path.to_owned()) } else { path.to_owned() };
        if target.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(Error::writing(path, "it is not a regular file"));
        }
        let folder = folder_of(&target);
        if !folder.is_dir() {
            return Err(Error::writing(path, format_args!("the folder {} does not exist", folder.display())));
        }
        // A plain open, unlike a temporary file's, gives the permissions that the user expects.
        let open = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        let draft = tempfile::Builder::new().prefix(".mandelscope-").suffix(".part").make_in(folder, open);
        Ok(Self { draft: draft.map_err(|cause| Error::writing(path, cause))?, target })
    }

    /// Writes a whole file.
    pub fn save(path: &Path, bytes: &[u8]) -> Result<()> {
        let mut output = Self::create(path)?;
        output.write(bytes)?;
        output.commit()
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file().write_all(bytes).map_err(|cause| self.failure(cause))
    }

    pub fn file(&mut self) -> &mut File {
        self.draft.as_file_mut()
    }

    pub fn draft_path(&self) -> &Path {
        self.draft.path()
    }

    pub fn folder(&self) -> &Path {
        folder_of(&self.target)
    }

    pub fn failure(&self, cause: impl std::fmt::Display) -> Error {
        Error::writing(&self.target, cause)
    }

    pub fn commit(self) -> Result<()> {
        self.draft.persist(&self.target).map(drop).map_err(|failed| Error::writing(&self.target, failed.error))
    }

    /// As [`Self::commit`], but leaves a file that is already there alone, and then says `false`.
    pub fn commit_if_absent(self) -> Result<bool> {
        match self.draft.persist_noclobber(&self.target) {
            Ok(_) => Ok(true),
            Err(failed) if failed.error.kind() == ErrorKind::AlreadyExists => Ok(false),
            Err(failed) => Err(Error::writing(&self.target, failed.error)),
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
