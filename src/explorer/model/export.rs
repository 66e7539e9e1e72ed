//! Pictures and films made in the background.

use super::{Choice, Export, notices::Notices};
use crate::{
    control::Control,
    error::{Error, Result, bad_input},
    explorer::background::{BackgroundTask, Wake},
    formats::{Container, expand_home},
    jobs::{still, video},
    render::{Device, Job, Renderer, film::Dive},
    scene::{Framing, Scene, Size},
};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(in crate::explorer) struct Exports {
    /// Each gives its warnings.
    pub running: Vec<(PathBuf, BackgroundTask<Vec<String>>)>,
    /// Each dialog that asks where to save, and the scene as it was when that opened.
    asking: Vec<(BackgroundTask<Choice>, Scene, Device)>,
    /// The whole path of the last file that was made.
    pub last_saved: Option<PathBuf>,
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

    /// Saves the view as it is now, wherever `choose` says.
    pub fn save_as(
        &mut self,
        scene: Scene,
        device: Device,
        choose: impl FnOnce() -> Choice + Send + 'static,
        wake: &Wake,
    ) {
        let dialog = BackgroundTask::start(wake, |_| Ok(choose()));
        self.asking.push((dialog, scene, device));
    }

    fn follow_choice(
        &mut self,
        choice: Choice,
        scene: Scene,
        device: Device,
        notices: &mut Notices,
        wake: &Wake,
    ) -> Result<()> {
        match choice {
            Choice::File(mut path) => {
                // The dialog has asked before replacing a file, but only under the name as it was typed.
                if path.extension().is_none() {
                    path.set_extension("png");
                    self.require_free(&path)?;
                }
                self.start(path, device, wake, move |renderer, path, control| {
                    renderer.save(&scene, path, control)
                });
            }
            Choice::NoDialog => {
                notices.report(format_args!(
                    "{}. The picture goes into the current folder",
                    Choice::HOW_TO_GET_ONE
                ));
                self.snapshot(scene, device, wake);
            }
            Choice::Cancelled => notices.tell("No file was chosen, so nothing was saved"),
        }
        Ok(())
    }

    fn require_free(&self, path: &Path) -> Result<()> {
        if self.is_taken(path) {
            return Err(bad_input!("{} exists; give another name", path.display()));
        }
        Ok(())
    }

    /// The file that the form names, or else a new one. It must not exist.
    pub fn path_for(&self, form: &Export) -> Result<PathBuf> {
        let mut path = match form.path.trim() {
            "" => self.free_name(form.extension),
            typed => expand_home(typed),
        };
        if path.extension().is_none() {
            path.set_extension(form.extension);
        }
        self.require_free(&path).map(|()| path)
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
    ) {
        let scene = at_size(view, size);
        self.start(
            path,
            device,
            wake,
            move |renderer, path, control| match Container::of(path) {
                Some(container) => {
                    let film =
                        Dive::new(scene, seconds, container.usual_fps(), None, 0.0)?.film()?;
                    video::run(&Job::new(renderer, control), &film, Some(path), None).map(drop)
                }
                None => renderer.save(&scene, path, control),
            },
        );
    }

    pub fn free_name(&self, extension: &str) -> PathBuf {
        let mut names =
            (1_u64..).map(|number| PathBuf::from(format!("mandelscope-{number:03}.{extension}")));
        names.find(|path| !self.is_taken(path)).unwrap_or_default()
    }

    fn is_taken(&self, path: &Path) -> bool {
        path.symlink_metadata().is_ok() || self.running.iter().any(|(running, _)| running == path)
    }

    pub fn start(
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
                let renderer = Renderer::new(device)?;
                job(&renderer, &target, control).map(|()| renderer.take_warnings())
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

    pub fn collect(&mut self, notices: &mut Notices, wake: &Wake) {
        for (dialog, scene, device) in std::mem::take(&mut self.asking) {
            match dialog.outcome() {
                None => self.asking.push((dialog, scene, device)),
                Some(choice) => choice
                    .and_then(|choice| self.follow_choice(choice, scene, device, notices, wake))
                    .unwrap_or_else(|error| notices.report(error)),
            }
        }
        self.running.retain(|(path, task)| {
            match task.outcome() {
                None => return true,
                Some(Ok(warnings)) => {
                    let whole = std::path::absolute(path).unwrap_or_else(|_| path.clone());
                    notices.tell(format_args!("Saved {}", whole.display()));
                    for warning in warnings {
                        notices.report(format_args!("{}: {warning}", path.display()));
                    }
                    self.last_saved = Some(whole);
                }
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
