//! Perturbation in integers. `shaders/integer_lane.wgsl` says how the pages of its reference are laid out.

use super::{
    Samples,
    batch::{Lanes, Run, describe},
    kernels,
};
use crate::{
    deep::{Bound, IntegerReference, IntegerSkip, SHORTEST_SKIP},
    error::Result,
    gpu::{
        Session,
        layout::IntegerPage,
        pages::{Texel, UploadedPage},
        session::Bindings,
        shaders::MOST_SKIP_LEVELS,
    },
    number::Scaled,
    pipeline::Tip,
};
use std::sync::Arc;

/// A step's own texel, its share of the skips, and one to spare.
const TEXELS_A_STEP: usize = 3;

impl Session<'_> {
    pub(super) fn perturb_in_integers(
        &self,
        lanes: Lanes<'_>,
        reference: &Arc<IntegerReference>,
        samples: &Samples,
    ) -> Result<()> {
        let task = lanes.view.task_for(samples.detail());
        let pages = self.gpu.uploads.of(reference, || {
            let page = |first, length| {
                self.integer_page(reference, first as u32, length as u32, task.radius)
            };
            self.cut_into_pages(reference.end() as usize, TEXELS_A_STEP, page)
        })?;
        let turns = pages.iter().map(|page| Bindings {
            buffers: vec![&samples.buffer, &page.header],
            texture: Some(&page.table),
        });
        let mut kernel = kernels::integer(&task, pages.len());
        kernel.kernel = kernel.kernel.with("AT_TIP", reference.tip.is_some());
        self.run_batches(
            lanes,
            &[Run {
                kernel,
                batch: describe(lanes.view),
                turns: turns.collect(),
            }],
        )
        .map(drop)
    }

    fn integer_page(
        &self,
        reference: &IntegerReference,
        first: u32,
        length: u32,
        radius: f64,
    ) -> Result<UploadedPage> {
        let words = |value: Scaled, last: i32| [value.x, value.y, value.exponent, last];
        let bound = |radius: f64| [Bound::of(radius).mantissa, Bound::of(radius).exponent];
        let header = IntegerPage {
            first_z: words(reference.steps[1].z, 0),
            tip: words(reference.tip.unwrap_or(Scaled::ZERO), 0),
            bound: bound(radius),
            tip_bound: bound(Tip::RADIUS),
            first,
            length,
            start: reference.start,
            end: reference.end(),
            critical_end: reference.critical_end,
            exponent: reference.exponent,
            padding: [0; 2],
        };
        let steps = reference.steps[first as usize..][..length as usize].iter();
        let mut texels: Vec<Texel> = steps
            .map(|step| bytemuck::cast(words(step.z, step.skips_up_to)))
            .collect();
        for (place, m) in (first..first + length).step_by(SHORTEST_SKIP).enumerate() {
            let room = if place == 0 {
                MOST_SKIP_LEVELS
            } else {
                place.trailing_zeros() + 1
            };
            let skips = reference
                .skips_from(m)
                .map(|(skip, _)| skip)
                .chain(std::iter::repeat(&IntegerSkip::NEVER));
            for IntegerSkip {
                a,
                b,
                highest_exponent,
            } in skips.take(room as usize)
            {
                texels.extend(
                    [
                        [a.x, a.y, b.x, b.y],
                        [a.exponent, b.exponent, *highest_exponent, 0],
                    ]
                    .map(bytemuck::cast::<_, Texel>),
                );
            }
        }
        self.upload_page(header, texels)
    }
}
