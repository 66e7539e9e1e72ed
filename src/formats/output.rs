//! Files that appear whole or not at all.

use crate::error::{Error, Result};
use std::{
    fs::{self, File, Metadata},
    io::{self, ErrorKind, IoSlice, Write},
    panic::resume_unwind,
    path::{Path, PathBuf},
    sync::mpsc,
    thread,
    time::Duration,
};
use tempfile::NamedTempFile;

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// A hidden file beside the target, which takes the target's name on [`Self::commit`] and is
/// removed if it is dropped before that.
#[derive(Debug)]
pub(crate) struct Output {
    draft: NamedTempFile,
    target: PathBuf,
}

impl Output {
    pub fn create(path: &Path) -> Result<Self> {
        let target = follow_links(path).map_err(|cause| Error::writing(path, cause))?;
        let older = target.metadata().ok();
        if older.as_ref().is_some_and(|older| !older.is_file()) {
            return Err(Error::writing(path, "it is not a regular file"));
        }
        let folder = folder_of(&target);
        if !folder.is_dir() {
            return Err(Error::writing(
                path,
                format_args!("the folder {} does not exist", folder.display()),
            ));
        }
        // A plain open, unlike a temporary file's, gives the permissions that the user expects.
        let open = |path: &Path| {
            File::options()
                .read(true)
                .write(true)
                .create_new(true)
                .open(path)
        };
        let draft = tempfile::Builder::new()
            .prefix(".mandelscope-")
            .suffix(".part")
            .make_in(folder, open);
        let draft = draft.map_err(|cause| Error::writing(path, cause))?;
        if let Some(older) = &older {
            guard_like(draft.as_file(), older);
        }
        Ok(Self { draft, target })
    }

    /// Writes a whole file.
    pub fn save(path: &Path, bytes: &[u8]) -> Result<()> {
        let mut output = Self::create(path)?;
        output.write(bytes)?;
        output.commit()
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file()
            .write_all(bytes)
            .map_err(|cause| self.failure(cause))
    }

    pub fn write_slices(&mut self, mut slices: &mut [IoSlice<'_>]) -> Result<()> {
        // This passes over empty ones.
        IoSlice::advance_slices(&mut slices, 0);
        while !slices.is_empty() {
            match self.file().write_vectored(slices) {
                Ok(0) => return Err(self.failure(ErrorKind::WriteZero)),
                Ok(written) => IoSlice::advance_slices(&mut slices, written),
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(self.failure(cause)),
            }
        }
        Ok(())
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
        if let Ok(older) = self.target.metadata() {
            // Some file systems have no permissions to keep.
            let _ = self.draft.as_file().set_permissions(older.permissions());
        }
        self.sync()?;
        let Self { draft, target } = self;
        // This closes the file, and leaves it to be removed unless it is kept.
        let mut draft = draft.into_temp_path();
        let cause = match rename_patiently(&draft, &target) {
            Ok(()) => {
                draft.disable_cleanup(true);
                return Ok(());
            }
            Err(cause) if !may_be_in_use(&cause) || target.is_dir() => {
                return Err(Error::writing(&target, cause));
            }
            Err(cause) => cause,
        };
        draft.disable_cleanup(true);
        Err(Error::writing(
            &target,
            format_args!(
                "{cause}; another program may have it open. The finished file is kept as {}",
                draft.display()
            ),
        ))
    }

    /// Gives `work` a way to commit outputs on another thread, so that it need not wait for the disk.
    /// They appear in order, and none after one that fails.
    pub fn commit_aside(
        work: impl FnOnce(&(dyn Fn(Self) -> Result<()> + Sync)) -> Result<()>,
    ) -> Result<()> {
        const MOST_WAITING: usize = 4;
        let (sender, receiver) = mpsc::sync_channel::<Self>(MOST_WAITING);
        thread::scope(|scope| {
            let committer = scope.spawn(|| receiver.into_iter().try_for_each(Self::commit));
            // Sending fails only after a commit has, and that error is the one reported.
            let worked = work(&move |output| sender.send(output).map_err(|_| Error::Cancelled));
            let committed = committer
                .join()
                .unwrap_or_else(|cause| resume_unwind(cause));
            committed.and(worked)
        })
    }

    /// As [`Self::commit`], but leaves a file that is already there alone, and then says `false`.
    pub fn commit_if_absent(self) -> Result<bool> {
        self.sync()?;
        let Err(failed) = self.draft.persist_noclobber(&self.target) else {
            return Ok(true);
        };
        // Some file systems cannot rename without replacing. A hard link is as safe, and where
        // there are none of those either, only a look beforehand is left.
        let placed = match fs::hard_link(failed.file.path(), &self.target) {
            Ok(()) => Ok(true),
            Err(_) if self.target.symlink_metadata().is_ok() => Ok(false),
            Err(_) => failed.file.persist(&self.target).map(|_| true),
        };
        placed.map_err(|failed| Error::writing(&self.target, failed.error))
    }

    /// A network disk may take every write, and report that it is full only now.
    fn sync(&self) -> Result<()> {
        match self.draft.as_file().sync_all() {
            Err(cause) if !means_no_sync(&cause) => Err(self.failure(cause)),
            _ => Ok(()),
        }
    }
}

/// Windows refuses to replace a file that a player, a viewer or a virus scanner has open.
fn may_be_in_use(cause: &io::Error) -> bool {
    const WINDOWS_SHARING_VIOLATION: i32 = 32;
    matches!(
        cause.kind(),
        ErrorKind::PermissionDenied | ErrorKind::ResourceBusy
    ) || cfg!(windows) && cause.raw_os_error() == Some(WINDOWS_SHARING_VIOLATION)
}

/// Tries for about a second, since scanners and indexers soon let go of a file.
fn rename_patiently(from: &Path, to: &Path) -> io::Result<()> {
    for _ in 0..10 {
        match fs::rename(from, to) {
            Err(cause) if may_be_in_use(&cause) => thread::sleep(Duration::from_millis(100)),
            outcome => return outcome,
        }
    }
    fs::rename(from, to)
}

/// Whether an error only says that the file system cannot sync.
fn means_no_sync(cause: &io::Error) -> bool {
    // What an SMB share answers on macOS. Rust gives it no kind.
    const APPLE_ENOTSUP: i32 = 45;
    matches!(
        cause.kind(),
        ErrorKind::Unsupported | ErrorKind::InvalidInput
    ) || cfg!(target_vendor = "apple") && cause.raw_os_error() == Some(APPLE_ENOTSUP)
}

/// The file that writing to `path` means, whether or not it exists yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut target = path.to_owned();
    for _ in 0..MOST_LINKS {
        if !target.is_symlink() {
            return Ok(target);
        }
        target = folder_of(&target).join(target.read_link()?);
    }
    Err(io::Error::other("its links go round in a circle"))
}

/// Lets nobody read the draft who could not read the file that it replaces. It stays writable, for ffmpeg.
#[cfg(unix)]
fn guard_like(draft: &File, older: &Metadata) {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    // Only root may give a file away, and only a member may give it to a group.
    let _ = fchown(draft, Some(older.uid()), Some(older.gid()))
        .or_else(|_| fchown(draft, None, Some(older.gid())));
    let _ = draft.set_permissions(fs::Permissions::from_mode(older.mode() | 0o600));
}

#[cfg(not(unix))]
fn guard_like(_: &File, _: &Metadata) {}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_commit_that_fails_aside_is_reported_and_leaves_no_drafts() {
        let folder = tempfile::tempdir().unwrap();
        let error = Output::commit_aside(|commit| {
            for number in 0..20 {
                let path = folder.path().join(number.to_string());
                let output = Output::create(&path)?;
                if number == 2 {
                    fs::create_dir(&path).unwrap();
                }
                commit(output)?;
            }
            Ok(())
        })
        .unwrap_err();
        let blame = format!("cannot write {}", folder.path().join("2").display());
        assert!(error.to_string().starts_with(&blame), "{error}");
        let entries = folder.path().read_dir().unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
        names.sort();
        assert_eq!(names, ["0", "1", "2"]);
    }
}
