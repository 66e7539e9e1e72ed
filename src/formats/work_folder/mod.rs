//! Work folders: a manifest that names the job, the decisions made for it, and one checked file for
//! each finished piece. Several runs may share a folder at once. The first to write the manifest or
//! the decisions wins, and the others read what it wrote.
//!
//! Version 1 had no decisions. Such a folder gets them when it is resumed, and stays of version 1,
//! since its pieces are tied to the manifest alone. Versions 1 and 2 had no pieces of finished parts.

mod parts;

pub(crate) use parts::Piece;

use super::{Output, orbit_files::OrbitFiles, read_text, zlib};
use crate::{
    deep::OrbitStore,
    error::{Error, Result, bad_input, quoted},
};
use serde::{Serialize, de::DeserializeOwned};
use std::{
    fs,
    path::{Path, PathBuf},
    str::FromStr,
    sync::Arc,
};

const VERSION: i64 = 3;
const DECISIONS: &str = "decisions.toml";
const MANIFEST: &str = "job.toml";
/// That of a piece which is one zlib stream.
const MAGIC: &[u8; 8] = b"MSPIECE1";
/// The magic, the folder's fingerprint, the piece's number and a checksum.
const HEADER_BYTES: usize = 20;
const MOST_SHARDS: usize = 100_000;

/// One share of a job.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shard {
    pub index: usize,
    pub of: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, of: 1 };

    /// Pieces are dealt out forwards, then backwards, which evens out a steady rise in cost.
    pub fn owner(piece: usize, shards: usize) -> usize {
        if (piece / shards).is_multiple_of(2) {
            piece % shards
        } else {
            shards - 1 - piece % shards
        }
    }

    pub fn owns(self, piece: usize) -> bool {
        Self::owner(piece, self.of) == self.index
    }
}

impl FromStr for Shard {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        text.split_once('/')
            .and_then(|(index, of)| {
                Some(Self {
                    index: index.trim().parse().ok()?,
                    of: of.trim().parse().ok()?,
                })
            })
            .filter(|shard| shard.index < shard.of && shard.of <= MOST_SHARDS)
            .ok_or_else(|| {
                format!(
                    "{} is not I/N with I from 0 to N − 1 and N up to {MOST_SHARDS}",
                    quoted(text)
                )
            })
    }
}

/// Everything that decides what a job's pieces hold, as named texts.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Manifest {
    entries: toml::Table,
    /// The keys for which an existing folder's value stands, whatever it is.
    proposed: Vec<&'static str>,
}

impl Manifest {
    pub fn of(kind: &str) -> Self {
        Self::default().with("kind", kind)
    }

    pub fn with(mut self, key: &str, value: impl ToString) -> Self {
        self.entries
            .insert(key.to_owned(), value.to_string().into());
        self
    }

    /// A value for a new folder, which does not tell one job from another.
    pub fn proposing(mut self, key: &'static str, value: impl ToString) -> Self {
        self.proposed.push(key);
        self.with(key, value)
    }

    pub fn get<T: FromStr>(&self, key: &str) -> Result<T> {
        let value = self
            .entries
            .get(key)
            .and_then(|value| value.as_str()?.parse().ok());
        value.ok_or_else(|| {
            bad_input!("the work folder's {MANIFEST} is damaged: it has no good \"{key}\"")
        })
    }
}

#[derive(Debug)]
pub(crate) struct WorkFolder {
    path: PathBuf,
    pub manifest: Manifest,
    /// How many shards the run that made the folder was one of.
    pub shards: usize,
    version: i64,
    /// The text of the decisions, once they are made.
    decisions: Option<String>,
    /// Ties each piece to this job and its decisions.
    fingerprint: u32,
}

impl WorkFolder {
    /// Opens the folder of this job, or makes it. Several runs may do so at once.
    pub fn claim(path: &Path, manifest: &Manifest, shards: usize) -> Result<Self> {
        fs::create_dir_all(path).map_err(|cause| Error::writing(path, cause))?;
        save_first(&path.join(MANIFEST), || {
            Ok(format!(
                "version = {VERSION}\nshards = {shards}\n{}",
                manifest.entries
            ))
        })?;
        let folder = Self::open(path)?;
        let ours = &manifest.entries;
        let theirs = &folder.manifest.entries;
        let mut keys = ours
            .keys()
            .chain(theirs.keys())
            .filter(|key| !manifest.proposed.contains(&key.as_str()));
        match keys.find(|&key| ours.get(key) != theirs.get(key)) {
            None => Ok(folder),
            Some(key) => Err(bad_input!(
                "work-dir: {} holds another scene or job (\"{key}\" differs); name a new folder, or delete it",
                path.display()
            )),
        }
    }

    pub fn open(path: &Path) -> Result<Self> {
        let file = path.join(MANIFEST);
        let text = read_text(&file)
            .map_err(|error| error.at(format_args!("{} is not a work folder", path.display())))?;
        let mut table: toml::Table = text.parse().unwrap_or_default();
        let mut number = |key: &str| table.remove(key).and_then(|value| value.as_integer());
        let version = number("version");
        let shards = number("shards").and_then(|shards| usize::try_from(shards).ok());
        match (version, shards) {
            (Some(version), _) if version > VERSION => Err(bad_input!(
                "{}: version {version} is newer than this program reads; upgrade mandelscope",
                file.display()
            )),
            (Some(version @ 1..), Some(shards @ 1..=MOST_SHARDS)) => {
                let mut entries: Vec<String> = table
                    .iter()
                    .map(|(key, value)| format!("{key}={}\0", value.as_str().unwrap_or_default()))
                    .collect();
                entries.sort();
                let decisions = path.join(DECISIONS);
                let decisions = decisions
                    .exists()
                    .then(|| read_text(&decisions))
                    .transpose()?;
                entries.extend(decisions.clone().filter(|_| version > 1));
                Ok(Self {
                    path: path.to_owned(),
                    fingerprint: crc32fast::hash(entries.concat().as_bytes()),
                    manifest: Manifest {
                        entries: table,
                        proposed: Vec::new(),
                    },
                    shards,
                    version,
                    decisions,
                })
            }
            _ => Err(bad_input!(
                "{} is damaged; delete that file and run the same command again",
                file.display()
            )),
        }
    }

    /// The folder's decisions, after recording those of `decide` if it has none.
    pub fn decide<T: Serialize + DeserializeOwned>(
        &mut self,
        decide: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let file = self.path.join(DECISIONS);
        save_first(&file, || {
            toml::to_string(&decide()?).map_err(|cause| Error::writing(&file, cause))
        })?;
        *self = Self::open(&self.path)?;
        self.decisions()?
            .ok_or_else(|| Error::writing(&file, "it has been removed"))
    }

    pub fn decisions<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        self.decisions
            .as_deref()
            .map(toml::from_str)
            .transpose()
            .map_err(|cause| {
                let file = self.path.join(DECISIONS);
                bad_input!(
                    "{} is damaged ({}); delete that file and run the job again",
                    file.display(),
                    cause.message()
                )
            })
    }

    /// Whether its pieces may be from before decisions were recorded.
    pub fn is_of_version_1(&self) -> bool {
        self.version == 1
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where the job's reference orbits are saved.
    pub fn orbit_store(&self) -> Arc<dyn OrbitStore> {
        Arc::new(OrbitFiles {
            folder: self.path.clone(),
        })
    }

    fn piece_path(&self, piece: usize) -> PathBuf {
        self.path.join(format!("{piece:07}.piece"))
    }

    fn header(&self, magic: &[u8; 8], piece: usize, body: &[u8]) -> Vec<u8> {
        [
            &magic[..],
            &[self.fingerprint, piece as u32, crc32fast::hash(body)]
                .map(u32::to_le_bytes)
                .concat(),
        ]
        .concat()
    }

    pub fn save(&self, piece: usize, bytes: &[u8]) -> Result<()> {
        let mut body = Vec::new();
        zlib::compress(bytes, &mut body);
        let mut output = Output::create(&self.piece_path(piece))?;
        output.write(&self.header(MAGIC, piece, &body))?;
        output.write(&body)?;
        output.commit()
    }

    /// The compressed content of a piece that is there and sound.
    fn body(&self, piece: usize) -> Option<Vec<u8>> {
        let mut header = fs::read(self.piece_path(piece)).ok()?;
        let body = header.split_off(header.len().min(HEADER_BYTES));
        (header == self.header(MAGIC, piece, &body)).then_some(body)
    }

    /// Those of `pieces` that are missing or damaged.
    pub fn lacking(&self, pieces: impl Iterator<Item = usize>) -> Vec<usize> {
        use rayon::prelude::*;
        pieces
            .collect::<Vec<_>>()
            .into_par_iter()
            .filter(|&piece| {
                !self
                    .open_piece(piece)
                    .map_or_else(|_| self.body(piece).is_some(), |piece| piece.is_sound())
            })
            .collect()
    }

    /// `read` turns the piece's bytes into its value.
    pub fn load<T>(&self, piece: usize, read: impl FnOnce(&[u8]) -> Option<T>) -> Result<T> {
        let value = self
            .body(piece)
            .and_then(|body| read(&zlib::decompress(&body, usize::MAX)?));
        value.ok_or_else(|| damaged(&self.piece_path(piece)))
    }

    /// Fails as [`Self::require_complete`] does if a piece is missing, but reads none.
    pub fn require_present(&self, pieces: usize) -> Result<()> {
        if (0..pieces).all(|piece| self.piece_path(piece).exists()) {
            return Ok(());
        }
        self.require_complete(pieces)
    }

    /// Fails, naming the shards to run again, unless the first `pieces` pieces are all sound.
    pub fn require_complete(&self, pieces: usize) -> Result<()> {
        let lacking = self.lacking(0..pieces);
        let Some(&first) = lacking.first() else {
            return Ok(());
        };
        let list = |is_damaged: bool| {
            let of_kind = lacking
                .iter()
                .filter(|&&piece| self.piece_path(piece).exists() == is_damaged);
            let owners: std::collections::BTreeSet<usize> = of_kind
                .map(|&piece| Shard::owner(piece, self.shards))
                .collect();
            let names: Vec<String> = owners
                .iter()
                .map(|owner| format!("{owner}/{}", self.shards))
                .collect();
            (!names.is_empty()).then(|| {
                format!(
                    "{} shards: {}",
                    if is_damaged { "damaged" } else { "missing" },
                    names.join(", ")
                )
            })
        };
        let faults: Vec<String> = [false, true].into_iter().filter_map(list).collect();
        Err(Error::System(format!(
            "{} is not complete ({}); run the same command again for each, as with --shard {}/{}",
            self.path.display(),
            faults.join("; "),
            Shard::owner(first, self.shards),
            self.shards
        )))
    }
}

fn damaged(piece: &Path) -> Error {
    Error::System(format!(
        "{} is missing or damaged; delete it and render again",
        piece.display()
    ))
}

/// Writes a file, unless another run has done so.
fn save_first(path: &Path, text: impl FnOnce() -> Result<String>) -> Result<()> {
    if path.exists() {
        return Ok(());
    }
    let text = text()?;
    let mut output = Output::create(path)?;
    output.write(text.as_bytes())?;
    output.commit_if_absent().map(drop)
}
