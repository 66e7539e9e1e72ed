//! Work on all threads whose results are used in order.

use crate::{control::lock, error::Result};
use rayon::prelude::*;
use std::{collections::BTreeMap, sync::Mutex};

/// Produces on all threads and consumes in order, with at most `window` results waiting.
pub(crate) fn in_order<I: Sync, T: Send>(
    items: &[I],
    window: usize,
    produce: impl Fn(&I) -> Result<T> + Sync,
    consume: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    let consume = Mutex::new(consume);
    for wave in items.chunks(window.max(1)) {
        let waiting = Mutex::new((0, BTreeMap::new()));
        let drain = |consume: &mut dyn FnMut(T) -> Result<()>| loop {
            let mut guard = lock(&waiting);
            let (next, ready) = &mut *guard;
            let Some(result) = ready.remove(next) else {
                return Ok(());
            };
            *next += 1;
            drop(guard);
            consume(result)?;
        };
        let work = |(index, item)| {
            let result = produce(item)?;
            lock(&waiting).1.insert(index, result);
            // A thread that finds another consuming goes back to producing.
            consume
                .try_lock()
                .map_or(Ok(()), |mut consume| drain(&mut *consume))
        };
        let queue = Mutex::new(wave.iter().enumerate());
        (0..rayon::current_num_threads().min(wave.len()))
            .into_par_iter()
            .with_max_len(1)
            .try_for_each(|_| {
                let outcome = std::iter::from_fn(|| lock(&queue).next()).try_for_each(work);
                // After a failure, the other threads find nothing left to do.
                lock(&queue).by_ref().for_each(drop);
                outcome
            })?;
        drain(&mut *lock(&consume))?;
    }
    Ok(())
}
