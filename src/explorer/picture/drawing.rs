//! One request being drawn. `flat` and `relief` have the steps.

use super::{Request, findings::Findings, mailbox::Mailbox};
use crate::{
    error::Result,
    field::Channels,
    render::{Decisions, Job, Painter},
    scene::Scene,
};
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

/// The time between pictures while the view moves, and once it has long been still.
const SHORTEST_INTERVAL: Duration = Duration::from_millis(24);
const LONGEST_INTERVAL: Duration = Duration::from_millis(500);

pub(super) struct Drawing<'a> {
    pub request: &'a Arc<Request>,
    pub job: Job<'a>,
    pub mailbox: &'a Mailbox,
    pub findings: &'a Findings,
    pub began: Instant,
}

impl<'a> Drawing<'a> {
    pub fn new(
        request: &'a Arc<Request>,
        job: Job<'a>,
        mailbox: &'a Mailbox,
        findings: &'a Findings,
    ) -> Self {
        Self {
            request,
            job,
            mailbox,
            findings,
            began: Instant::now(),
        }
    }

    /// The time between pictures. Making one takes time from the work, so it grows as the work drags on.
    pub fn interval(&self) -> Duration {
        (self.began.elapsed() / 5).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL)
    }

    /// The painter of a finished picture of the view, in `scene`'s samples. Nothing that it works out serves
    /// another view, so from here on the work gives way at once.
    pub fn painter(&self, scene: &Scene, channels: Channels) -> Result<Painter<'a>> {
        self.mailbox.contents().is_finishing = true;
        let job = Job::with_orbits(self.job.renderer, &self.job.control, &self.findings.orbits)
            .on_any_gpu();
        // The window has a notice of its own for a precision that has run out, so it decides for itself.
        let decisions = Decisions {
            arithmetic: job.arithmetic(scene, self.findings.limit(&job)?),
            tone: self.findings.tone(&job, scene)?,
        };
        let mut painter = job.painter_by(&decisions, scene, channels)?;
        painter.memo = Some(&self.findings.samples);
        Ok(painter)
    }
}
