//! Pieces that hold finished *parts* of an output, which are copied from there as they are.
//!
//! After the header come the parts, then each one's length in 8 bytes and checksum in 4, and then their number
//! in 4. The header's checksum is of that list, so one part can be read and checked without the others.

use super::{HEADER_BYTES, WorkFolder};
use crate::{
    error::{Error, Result},
    formats::Output,
};
use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    ops::Range,
    path::{Path, PathBuf},
};

pub(super) const MAGIC: &[u8; 8] = b"MSPARTS1";
const ENTRY_BYTES: u64 = 12;

/// A piece that is being written.
pub(crate) struct PieceWriter<'a> {
    folder: &'a WorkFolder,
    piece: usize,
    output: Output,
    list: Vec<u8>,
}

/// Passes bytes on, and sums them up.
struct Summing<W>(W, crc32fast::Hasher);

impl<W: Write> Write for Summing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.0.write(bytes)?;
        self.1.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// The length and the checksum of what was copied.
fn copy(from: impl Read, to: impl Write) -> io::Result<(u64, u32)> {
    let mut to = Summing(to, crc32fast::Hasher::new());
    let length = io::copy(&mut io::BufReader::with_capacity(1 << 16, from), &mut to)?;
    Ok((length, to.1.finalize()))
}

impl PieceWriter<'_> {
    pub fn add(&mut self, part: impl Read) -> Result<()> {
        let (length, checksum) =
            copy(part, self.output.file()).map_err(|cause| self.output.failure(cause))?;
        self.list.extend(length.to_le_bytes());
        self.list.extend(checksum.to_le_bytes());
        Ok(())
    }

    /// Adds a file that is never to be committed.
    pub fn add_draft(&mut self, draft: &Output) -> Result<()> {
        self.add(File::open(draft.draft_path()).map_err(|cause| draft.failure(cause))?)
    }

    pub fn commit(mut self) -> Result<()> {
        let parts = (self.list.len() as u64 / ENTRY_BYTES) as u32;
        self.list.extend(parts.to_le_bytes());
        self.output.write(&self.list)?;
        self.output
            .file()
            .rewind()
            .map_err(|cause| self.output.failure(cause))?;
        self.output
            .write(&self.folder.header(MAGIC, self.piece, &self.list))?;
        self.output.commit()
    }
}

/// Where a part lies in its file, and its checksum.
type Entry = (Range<u64>, u32);

/// A piece whose list of parts is sound.
#[derive(Debug)]
pub(crate) struct Piece {
    path: PathBuf,
    parts: Vec<Entry>,
}

impl WorkFolder {
    pub fn begin_piece(&self, piece: usize) -> Result<PieceWriter<'_>> {
        let mut output = Output::create(&self.piece_path(piece))?;
        output.write(&[0; HEADER_BYTES])?;
        Ok(PieceWriter {
            folder: self,
            piece,
            output,
            list: Vec::new(),
        })
    }

    pub fn open_piece(&self, piece: usize) -> Result<Piece> {
        let path = self.piece_path(piece);
        let parts = self
            .parts_of(piece)
            .ok()
            .flatten()
            .ok_or_else(|| super::damaged(&path))?;
        Ok(Piece { path, parts })
    }

    fn parts_of(&self, piece: usize) -> io::Result<Option<Vec<Entry>>> {
        let mut file = File::open(self.piece_path(piece))?;
        let mut header = [0; HEADER_BYTES];
        file.read_exact(&mut header)?;
        if !header.starts_with(MAGIC) {
            return Ok(None);
        }
        let mut count = [0; 4];
        file.seek(SeekFrom::End(-4))?;
        file.read_exact(&mut count)?;
        let list_bytes = u64::from(u32::from_le_bytes(count)) * ENTRY_BYTES + 4;
        file.seek(SeekFrom::End(-(list_bytes as i64)))?;
        let mut list = Vec::new();
        file.read_to_end(&mut list)?;
        let mut end = HEADER_BYTES as u64;
        let part = |entry: &[u8; ENTRY_BYTES as usize]| {
            let start = end;
            end = end.saturating_add(u64::from_le_bytes(entry.as_chunks().0[0]));
            (start..end, u32::from_le_bytes(entry.as_chunks().0[2]))
        };
        Ok((header[..] == self.header(MAGIC, piece, &list))
            .then(|| list.as_chunks().0.iter().map(part).collect()))
    }
}

impl Piece {
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn last_part(&self) -> usize {
        self.parts.len().saturating_sub(1)
    }

    /// Where a part lies in the file.
    pub fn place(&self, part: usize) -> Result<Range<u64>> {
        self.parts
            .get(part)
            .map(|(place, _)| place.clone())
            .ok_or_else(|| self.damage())
    }

    pub fn damage(&self) -> Error {
        super::damaged(&self.path)
    }

    /// The part's bytes, unchecked.
    pub fn reader(&self, part: usize) -> Result<io::Take<File>> {
        let place = self.place(part)?;
        let mut file = File::open(&self.path).map_err(|_| self.damage())?;
        file.seek(SeekFrom::Start(place.start))
            .map_err(|_| self.damage())?;
        Ok(file.take(place.end - place.start))
    }

    pub fn read(&self, part: usize) -> Result<Vec<u8>> {
        let mut reader = self.reader(part)?;
        let mut bytes = Vec::new();
        bytes
            .try_reserve_exact(reader.limit() as usize)
            .map_err(|_| self.damage())?;
        let is_sound =
            reader.read_to_end(&mut bytes).is_ok() && crc32fast::hash(&bytes) == self.parts[part].1;
        is_sound.then_some(bytes).ok_or_else(|| self.damage())
    }

    /// Gives `take` all the parts, which are read together.
    pub fn with_parts<T>(&self, take: impl FnOnce(Vec<&[u8]>) -> T) -> Result<T> {
        let bytes = std::fs::read(&self.path).map_err(|_| self.damage())?;
        let part = |(place, checksum): &Entry| {
            bytes
                .get(place.start as usize..place.end as usize)
                .filter(|part| crc32fast::hash(part) == *checksum)
        };
        let parts: Option<Vec<&[u8]>> = self.parts.iter().map(part).collect();
        parts.map(take).ok_or_else(|| self.damage())
    }

    pub(super) fn is_sound(&self) -> bool {
        self.parts
            .iter()
            .enumerate()
            .all(|(part, (place, checksum))| {
                let found = self
                    .reader(part)
                    .ok()
                    .and_then(|reader| copy(reader, io::sink()).ok());
                found == Some((place.end - place.start, *checksum))
            })
    }
}
