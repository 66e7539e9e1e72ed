//! The runs of the perturbation kernel for a view: one, or near a minibrot one for each renormalized
//! view as well.

use super::{
    Samples,
    batch::{Lanes, Run, describe, describe_inner},
    kernels,
};
use crate::{
    deep::{Reference, Renormalized},
    error::Result,
    field::{Detail, Task},
    gpu::{Session, session::Bindings},
};
use std::sync::Arc;

/// A lane's `Exit` in `shaders/renormalized.wgsl`.
const EXIT_BYTES: usize = 32;

impl Session<'_> {
    pub(super) fn perturb(
        &self,
        lanes: Lanes<'_>,
        reference: &Arc<Reference>,
        samples: &Samples,
    ) -> Result<()> {
        let view = lanes.view;
        let mut views = vec![(reference, view.task_for(samples.detail()), describe(view))];
        while let Some(&(outer, task, batch)) = views.last()
            && let Some(renormalized) = &outer.renormalized
        {
            let task = Task {
                limit: renormalized.limit,
                radius: Renormalized::RADIUS,
                // The last steps of an orbit are all taken in the outermost view.
                detail: Detail {
                    statistic: None,
                    ..task.detail
                },
                ..task
            };
            views.push((
                &renormalized.inner,
                task,
                describe_inner(batch, &task, renormalized),
            ));
        }

        let pages: Vec<_> = views
            .iter()
            .map(|view| self.pages(view.0))
            .collect::<Result<_>>()?;
        let mut runs = Vec::new();
        for (depth, (&(reference, task, batch), pages)) in
            views.iter().zip(&pages).enumerate().rev()
        {
            let mut kernel = kernels::perturbed(&task, pages.len());
            // A software adapter pays for code that no lane runs. Hardware would only pay for another variant.
            let is_skipless =
                self.gpu.is_tuned_for_software && !reference.is_narrow_enough_to_skip();
            kernel.kernel = kernel
                .kernel
                .with("HAS_SKIPS", task.shortcuts && !is_skipless)
                .with("AT_TIP", depth == 0 && view.tip.is_some())
                .with("HAS_INNER", reference.renormalized.is_some())
                .with("HAS_OUTER", depth > 0);
            runs.push(Run {
                kernel,
                batch,
                turns: Vec::new(),
            });
        }
        let handed_on = if runs.len() > 1 {
            lanes.len().min(self.most_lanes(&runs[0].kernel))
        } else {
            1
        };
        let exits = self.zeroed(handed_on * EXIT_BYTES)?;
        for (run, pages) in runs.iter_mut().zip(pages.iter().rev()) {
            run.turns.extend(pages.iter().map(|page| Bindings {
                buffers: vec![&samples.buffer, &page.header, &exits],
                texture: Some(&page.table),
            }));
        }
        self.run_batches(lanes, &runs).map(drop)
    }
}
