//! What has been worked out for a view, and how much of that carries over to the next.

use super::{Request, sample_cache::SampleCache, store::Store};
use crate::{color::detail_needed, error::Result, field::Detail, jobs::Report, scene::Precision};
use std::sync::Arc;

pub(super) struct ViewProgress {
    request: Arc<Request>,
    pub cache: SampleCache,
    /// How the newest samples were taken.
    pub report: Option<Report>,
    pub auto_limit: Option<AutoLimit>,
    /// How many samples take about half the time between two pictures.
    pub batch_size: usize,
}

/// The last automatic limit.
#[derive(Debug, Clone, Copy)]
pub(super) struct AutoLimit {
    pub limit: u64,
    /// The exponent of the viewport that it was last found or tried for.
    pub exponent: i64,
    pub is_for_this_view: bool,
}

impl ViewProgress {
    pub fn after(previous: Option<Self>, request: &Arc<Request>) -> Result<Self> {
        let scene = &request.scene;
        let viewport = scene.viewport();
        let request = Arc::clone(request);
        // With fractions always at hand, a change of colouring iterates nothing.
        let mut detail = if scene.is_fixed() {
            Detail::COUNTS
        } else {
            detail_needed(scene).with(Detail::SMOOTH)
        };
        if let Some(mut previous) =
            previous.filter(|previous| previous.request.shares_formula_with(&request))
        {
            let held = previous.cache.detail;
            // More members can be measured only for a scene that asks for it.
            let is_complete = previous.cache.sharpness() == 1.0
                && previous.request.scene.iterations == scene.iterations;
            let is_enough = held.includes(detail) && (held.cycle == detail.cycle || is_complete);
            if previous.cache.viewport == viewport && is_enough {
                return Ok(Self {
                    request,
                    ..previous
                });
            }
            if previous.cache.viewport == viewport {
                // Going back to the last colours should then iterate nothing.
                detail = detail.with(Detail {
                    cycle: None,
                    ..held
                });
            }
            // In a view so slow that each frame cancels it, moving nothing would keep a GPU from drawing.
            if held == detail && previous.cache.relabel(&viewport) {
                return Ok(Self {
                    request,
                    auto_limit: None,
                    ..previous
                });
            }
            // In integers a sample belongs to its view's own reference, so a pan cannot keep it.
            let keeps_exact =
                !request.is_for_comparing && scene.precision != Some(Precision::Integer);
            if held == detail
                && let Some(cache) = previous.cache.moved_to(&viewport, keeps_exact)?
            {
                let auto_limit = previous.auto_limit.map(|last| AutoLimit {
                    is_for_this_view: false,
                    ..last
                });
                return Ok(Self {
                    request,
                    cache,
                    auto_limit,
                    ..previous
                });
            }
        }
        let store = Store::members(request.resident_gpu(), scene.size, detail)?;
        Ok(Self {
            request,
            cache: SampleCache::blank(viewport, store, detail),
            report: None,
            auto_limit: None,
            batch_size: 0,
        })
    }
}
