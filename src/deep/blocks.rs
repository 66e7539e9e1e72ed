//! An orbit's values and skips, in blocks of equal length.
//!
//! Pixels spend most of their steps near an orbit's start, so the first blocks are kept whole. The others
//! are kept as *waypoints*: plain `f64` iterates from one to the next, and a new one is set wherever that
//! would stray from the orbit. Such a block is expanded when a pixel stops in it, and cached. Skips of a
//! whole block or more are always at hand, so most blocks are only ever passed over.

use super::skip::{SHORTEST_SKIP, Skip, SkipTable};
use crate::{
    control::{Control, lock},
    error::Result,
    memory,
    number::Wide,
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::sync::{Arc, Mutex, OnceLock};

/// Block j holds the steps from 1 + j times this. Step 0 has Z = 0, and no skip starts there.
pub(super) const BLOCK: usize = 512;
/// A whole block takes this much for each step, with its skips.
pub(super) const WHOLE_STEP_BYTES: usize =
    size_of::<[f64; 2]>() + 2 * size_of::<Skip>() / SHORTEST_SKIP;
/// Each of these is about 60 MiB.
pub(super) const WHOLE_BLOCKS: usize = 2048;
const CACHED_BLOCKS: usize = 2048;
/// The cache grows, to 4 GiB at the most, each time that it has missed this often for each block.
const MISSES_A_BLOCK: usize = 2;
const MOST_CACHED_BLOCKS: usize = 64 * CACHED_BLOCKS;
/// How far a replayed value may be from the true one, relative to its size.
const STRAYING: f64 = 1.0 / (1_u64 << 40) as f64;
/// Values below 2^this keep their exponent on the side.
const TINY: i64 = -900;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Block {
    /// A zero, which in the first block is Z₀, and then the values. Or only the waypoints' values.
    values: Vec<[f64; 2]>,
    waypoints: Option<Waypoints>,
    /// By their places among the values of the whole block.
    tiny: Vec<(u16, Wide)>,
    #[serde(skip)]
    skips: OnceLock<SkipTable>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Waypoints {
    /// For each, how many values it stands for.
    runs: Vec<u16>,
    len: usize,
    last: [f64; 2],
}

/// What blocks need to know of their orbit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Setting {
    pub c: [f64; 2],
    pub radius: f64,
    pub whole_blocks: usize,
    /// No skip passes this step.
    pub barrier: Option<usize>,
}

/// Expanded blocks. Each has one place, by its number.
#[derive(Debug, Default)]
struct Cache {
    places: Vec<Option<(usize, Arc<Block>)>>,
    misses: usize,
}

impl Cache {
    fn place(&mut self, index: usize) -> &mut Option<(usize, Arc<Block>)> {
        if self.places.is_empty() {
            self.places.resize(CACHED_BLOCKS, None);
        }
        let len = self.places.len();
        &mut self.places[index % len]
    }

    /// It doubles if pixels keep coming back to more of the orbit's `blocks` than it holds.
    fn note_miss(&mut self, blocks: usize) {
        self.misses += 1;
        let len = self.places.len();
        if self.misses > MISSES_A_BLOCK * blocks {
            self.misses = 0;
            if len < blocks.min(MOST_CACHED_BLOCKS)
                && memory::fits((4 * len * BLOCK * WHOLE_STEP_BYTES) as u64)
            {
                self.places.resize(2 * len, None);
            }
        }
    }
}

/// Clones share their full blocks.
#[derive(Debug, Clone)]
pub(super) struct Blocks {
    pub setting: Setting,
    pub full: Vec<Arc<Block>>,
    pub last: Block,
    /// In units of whole blocks.
    pub long_skips: SkipTable,
    cache: Arc<Mutex<Cache>>,
}

/// No fused operations, so that every machine replays the same values.
#[inline]
fn replay([x, y]: [f64; 2], c: [f64; 2]) -> [f64; 2] {
    [x * x - y * y + c[0], 2.0 * x * y + c[1]]
}

impl Block {
    fn new(is_whole: bool) -> Self {
        Self {
            values: vec![[0.0; 2]; is_whole.into()],
            waypoints: (!is_whole).then(Waypoints::default),
            tiny: Vec::new(),
            skips: OnceLock::new(),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.waypoints
            .as_ref()
            .map_or_else(|| self.values.len() - 1, |waypoints| waypoints.len)
    }

    pub fn bytes(&self) -> usize {
        let waypoint = size_of::<[f64; 2]>() + size_of::<u16>();
        let values = self.values.len()
            * if self.waypoints.is_some() {
                waypoint
            } else {
                WHOLE_STEP_BYTES
            };
        values + size_of_val(&self.tiny[..]) + size_of::<Self>() + 2 * size_of::<Skip>()
    }

    #[inline]
    fn push(&mut self, value: Wide, c: [f64; 2]) {
        let plain = value.to_f64();
        if value.exponent < TINY && !value.is_zero() {
            self.tiny.push((self.len() as u16 + 1, value));
        }
        let Some(waypoints) = &mut self.waypoints else {
            return self.values.push(plain);
        };
        waypoints.len += 1;
        waypoints.last = replay(waypoints.last, c);
        let gap = (waypoints.last[0] - plain[0]).abs() + (waypoints.last[1] - plain[1]).abs();
        match waypoints.runs.last_mut() {
            Some(run) if gap <= STRAYING * (plain[0].abs() + plain[1].abs()) => *run += 1,
            _ => {
                waypoints.runs.push(1);
                waypoints.last = plain;
                self.values.push(plain);
            }
        }
    }

    fn expanded(&self, c: [f64; 2]) -> Self {
        let mut whole = Self::new(true);
        whole.tiny.clone_from(&self.tiny);
        whole.values.reserve_exact(self.len());
        let runs = self.waypoints.iter().flat_map(|waypoints| &waypoints.runs);
        for (&start, &run) in self.values.iter().zip(runs) {
            whole.values.extend(
                std::iter::successors(Some(start), |&z| Some(replay(z, c))).take(run.into()),
            );
        }
        whole
    }

    /// Of a whole block, from its `place` on. Tiny values read as zero.
    #[inline]
    pub fn values_from(&self, place: usize) -> &[[f64; 2]] {
        &self.values[place..]
    }

    #[inline]
    pub fn wide(&self, place: usize) -> Wide {
        let [re, im] = self.values[place];
        let value = Wide::new(re, im, 0);
        if value.exponent >= TINY {
            return value;
        }
        self.tiny
            .binary_search_by_key(&(place as u16), |entry| entry.0)
            .map_or(Wide::ZERO, |found| self.tiny[found].1)
    }

    /// Of a whole block that is number `index`, in units of the shortest skip.
    #[inline]
    pub fn skips(&self, index: usize, setting: &Setting) -> &SkipTable {
        self.skips.get_or_init(|| {
            let is_barrier = |place: usize| Some(index * BLOCK + place) == setting.barrier;
            let step = |place: usize| {
                let z = self.wide(place);
                Skip::step(z, is_barrier(place) || z.abs().to_f64()[0] > setting.radius)
            };
            let shortest = |(number, values): (usize, &[[f64; 2]; SHORTEST_SKIP])| {
                let first = 1 + number * SHORTEST_SKIP;
                let places = first..first + SHORTEST_SKIP;
                Skip::plain(values, setting.radius)
                    .filter(|_| setting.barrier.is_none() || !places.clone().any(is_barrier))
                    .unwrap_or_else(|| places.skip(1).map(step).fold(step(first), Skip::then))
            };
            SkipTable::new(
                self.values[1..]
                    .as_chunks()
                    .0
                    .iter()
                    .enumerate()
                    .map(shortest)
                    .collect(),
            )
        })
    }
}

impl Blocks {
    pub fn new(setting: Setting) -> Self {
        Self {
            setting,
            full: Vec::new(),
            last: Block::new(true),
            long_skips: SkipTable::default(),
            cache: Arc::default(),
        }
    }

    /// The last step.
    #[inline]
    pub fn len(&self) -> usize {
        self.full.len() * BLOCK + self.last.len()
    }

    /// Readies the last block for more values.
    pub fn reopen(&mut self) {
        self.last.skips.take();
    }

    #[inline]
    pub fn push(&mut self, value: Wide) {
        self.last.push(value, self.setting.c);
        if self.last.len() == BLOCK {
            let is_whole = self.full.len() + 1 < self.setting.whole_blocks;
            let mut next = Block::new(is_whole);
            next.values.reserve_exact(if is_whole { BLOCK } else { 0 });
            let mut block = std::mem::replace(&mut self.last, next);
            block.values.shrink_to_fit();
            self.full.push(Arc::new(block));
        }
    }

    fn stored(&self, index: usize) -> &Block {
        self.full.get(index).map_or(&self.last, |block| block)
    }

    /// Block `index`, if it is kept whole.
    #[inline]
    pub fn whole(&self, index: usize) -> Option<&Block> {
        Some(self.stored(index)).filter(|block| block.waypoints.is_none())
    }

    /// One of the others, expanded.
    pub fn expanded(&self, index: usize) -> Arc<Block> {
        let stored = self.stored(index);
        // The last block may have grown since.
        let is_current =
            |(held, block): &&(usize, Arc<Block>)| *held == index && block.len() == stored.len();
        if let Some((_, block)) = lock(&self.cache).place(index).as_ref().filter(is_current) {
            return Arc::clone(block);
        }
        let block = Arc::new(stored.expanded(self.setting.c));
        let mut cache = lock(&self.cache);
        cache.note_miss(self.full.len());
        *cache.place(index) = Some((index, Arc::clone(&block)));
        block
    }

    /// The blocks that the long skips cover.
    pub fn skipped(&self) -> usize {
        self.long_skips.levels.first().map_or(0, Vec::len)
    }

    /// Makes the long skips cover the first `blocks` blocks.
    pub fn make_long_skips(&mut self, blocks: usize, control: &Control) -> Result<()> {
        let over = |block: &Block, index: usize| {
            block.skips(index, &self.setting).levels[(BLOCK / SHORTEST_SKIP).ilog2() as usize][0]
        };
        let new = (self.skipped()..blocks)
            .into_par_iter()
            .with_max_len(16)
            .map(|index| {
                control.check()?;
                control.advance(1);
                Ok(match self.whole(index) {
                    Some(block) => over(block, index),
                    None => over(&self.stored(index).expanded(self.setting.c), index),
                })
            });
        let new: Vec<Skip> = new.collect::<Result<_>>()?;
        let mut shortest = self.long_skips.levels.drain(..).next().unwrap_or_default();
        shortest.extend(new);
        self.long_skips = SkipTable::new(shortest);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waypoints_give_back_the_orbit_within_their_bound() {
        // The constant that replays is a little off, as the `f64` of a long one is.
        let c = [-1.401_156, 0.0];
        let mut blocks = Blocks::new(Setting {
            c: [c[0] + 1e-16, 0.0],
            radius: 2.0,
            whole_blocks: 1,
            barrier: None,
        });
        let mut orbit: Vec<Wide> = std::iter::successors(Some(c), |&z| Some(replay(z, c)))
            .take(3 * BLOCK - 7)
            .map(|[re, im]| Wide::new(re, im, 0))
            .collect();
        orbit[BLOCK + 99] = Wide::new(1.5, -1.0, -5000);
        orbit.iter().for_each(|&value| blocks.push(value));
        assert!(blocks.whole(0).is_some() && blocks.full[1].bytes() < blocks.full[0].bytes() / 4);
        for (step, &value) in orbit.iter().enumerate().skip(BLOCK) {
            let found = blocks.expanded(step / BLOCK).wide(step % BLOCK + 1);
            assert!(
                ((found + -value) / value).abs().to_f64()[0] <= 2.0 * STRAYING,
                "{step}"
            );
        }
    }
}
