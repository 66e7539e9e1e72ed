//! The parts of reference orbits in a work folder. Each file is a checksum and then the part.

use super::Output;
use crate::{deep::OrbitStore, error::Result};
use std::{
    any::Any,
    fs::{self, File, TryLockError},
    path::PathBuf,
};

#[derive(Debug)]
pub(crate) struct OrbitFiles {
    pub folder: PathBuf,
}

impl OrbitFiles {
    fn path(&self, name: &str, extension: &str) -> PathBuf {
        self.folder.join(name).with_extension(extension)
    }
}

impl OrbitStore for OrbitFiles {
    /// The system drops a lock when its process dies. Where there are no locks, each run goes on alone.
    fn try_claim(&self, name: &str) -> Option<Box<dyn Any>> {
        // Windows cannot lock a file that is open only for appending.
        let file = File::options()
            .create(true)
            .write(true)
            .truncate(false)
            .open(self.path(name, "lock"));
        match file.as_ref().map(File::try_lock) {
            Ok(Err(TryLockError::WouldBlock)) => None,
            _ => Some(Box::new(file)),
        }
    }

    fn load(&self, name: &str) -> Option<Vec<u8>> {
        let bytes = fs::read(self.path(name, "orbit")).ok()?;
        let (checksum, part) = bytes.split_first_chunk()?;
        (u32::from_le_bytes(*checksum) == crc32fast::hash(part)).then(|| part.to_vec())
    }

    fn save(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let mut output = Output::create(&self.path(name, "orbit"))?;
        output.write(&crc32fast::hash(bytes).to_le_bytes())?;
        output.write(bytes)?;
        output.commit()
    }
}
