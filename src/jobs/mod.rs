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
    render::{DeviceShare, Job, Plan},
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
    pub devices: Vec<DeviceShare>,
    /// That of the device which did the most.
    pub precision: Precision,
    pub limit: u64,
}

impl Report {
    pub fn of(plan: &Plan<'_>) -> Self {
        Self::new(&plan.job, plan.view.task.limit, |is_on_gpu| {
            plan.precision(is_on_gpu)
        })
    }

    /// `precision` is told whether a GPU did the most.
    fn new(job: &Job<'_>, limit: u64, precision: impl FnOnce(bool) -> Precision) -> Self {
        let devices = job.device_shares();
        Self {
            precision: precision(main_adapter(&devices).is_some()),
            devices,
            limit,
        }
    }

    /// The GPU that did the most, unless the CPU did more.
    pub fn adapter(&self) -> Option<&str> {
        main_adapter(&self.devices)
    }
}

fn main_adapter(devices: &[DeviceShare]) -> Option<&str> {
    let main = devices.iter().max_by(|a, b| a.share.total_cmp(&b.share))?;
    main.adapter.as_deref()
}

impl std::fmt::Display for Report {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let describe = |device: &DeviceShare| {
            let name = device.adapter.as_deref().unwrap_or("the CPU");
            match self.devices.len() {
                1 => name.to_owned(),
                _ => format!("{name} ({:.0}%)", 100.0 * device.share),
            }
        };
        let devices: Vec<String> = self.devices.iter().map(describe).collect();
        write!(
            out,
            "{} iterations in {} on {}",
            self.limit,
            self.precision,
            devices.join(", ")
        )
    }
}
