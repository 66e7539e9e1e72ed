//! Keeps a driver's compiled pipelines from one run to the next. Only Vulkan offers that through wgpu.
//!
//! The file is a checksum and then the driver's data. It is only ever replaced whole, so several runs may
//! share it. Any trouble with it costs time and nothing else, so none is reported.

use crate::control::lock;
use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::Mutex,
};

/// Past this size the cache starts afresh, since every formula and every release adds to it.
const MAX_BYTES: u64 = 64 << 20;

#[derive(Debug)]
pub(super) struct PipelineCache {
    pub handle: wgpu::PipelineCache,
    path: PathBuf,
    /// The checksum of the data as it was last read or written. Locked during a save.
    saved: Mutex<u32>,
}

impl PipelineCache {
    /// Where the user's caches are kept.
    pub fn usual_folder() -> Option<PathBuf> {
        Some(dirs::cache_dir()?.join("mandelscope"))
    }

    /// `None` if the device has no such cache.
    pub fn open(device: &wgpu::Device, adapter: &wgpu::AdapterInfo, folder: &Path) -> Option<Self> {
        if !device.features().contains(wgpu::Features::PIPELINE_CACHE) {
            return None;
        }
        let path = folder.join(wgpu::util::pipeline_cache_key(adapter)?);
        let data = read(&path);
        let descriptor = wgpu::PipelineCacheDescriptor {
            label: Some("mandelscope"),
            data: data.as_deref(),
            fallback: true,
        };
        #[expect(unsafe_code, reason = "wgpu has no safe way to load a pipeline cache")]
        // SAFETY: the data must have come from `get_data`. Only `save` writes this file, from `get_data`,
        // and the checksum shows that it is whole and unchanged. wgpu itself ignores the data of another
        // adapter, driver or version of wgpu.
        let handle = unsafe { device.create_pipeline_cache(&descriptor) };
        // A driver that caches nothing still gives a header, which is not worth a file.
        let at_start = handle.get_data().unwrap_or_default();
        Some(Self {
            handle,
            path,
            saved: Mutex::new(crc32fast::hash(&at_start)),
        })
    }

    /// Writes the file if the driver has added something.
    pub fn save(&self) {
        let mut saved = lock(&self.saved);
        let Some(data) = self.handle.get_data() else {
            return;
        };
        let checksum = crc32fast::hash(&data);
        if std::mem::replace(&mut *saved, checksum) != checksum
            && let Err(cause) = write(&self.path, &data)
        {
            log::debug!("cannot write {}: {cause}", self.path.display());
        }
    }
}

/// The driver's data, unless the file is missing, damaged or too large.
fn read(path: &Path) -> Option<Vec<u8>> {
    if fs::metadata(path).ok()?.len() > MAX_BYTES {
        return None;
    }
    let bytes = fs::read(path).ok()?;
    let (checksum, data) = bytes.split_first_chunk()?;
    (u32::from_le_bytes(*checksum) == crc32fast::hash(data)).then(|| data.to_vec())
}

fn write(path: &Path, data: &[u8]) -> io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    draft.write_all(&crc32fast::hash(data).to_le_bytes())?;
    draft.write_all(data)?;
    draft
        .persist(path)
        .map(drop)
        .map_err(|failure| failure.error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_and_unchanged_file_is_given_to_the_driver() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/cache");
        write(&path, b"compiled pipelines").unwrap();
        assert_eq!(read(&path).unwrap(), b"compiled pipelines");
        let whole = fs::read(&path).unwrap();
        for place in 0..whole.len() {
            let mut changed = whole.clone();
            changed[place] ^= 4;
            fs::write(&path, changed).unwrap();
            assert_eq!(read(&path), None);
            fs::write(&path, &whole[..place]).unwrap();
            assert_eq!(read(&path), None);
        }
    }
}
