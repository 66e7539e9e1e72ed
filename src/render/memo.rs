//! The samples that a painter has taken of a view, so that the next can colour them otherwise without
//! iterating, or raise the limit and iterate only the members. They are kept in memory, by the pattern that they belong to.

use crate::{
    control::lock,
    error::Result,
    field::{Detail, Field, MEMBER, Task, indices_where},
    pipeline::{Pattern, Sample, View},
    scene::Precision,
};
use std::{
    collections::HashMap,
    hash::{DefaultHasher, Hash, Hasher},
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

/// Samples past this are not kept.
const MOST_BYTES: usize = 512 << 20;

/// One serves only views of the same formula and place.
#[derive(Debug, Default)]
pub(crate) struct SampleMemo {
    entries: Mutex<HashMap<u64, Entry>>,
    bytes: AtomicUsize,
    /// The samples that have been iterated for it.
    iterated: AtomicUsize,
}

#[derive(Debug)]
struct Entry {
    detail: Detail,
    limit: u64,
    field: Field,
    /// The position of each sample, unless the whole pattern has been sampled.
    positions: Vec<u32>,
}

impl Entry {
    fn bytes(&self) -> usize {
        self.field.len() * self.detail.bytes_a_sample() + size_of_val(&self.positions[..])
    }
}

fn key_of(view: &View, pattern: &Pattern) -> u64 {
    let mut hasher = DefaultHasher::new();
    let Task {
        precision, limit, ..
    } = view.task;
    // A reference depends on the limit, and with it the rounding of every sample.
    let deep_limit = matches!(precision, Precision::Deep | Precision::Integer).then_some(limit);
    (view.viewport.exponent, precision, deep_limit).hash(&mut hasher);
    match pattern {
        Pattern::Float { columns, rows } => {
            let rows = rows.iter().flat_map(|row| [row.shift, [row.scale, 0.0]]);
            columns
                .iter()
                .chain(rows)
                .for_each(|pair| pair.map(f64::to_bits).hash(&mut hasher));
        }
        Pattern::Fixed { columns, rows, .. } => (columns, rows).hash(&mut hasher),
    }
    hasher.finish()
}

impl SampleMemo {
    #[cfg(test)]
    pub fn iterated(&self) -> usize {
        self.iterated.load(Relaxed)
    }

    /// Takes out the pattern's entry if it has the `detail`, or else makes an empty one.
    fn take(&self, key: u64, view: &View, detail: Detail) -> Entry {
        // With fractions always at hand, most colourings need nothing more.
        let detail = view.task_for(detail.with(Detail::SMOOTH)).detail;
        let kept = lock(&self.entries).remove(&key);
        self.bytes
            .fetch_sub(kept.as_ref().map_or(0, Entry::bytes), Relaxed);
        // A view without a cycle finder would leave new members without their measure.
        let can_measure = |entry: &Entry| entry.detail.cycle.is_none() || view.cycles.is_some();
        let is_complete =
            |entry: &Entry| entry.positions.is_empty() && entry.limit == view.task.limit;
        kept.filter(|entry| can_measure(entry) || is_complete(entry))
            .filter(|entry| entry.detail.includes(detail) && entry.limit <= view.task.limit)
            .unwrap_or(Entry {
                detail,
                limit: view.task.limit,
                field: Field::default(),
                positions: Vec::new(),
            })
    }

    /// Takes the entry's members on to the view's limit.
    fn raise_limit<B: Sample>(
        &self,
        entry: &mut Entry,
        backend: &B,
        view: &View,
        pattern: &Pattern,
    ) -> Result<()> {
        if std::mem::replace(&mut entry.limit, view.task.limit) == view.task.limit {
            return Ok(());
        }
        let members = indices_where(entry.field.len(), |index| {
            entry.field.counts[index] == MEMBER
        });
        let position = |&member: &u32| {
            entry
                .positions
                .get(member as usize)
                .copied()
                .unwrap_or(member)
        };
        let positions: Vec<u32> = members.iter().map(position).collect();
        if !members.is_empty() {
            let found = self.iterate(backend, view, pattern, &positions, entry.detail)?;
            entry.field.scatter(&members, &found);
        }
        Ok(())
    }

    fn iterate<B: Sample>(
        &self,
        backend: &B,
        view: &View,
        pattern: &Pattern,
        positions: &[u32],
        detail: Detail,
    ) -> Result<Field> {
        self.iterated.fetch_add(positions.len(), Relaxed);
        backend.take(backend.sample_at(view, pattern, &backend.select(positions)?, detail)?)
    }

    fn keep(&self, key: u64, entry: Entry) {
        if self.bytes.load(Relaxed) + entry.bytes() <= MOST_BYTES {
            self.bytes.fetch_add(entry.bytes(), Relaxed);
            lock(&self.entries).insert(key, entry);
        }
    }

    /// As [`Sample::sample`].
    pub(super) fn sample<B: Sample>(
        &self,
        backend: &B,
        view: &View,
        pattern: Pattern,
        detail: Detail,
    ) -> Result<B::Samples> {
        let key = key_of(view, &pattern);
        let mut entry = self.take(key, view, detail);
        self.raise_limit(&mut entry, backend, view, &pattern)?;
        if entry.field.len() == 0 {
            self.iterated.fetch_add(pattern.len(), Relaxed);
            entry.field = backend.take(backend.sample(view, &[pattern], entry.detail)?)?;
        }
        let samples = backend.upload(entry.field.clone(), entry.detail);
        self.keep(key, entry);
        samples
    }

    /// As [`Sample::sample_at`].
    pub(super) fn sample_at<B: Sample>(
        &self,
        backend: &B,
        view: &View,
        pattern: &Pattern,
        selection: &B::Selection,
        detail: Detail,
    ) -> Result<B::Samples> {
        let key = !key_of(view, pattern);
        let mut entry = self.take(key, view, detail);
        self.raise_limit(&mut entry, backend, view, pattern)?;
        let outcome = self.complete(
            &mut entry,
            backend,
            view,
            pattern,
            &backend.positions(selection)?,
        );
        let samples =
            outcome.and_then(|places| backend.upload(entry.field.select(&places), entry.detail));
        self.keep(key, entry);
        samples
    }

    /// Samples the `wanted` positions that the entry lacks, and says where in it each of them is.
    fn complete<B: Sample>(
        &self,
        entry: &mut Entry,
        backend: &B,
        view: &View,
        pattern: &Pattern,
        wanted: &[u32],
    ) -> Result<Vec<u32>> {
        let mut known: Vec<(u32, u32)> = entry.positions.iter().copied().zip(0..).collect();
        known.sort();
        let mut lacking = Vec::new();
        let mut place_of =
            |&position: &u32| match known.binary_search_by_key(&position, |known| known.0) {
                Ok(found) => known[found].1,
                Err(_) => {
                    lacking.push(position);
                    (known.len() + lacking.len() - 1) as u32
                }
            };
        let places = wanted.iter().map(&mut place_of).collect();
        if !lacking.is_empty() {
            let found = self.iterate(backend, view, pattern, &lacking, entry.detail)?;
            entry.field.append(&found);
            entry.positions.append(&mut lacking);
        }
        Ok(places)
    }
}
