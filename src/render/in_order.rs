//! Work on many threads whose results are used in order.

use crate::{control::lock, error::Result};
use rayon::prelude::*;
use std::{collections::BTreeMap, ops::Range, sync::Mutex};

/// Takes the results for ranges of items in any order, and passes them on in the items' order.
pub(super) struct Reorderer<T, F> {
    waiting: Mutex<Waiting<T>>,
    consume: Mutex<F>,
}

struct Waiting<T> {
    next_item: usize,
    /// By their first items, each with the end of its range.
    results: BTreeMap<usize, (usize, T)>,
}

impl<T, F: FnMut(T) -> Result<()>> Reorderer<T, F> {
    pub fn new(consume: F) -> Self {
        Self {
            waiting: Mutex::new(Waiting {
                next_item: 0,
                results: BTreeMap::new(),
            }),
            consume: Mutex::new(consume),
        }
    }

    /// A thread that finds another consuming goes back to producing, so the last results need [`Self::flush`].
    pub fn add(&self, items: Range<usize>, result: T) -> Result<()> {
        lock(&self.waiting)
            .results
            .insert(items.start, (items.end, result));
        self.consume
            .try_lock()
            .map_or(Ok(()), |mut consume| self.drain(&mut consume))
    }

    pub fn flush(&self) -> Result<()> {
        self.drain(&mut lock(&self.consume))
    }

    fn drain(&self, consume: &mut F) -> Result<()> {
        loop {
            let mut waiting = lock(&self.waiting);
            let Waiting { next_item, results } = &mut *waiting;
            let Some((end, result)) = results.remove(next_item) else {
                return Ok(());
            };
            *next_item = end;
            drop(waiting);
            consume(result)?;
        }
    }
}

/// Runs `work` once on each thread of the pool, but at most `count` times.
pub(super) fn on_each_thread<T: Send, C: FromParallelIterator<T>>(
    count: usize,
    work: impl Fn() -> T + Sync,
) -> C {
    (0..rayon::current_num_threads().min(count))
        .into_par_iter()
        .with_max_len(1)
        .map(|_| work())
        .collect()
}

/// Produces on all threads and consumes in order.
pub(crate) fn in_order<I: Sync, T: Send>(
    items: &[I],
    produce: impl Fn(&I) -> Result<T> + Sync,
    consume: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    let results = Reorderer::new(consume);
    let queue = Mutex::new(items.iter().enumerate());
    let work = |(index, item)| results.add(index..index + 1, produce(item)?);
    on_each_thread::<_, Result<()>>(items.len(), || {
        let outcome = std::iter::from_fn(|| lock(&queue).next()).try_for_each(work);
        // After a failure, the other threads find nothing left to do.
        lock(&queue).by_ref().for_each(drop);
        outcome
    })?;
    results.flush()
}
