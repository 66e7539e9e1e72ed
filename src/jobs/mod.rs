//! Whole jobs: the engine joined to files, with work folders to resume from and to share.

pub(crate) mod batch;
mod merge;
pub(crate) mod orbits;
pub(crate) mod recolor;
pub(crate) mod still;
pub(crate) mod video;

pub(crate) use merge::merge;

use crate::{
    formats::{Shard, WorkFolder},
    render::Plan,
    scene::{Coloring, Precision, Scene},
};
use std::path::Path;

/// Where finished pieces are kept, and which of them are this run's.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Work<'a> {
    pub folder: &'a Path,
    /// With a shard, the run leaves pieces and writes no output.
    pub shard: Option<Shard>,
}

impl Work<'_> {
    /// The scene to go on with. The first release had no `balanced`, so a folder that it began with one of
    /// the deep built-in places is finished in the colours of then.
    fn scene_to_resume(&self, scene: &Scene) -> Scene {
        let mut as_released = scene.clone();
        as_released
            .look
            .coloring
            .take_if(|coloring| *coloring == Coloring::Balanced);
        let is_of_then = |folder: WorkFolder| {
            folder.is_of_version_1()
                && folder
                    .manifest
                    .get::<Scene>("scene")
                    .is_ok_and(|held| held == as_released)
        };
        if WorkFolder::open(self.folder).is_ok_and(is_of_then) {
            as_released
        } else {
            scene.clone()
        }
    }
    fn share(&self) -> Shard {
        self.shard.unwrap_or(Shard::WHOLE)
    }
}

/// What did a job's work.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Report {
    /// `None` is the CPU.
    pub adapter: Option<String>,
    pub precision: Precision,
    pub limit: u64,
}

impl Report {
    pub fn of(plan: &Plan<'_>) -> Self {
        Self {
            adapter: plan.gpu().map(|gpu| gpu.adapter.to_string()),
            precision: plan.view.task.precision,
            limit: plan.view.task.limit,
        }
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            out,
            "{} iterations in {} on {}",
            self.limit,
            self.precision,
            self.adapter.as_deref().unwrap_or("the CPU")
        )
    }
}
