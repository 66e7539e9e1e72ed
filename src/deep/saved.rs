//! Saves a long orbit as it grows, so that a killed run resumes it and other runs share it.
//!
//! It is saved in *parts*. Each is named for its first block, and has the blocks from there and the orbit's
//! notes. The next part starts at the block that this one left unfinished. An orbit is the same whoever
//! computes it, so parts from any runs fit together, and one that is lost only costs time.

use super::{
    Orbit,
    blocks::{BLOCK, Block},
    orbit::Notes,
};
use crate::{
    control::{Control, Reuse},
    error::{Error, Result},
};
use serde::{Deserialize, Serialize};
use std::{
    any::Any,
    borrow::Cow,
    fmt::Debug,
    sync::Arc,
    time::{Duration, Instant},
};

/// A change to the parts' layout or to an orbit's values takes a new version. Older parts are ignored.
const VERSION: u32 = 1;
/// An orbit whose steps times its bits are fewer takes some hundredths of a second, and is not worth a file.
const WORTH_SAVING: usize = 1 << 27;
/// A kill costs a twentieth of the work so far, within these bounds.
const SHORTEST_INTERVAL: Duration = Duration::from_secs(1);
const LONGEST_INTERVAL: Duration = Duration::from_secs(30);
const POLLING: Duration = Duration::from_millis(20);

/// Where parts are kept.
pub(crate) trait OrbitStore: Debug + Send + Sync {
    /// The sole right to grow the orbit of this name, until the value is dropped. `None` while another has it.
    fn try_claim(&self, name: &str) -> Option<Box<dyn Any>>;
    /// `None` if it is missing or damaged.
    fn load(&self, name: &str) -> Option<Vec<u8>>;
    fn save(&self, name: &str, bytes: &[u8]) -> Result<()>;
}

#[derive(Serialize, Deserialize)]
struct Part<'a> {
    identity: Cow<'a, str>,
    first: usize,
    full: Vec<Cow<'a, Block>>,
    last: Cow<'a, Block>,
    notes: Cow<'a, Notes>,
}

/// Without a store it does nothing.
pub(super) struct Saver<'a> {
    store: Option<&'a dyn OrbitStore>,
    identity: String,
    _claim: Option<Box<dyn Any>>,
    began: Instant,
    saved: Instant,
}

impl<'a> Saver<'a> {
    /// Waits while another run grows the orbit.
    pub fn open(
        store: Option<&'a dyn OrbitStore>,
        orbit: &Orbit,
        control: &Control,
    ) -> Result<Self> {
        let identity = store.map_or_else(String::new, |_| {
            let seed = &orbit.seed;
            let julia = seed
                .julia
                .as_ref()
                .map(ToString::to_string)
                .unwrap_or_default();
            format!(
                "{VERSION} {} {julia} {} {} {} {}",
                seed.center, seed.radius, seed.bits, seed.shortcuts, seed.critical_steps
            )
        });
        let mut claim = None;
        while let Some(store) = store.filter(|_| claim.is_none()) {
            claim = store.try_claim(&name(&identity));
            if claim.is_none() {
                control.begin_reusable("waiting for another run's reference orbit", Reuse::Long, 0);
                control.check()?;
                std::thread::sleep(POLLING);
            }
        }
        Ok(Self {
            store,
            identity,
            _claim: claim,
            began: Instant::now(),
            saved: Instant::now(),
        })
    }

    fn part_name(&self, first: usize) -> String {
        format!("{}-{first:07}", name(&self.identity))
    }

    /// Says whether the orbit got longer.
    pub fn load(&self, orbit: &mut Orbit, control: &Control) -> Result<bool> {
        let before = orbit.blocks.len();
        loop {
            control.check()?;
            let first = orbit.saved_blocks;
            let bytes = self
                .store
                .and_then(|store| store.load(&self.part_name(first)));
            let part = bytes
                .as_ref()
                .and_then(|bytes| postcard::from_bytes::<Part<'_>>(bytes).ok());
            let Some(part) =
                part.filter(|part| part.identity == self.identity && part.first == first)
            else {
                break;
            };
            orbit.saved_blocks += part.full.len();
            if orbit.saved_blocks * BLOCK + part.last.len() > orbit.blocks.len() {
                let bytes: usize = part.full.iter().map(|block| block.bytes()).sum();
                crate::memory::require(
                    2 * bytes as u64,
                    "the saved reference orbit",
                    "lower the iterations",
                )?;
                orbit.blocks.full.truncate(first);
                orbit.blocks.full.extend(
                    part.full
                        .into_iter()
                        .map(|block| Arc::new(block.into_owned())),
                );
                orbit.blocks.last = part.last.into_owned();
                orbit.notes = part.notes.into_owned();
                orbit.blocks.setting.barrier = orbit.notes.critical_end;
            }
            if orbit.saved_blocks == first {
                break;
            }
        }
        Ok(orbit.blocks.len() > before)
    }

    pub fn save_if_due(&mut self, orbit: &mut Orbit) -> Result<()> {
        let interval = || (self.began.elapsed() / 20).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL);
        if self.store.is_some() && self.saved.elapsed() > interval() {
            self.save(orbit)?;
        }
        Ok(())
    }

    pub fn finish(mut self, orbit: &mut Orbit) -> Result<()> {
        if orbit.blocks.len().saturating_mul(orbit.seed.bits) < WORTH_SAVING {
            return Ok(());
        }
        self.save(orbit)
    }

    fn save(&mut self, orbit: &mut Orbit) -> Result<()> {
        let Some(store) = self.store else {
            return Ok(());
        };
        let first = orbit.saved_blocks;
        let part = Part {
            identity: Cow::Borrowed(&self.identity),
            first,
            full: orbit.blocks.full[first..]
                .iter()
                .map(|block| Cow::Borrowed(&**block))
                .collect(),
            last: Cow::Borrowed(&orbit.blocks.last),
            notes: Cow::Borrowed(&orbit.notes),
        };
        let bytes = postcard::to_allocvec(&part)
            .map_err(|cause| Error::System(format!("cannot save the reference orbit: {cause}")))?;
        store.save(&self.part_name(first), &bytes)?;
        orbit.saved_blocks = orbit.blocks.full.len();
        self.saved = Instant::now();
        Ok(())
    }
}

fn name(identity: &str) -> String {
    format!("reference-{:08x}", crc32fast::hash(identity.as_bytes()))
}
