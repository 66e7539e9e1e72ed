//! Work that gives way to the window.

use crate::{
    control::Control,
    error::{Error, Result},
};
use std::{
    sync::{Arc, mpsc},
    thread::JoinHandle,
};
use thread_priority::{ThreadPriority, set_current_thread_priority};

/// Below normal on every system, out of 99. At the lowest, any other busy program would starve the picture.
const PRIORITY: u8 = 30;

/// Asks the window for a frame, from any thread.
pub(super) type Wake = Arc<dyn Fn() + Send + Sync>;

/// Runs `work` on low-priority threads of its own, so that one long job cannot hold up another.
pub(super) fn spawn(work: impl FnOnce() + Send + 'static) -> JoinHandle<()> {
    let threads = rayon::current_num_threads();
    std::thread::spawn(move || {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        match pool
            .start_handler(|_| {
                drop(
                    PRIORITY.try_into().map(|value| {
                        set_current_thread_priority(ThreadPriority::Crossplatform(value))
                    }),
                )
            })
            .build()
        {
            Ok(pool) => pool.install(work),
            Err(_) => work(),
        }
    })
}

/// One job in the background. Dropping it cancels it.
pub(super) struct BackgroundTask<T> {
    pub control: Control,
    outcome: mpsc::Receiver<Result<T>>,
}

impl<T: Send + 'static> BackgroundTask<T> {
    pub fn start(wake: &Wake, job: impl FnOnce(&Control) -> Result<T> + Send + 'static) -> Self {
        let (sender, outcome) = mpsc::channel();
        let control = Control::new();
        let wake = Arc::clone(wake);
        let watched = control.clone();
        spawn(move || {
            drop(sender.send(job(&watched)));
            wake();
        });
        Self { control, outcome }
    }

    pub fn outcome(&self) -> Option<Result<T>> {
        match self.outcome.try_recv() {
            Ok(outcome) => Some(outcome),
            Err(mpsc::TryRecvError::Empty) => None,
            Err(mpsc::TryRecvError::Disconnected) => {
                Some(Err(Error::System("the job stopped unexpectedly".into())))
            }
        }
    }

    /// Empties the slot if its job has ended.
    pub fn collect(slot: &mut Option<Self>) -> Option<Result<T>> {
        slot.as_ref()?.outcome().inspect(|_| *slot = None)
    }
}

impl<T> Drop for BackgroundTask<T> {
    fn drop(&mut self) {
        self.control.cancel();
    }
}
