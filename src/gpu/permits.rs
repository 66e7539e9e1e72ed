//! Limits how many sessions use a device at once.
//!
//! A thread that holds a permit must not wait for the rayon pool. The pool's threads may themselves be
//! waiting for a permit, and a waiting rayon thread steals work, which may ask for a second one. So a
//! session hands its permit back for as long as the host works in parallel: see `Sample::on_host`.

use crate::control::lock;
use std::sync::{Condvar, Mutex, PoisonError};

/// A counting semaphore.
#[derive(Debug)]
pub(super) struct Permits {
    free: Mutex<usize>,
    returned: Condvar,
}

/// Goes back when it is dropped, in a panic too.
pub(super) struct Permit<'a>(&'a Permits);

impl Permits {
    pub fn new(count: usize) -> Self {
        Self {
            free: Mutex::new(count),
            returned: Condvar::new(),
        }
    }

    /// Waits until one is free.
    pub fn take(&self) -> Permit<'_> {
        let free = self
            .returned
            .wait_while(lock(&self.free), |free| *free == 0);
        *free.unwrap_or_else(PoisonError::into_inner) -= 1;
        Permit(self)
    }
}

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        *lock(&self.0.free) += 1;
        self.0.returned.notify_one();
    }
}
