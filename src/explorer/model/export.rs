//! Pictures and films made in the background.

use super::notices::Notices;
use crate::{
    control::Control,
    error::{Error, Result, bad_input},
    explorer::background::{BackgroundTask, Wake},
    formats::Container,
    jobs::{still, video},
    render::{Device, Job, Renderer, film::Film},
    scene::{Framing, Scene, Size},
};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(in crate::explorer) struct Exports {
    pub running: Vec<(PathBuf, BackgroundTask<()>)>,
}

impl Exports {
    /// Saves the view as it is, under the first free name in the current folder.
    pub fn snapshot(&mut self, scene: Scene, device: Device, wake: &Wake) {
        self.start(
            self.free_name("png"),
            device,
            wake,
            move |renderer, path, control| {
                let draft = still::draft(&Job::new(renderer, control), &scene, path)?.0;
                let is_saved = draft.map_or(Ok(false), |draft| draft.commit_if_absent())?;
                if is_saved {
                    Ok(())
                } else {
                    Err(Error::writing(
                        path,
                        "another program has just made it; save again",
                    ))
                }
            },
        );
    }

    /// Exports the view at `size`: a zoom of `seconds` down to it if `path` names a film, else a picture.
    pub fn export(
        &mut self,
        view: &Scene,
        size: Size,
        seconds: f64,
        path: PathBuf,
        device: Device,
        wake: &Wake,
    ) -> Result<()> {
        if self.is_taken(&path) {
            return Err(bad_input!("{} exists; give another name", path.display()));
        }
        let scene = at_size(view, size);
        self.start(
            path,
            device,
            wake,
            move |renderer, path, control| match Container::of(path) {
                Some(container) => {
                    let film = Film::new(scene, seconds, container.usual_fps(), None, 0.0)?;
                    video::run(&Job::new(renderer, control), &film, Some(path), None).map(drop)
                }
                None => renderer.save(&scene, path, control),
            },
        );
        Ok(())
    }

    pub fn free_name(&self, extension: &str) -> PathBuf {
        let mut names =
            (1_u64..).map(|number| PathBuf::from(format!("mandelscope-{number:03}.{extension}")));
        names.find(|path| !self.is_taken(path)).unwrap_or_default()
    }

    fn is_taken(&self, path: &Path) -> bool {
        path.symlink_metadata().is_ok() || self.running.iter().any(|(running, _)| running == path)
    }

    fn start(
        &mut self,
        path: PathBuf,
        device: Device,
        wake: &Wake,
        job: impl FnOnce(&Renderer, &Path, &Control) -> Result<()> + Send + 'static,
    ) {
        let target = path.clone();
        self.running.push((
            path,
            BackgroundTask::start(wake, move |control| {
                job(&Renderer::new(device)?, &target, control)
            }),
        ));
    }

    pub fn cancel(&self, path: &Path) {
        if let Some((_, task)) = self.running.iter().find(|(running, _)| running == path) {
            task.control.cancel();
        }
    }

    pub fn cancel_all(&self) {
        self.running
            .iter()
            .for_each(|(_, task)| task.control.cancel());
    }

    pub fn collect(&mut self, notices: &mut Notices) {
        self.running.retain(|(path, task)| {
            match task.outcome() {
                None => return true,
                Some(Ok(())) => notices.tell(format_args!("Saved {}", path.display())),
                Some(Err(Error::Cancelled)) => {
                    notices.tell(format_args!("Cancelled {}", path.display()))
                }
                Some(Err(error)) => notices.report(error),
            }
            false
        });
    }
}

/// The least view of this size that holds all of `view`.
fn at_size(view: &Scene, size: Size) -> Scene {
    let mut scene = Scene {
        size,
        framing: Framing::Zoom(view.zoom()),
        ..view.clone()
    };
    let [old, new] = [view.size, size].map(|size| f64::from(size.width) / f64::from(size.height));
    scene.magnify((new / old).log2().min(0.0), 15);
    scene
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_export_holds_all_that_is_on_screen() {
        let view = Scene::new()
            .with("size", "400x200")
            .unwrap()
            .with("span", "8e-50")
            .unwrap();
        for (size, zoom) in [
            ((4000, 2000), "1e50"),
            ((900, 100), "1e50"),
            ((100, 100), "5e49"),
        ] {
            assert_eq!(
                at_size(&view, Size::new(size.0, size.1))
                    .get("zoom")
                    .unwrap(),
                zoom
            );
        }
    }
}
