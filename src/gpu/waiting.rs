//! Waits for a readback, and says when the device finished it.

use super::Gpu;
use crate::error::Result;
use std::{
    sync::mpsc::{Receiver, TryRecvError},
    time::{Duration, Instant},
};

/// How long a thread sleeps between two looks at a device that also shows a window.
const POLL_INTERVAL: Duration = Duration::from_micros(400);
/// Another thread that polls may be the one to deliver an answer. It needs far less time than this.
const DELIVERY_TIME: Duration = Duration::from_secs(30);

/// Gets a message once a buffer is mapped.
pub(super) type Mapping = Receiver<Result<(), wgpu::BufferAsyncError>>;

/// When a submission began and ended, as far as the host can tell. Each is the earliest and the latest
/// that it can have been.
#[derive(Debug, Clone, Copy)]
pub(super) struct Timing {
    pub began: [Instant; 2],
    pub ended: [Instant; 2],
}

impl Gpu {
    /// Waits for a `submission`, which began at `submitting`, and for the `mapping` that follows it.
    pub(super) fn wait(
        &self,
        submission: wgpu::SubmissionIndex,
        submitting: Instant,
        mapping: &Mapping,
    ) -> Result<Timing> {
        if self.shows_window {
            return self.wait_beside_window(submitting, mapping);
        }
        let wait = wgpu::PollType::Wait {
            submission_index: Some(submission),
            timeout: None,
        };
        self.device
            .poll(wait)
            .map_err(|cause| self.failure(cause))?;
        self.check()?;
        let answer = mapping.recv_timeout(DELIVERY_TIME);
        answer
            .map_err(|_| self.failure("it gave no answer"))?
            .map_err(|cause| self.failure(cause))?;
        Ok(Timing {
            began: [submitting; 2],
            ended: [Instant::now(); 2],
        })
    }

    /// While wgpu waits, it holds a lock that presenting a frame needs. So this only looks, and sleeps.
    /// In turn, a driver that waits for the display as it presents holds up both submitting and looking,
    /// which is why the times are not known exactly.
    fn wait_beside_window(&self, submitting: Instant, mapping: &Mapping) -> Result<Timing> {
        let submitted = Instant::now();
        let mut last_seen_running = submitted;
        loop {
            let looked = Instant::now();
            let polled = self.device.poll(wgpu::PollType::Poll);
            polled.map_err(|cause| self.failure(cause))?;
            self.check()?;
            match mapping.try_recv() {
                Ok(answer) => break answer.map_err(|cause| self.failure(cause))?,
                Err(TryRecvError::Disconnected) => return Err(self.failure("it gave no answer")),
                Err(TryRecvError::Empty) => last_seen_running = looked,
            }
            std::thread::sleep(POLL_INTERVAL);
        }
        Ok(Timing {
            began: [submitting, submitted],
            ended: [last_seen_running, Instant::now()],
        })
    }
}
