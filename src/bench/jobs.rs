//! Whole jobs on both devices, from a scene to PPM files, with the host's share of the work.

use super::{Bench, SEAHORSE};
use crate::{
    control::Control,
    error::{Error, Result},
    jobs::{still, video},
    render::{Job, Renderer, film::Dive},
    scene::Scene,
};
use std::path::Path;

/// Does a job, with its files in the given folder.
type Work = Box<dyn Fn(&Job<'_>, &Path) -> Result<()>>;

pub(super) fn add<'a>(
    bench: &mut Bench<'a>,
    device: &str,
    renderer: &'a Renderer,
    control: &'a Control,
) -> Result<()> {
    let mut add = |name: &str, work: Work| {
        let baseline = (device != "cpu").then(|| format!("cpu job {name}"));
        bench.add(
            &format!("{device} job {name}"),
            baseline.as_deref(),
            false,
            move || {
                let folder = tempfile::tempdir()
                    .map_err(|cause| Error::writing(&std::env::temp_dir(), cause))?;
                work(&Job::new(renderer, control), folder.path()).map(|()| 1.0)
            },
        );
        bench
            .cases
            .last_mut()
            .into_iter()
            .for_each(|(measurement, _)| measurement.host_seconds = Some(f64::MAX));
    };
    let valley = format!("center {SEAHORSE} zoom 2000 iterations 2000");
    for (name, settings) in [
        ("valley at 4K", format!("{valley} size 4k")),
        ("valley, 3x3 samples", format!("{valley} samples 3")),
        (
            "1e1000, slope, auto samples",
            "center 0,1 zoom 1e1000 slope 0.7 samples auto".into(),
        ),
    ] {
        let scene = Scene::from_words(&settings)?;
        add(
            name,
            Box::new(move |job, folder| {
                still::run(job, &scene, Some(&folder.join("a.ppm")), None).map(drop)
            }),
        );
    }
    let last_frame = Scene::from_words(&format!(
        "center {SEAHORSE} zoom 1e4 iterations 2000 size 720p"
    ))?;
    let film = Dive::new(last_frame, 2.0, 30.0, None, 0.0)?.film()?;
    add(
        "film frames",
        Box::new(move |job, folder| {
            video::run(job, &film, Some(&folder.join("%d.ppm")), None).map(drop)
        }),
    );
    Ok(())
}

/// The processor time of this thread and of the pool's, which leaves out a software adapter's own.
pub(super) fn host_seconds() -> f64 {
    let on_this_thread =
        || cpu_time::ThreadTime::try_now().map_or(0.0, |time| time.as_duration().as_secs_f64());
    let outside_the_pool = if rayon::current_thread_index().is_none() {
        on_this_thread()
    } else {
        0.0
    };
    outside_the_pool + rayon::broadcast(|_| on_this_thread()).iter().sum::<f64>()
}
