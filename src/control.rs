//! Progress and cancellation, shared between a job and whoever watches it.

use crate::error::{Error, Result};
use std::sync::{
    Arc, Mutex, MutexGuard, PoisonError,
    atomic::{AtomicBool, Ordering::Relaxed},
};

/// A handle on a running job. Clones share their state, so another thread can watch and cancel.
#[derive(Debug, Clone, Default)]
pub struct Control {
    shared: Arc<Shared>,
    progress: Arc<Mutex<Progress>>,
    /// Cancels the work under this handle alone, and not its job.
    interruption: Option<Arc<AtomicBool>>,
}

#[derive(Debug, Default)]
struct Shared {
    cancelled: AtomicBool,
    warnings: Warnings,
}

/// Sentences for a user, each once.
#[derive(Debug, Default)]
pub(crate) struct Warnings(Mutex<Vec<String>>);

impl Warnings {
    pub fn add(&self, text: &str) {
        let mut texts = lock(&self.0);
        if texts.iter().all(|known| known != text) {
            texts.push(text.to_owned());
        }
    }

    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.0))
    }
}

/// How far a job has come in its current stage.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// A few words for a user, such as `reference orbit`.
    pub stage: &'static str,
    /// Units of work finished in this stage.
    pub done: u64,
    /// Units of work in this stage.
    pub total: u64,
    pub(crate) reuse: Reuse,
}

/// Whether the result of a stage will serve neighbouring views too, and so is worth waiting for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Reuse {
    #[default]
    Never,
    Briefly,
    Long,
}

impl Progress {
    /// The finished share of this stage, from 0 to 1.
    pub fn fraction(&self) -> f64 {
        (self.done as f64 / self.total.max(1) as f64).min(1.0)
    }
}

impl Control {
    /// A handle for a job that has not begun.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the job end soon with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.shared.cancelled.store(true, Relaxed);
    }

    /// The job's progress now.
    pub fn progress(&self) -> Progress {
        *lock(&self.progress)
    }

    /// Takes the warnings of the jobs that ran under this handle, and of no others.
    pub fn take_warnings(&self) -> Vec<String> {
        self.warnings().take()
    }

    /// A handle on the same job for a small part of it, whose progress nobody sees.
    pub(crate) fn for_a_part(&self) -> Self {
        Self {
            shared: Arc::clone(&self.shared),
            progress: Arc::default(),
            interruption: None,
        }
    }

    /// A handle on the same job, whose work also ends with [`Error::Cancelled`] once `flag` is set.
    pub(crate) fn interrupted_by(&self, flag: &Arc<AtomicBool>) -> Self {
        Self {
            interruption: Some(Arc::clone(flag)),
            ..self.clone()
        }
    }

    pub(crate) fn warnings(&self) -> &Warnings {
        &self.shared.warnings
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        let is_interrupted = self
            .interruption
            .as_ref()
            .is_some_and(|flag| flag.load(Relaxed));
        self.shared.cancelled.load(Relaxed) || is_interrupted
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_cancelled() {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }

    pub(crate) fn begin(&self, stage: &'static str, total: u64) {
        self.begin_reusable(stage, Reuse::Never, total);
    }

    pub(crate) fn begin_reusable(&self, stage: &'static str, reuse: Reuse, total: u64) {
        *lock(&self.progress) = Progress {
            stage,
            done: 0,
            total,
            reuse,
        };
    }

    pub(crate) fn advance(&self, units: u64) {
        lock(&self.progress).done += units;
    }
}

/// Locks past poisoning: the panic that poisoned the lock is reported by its own thread.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
