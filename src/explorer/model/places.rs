//! The places to go to: the last view, bookmarks and the built-in ones, each with a thumbnail.

use super::Explorer;
use crate::{
    error::{Error, Result},
    explorer::background::{BackgroundTask, Wake},
    formats::{Bookmarks, LastView, PLACES, parse_scene},
    render::{Device, Renderer},
    scene::{Framing, Samples, Scene, Size},
};
use egui::ColorImage;
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

/// Twice the size that it is shown at, which antialiases it.
const THUMBNAIL: Size = Size::new(256, 160);
/// A place that takes longer goes without, so that the others get theirs.
const LONGEST_THUMBNAIL: Duration = Duration::from_secs(10);
const MOST_DELETED: usize = 20;

pub(in crate::explorer) struct Places {
    pub built_in: Vec<(String, Scene)>,
    pub bookmarks: Bookmarks,
    /// Bookmarks that can be restored, the latest last.
    pub deleted: Bookmarks,
    /// Where the window was when it last closed.
    pub last_view: Option<Scene>,
    /// `None` where one could not be made.
    thumbnails: Vec<(Scene, Option<Arc<ColorImage>>)>,
    drawing: Option<(Scene, Instant, Option<BackgroundTask<ColorImage>>)>,
}

impl Places {
    /// Gives what could not be read, too.
    pub fn of_user() -> (Self, Vec<Error>) {
        let place = |&(name, text): &(&str, &str)| {
            Some((name.replace('-', " "), parse_scene(text).ok()?.scene))
        };
        let mut places = Self {
            built_in: PLACES.iter().filter_map(place).collect(),
            bookmarks: Bookmarks::of_user(),
            deleted: Bookmarks::deleted_by_user(),
            last_view: None,
            thumbnails: Vec::new(),
            drawing: None,
        };
        let last_view = LastView::of_user()
            .read()
            .map(|scene| places.last_view = scene);
        let outcomes = [
            places.bookmarks.reload(),
            places.deleted.reload(),
            last_view,
        ];
        (
            places,
            outcomes.into_iter().filter_map(Result::err).collect(),
        )
    }

    /// It is among the deleted before it leaves the bookmarks, so no failure loses it.
    pub fn delete(&mut self, name: &str, scene: &Scene) -> Result<()> {
        self.deleted.add(name, scene)?;
        self.bookmarks.remove(name, scene)?;
        self.deleted.keep_latest(MOST_DELETED)
    }

    pub fn restore(&mut self, name: &str, scene: &Scene) -> Result<()> {
        self.bookmarks.add(name, scene)?;
        self.deleted.remove(name, scene)
    }

    /// `None` until it has been tried.
    pub fn thumbnail(&self, scene: &Scene) -> Option<Option<&Arc<ColorImage>>> {
        self.thumbnails
            .iter()
            .find(|(known, _)| known == scene)
            .map(|(_, image)| image.as_ref())
    }

    pub fn is_drawing(&self) -> bool {
        self.drawing.is_some()
    }

    /// One is drawn at a time. The widgets go on asking for the others.
    pub(super) fn draw_thumbnail(&mut self, scene: Scene, wake: &Wake) {
        if self.is_drawing() || self.thumbnail(&scene).is_some() {
            return;
        }
        let mut small = Scene {
            size: THUMBNAIL,
            samples: Samples::ONE,
            ..scene.clone()
        };
        if let Framing::Bounds { width, height } = small.framing {
            small.framing = Framing::Fit { width, height };
        }
        let task = BackgroundTask::start(wake, move |control| {
            let image = Renderer::new(Device::Cpu)?.image(&small, control)?;
            Ok(ColorImage::from_rgb(
                [THUMBNAIL.width as usize, THUMBNAIL.height as usize],
                image.rgb(),
            ))
        });
        self.drawing = Some((scene, Instant::now(), Some(task)));
    }

    pub(super) fn collect_thumbnail(&mut self) {
        let Some((scene, began, task)) = &mut self.drawing else {
            return;
        };
        let outcome = BackgroundTask::collect(task);
        if outcome.is_some() || began.elapsed() > LONGEST_THUMBNAIL {
            self.thumbnails
                .push((scene.clone(), outcome.and_then(Result::ok).map(Arc::new)));
            self.drawing = None;
        }
    }
}

impl Explorer {
    /// Records the tour and the view for the next start. If the user went nowhere, the older view stays.
    pub fn keep_for_next_start(&mut self) {
        self.keep_tour();
        if self.keeps_user_files && self.navigator.has_history() {
            LastView::of_user()
                .write(self.navigator.scene())
                .unwrap_or_else(|error| self.notices.report(error));
        }
    }
}
