//! What happens in every frame, with or without a command.

use super::Explorer;
use crate::{
    explorer::picture::{GRACE, Layer, Request, Worker},
    render::Device,
    scene::{Scene, Size},
};
use std::time::Duration;

const TURNS_A_SECOND: f64 = 0.08;
/// After a slow frame, the palette, the autopilot and a tour go on from where they were rather than jump.
const LONGEST_STEP: f64 = 0.1;
const PROGRESS_REFRESH: Duration = Duration::from_millis(300);
/// The preview must keep up with the cursor, so its limit is low.
const USUAL_PREVIEW_LIMIT: u64 = 1024;
const HIGHEST_PREVIEW_LIMIT: u64 = 4096;

impl Explorer {
    /// Takes in what the background has finished.
    pub fn collect_results(&mut self) {
        self.collect_search()
            .unwrap_or_else(|error| self.notices.report(error));
        self.exports.collect(&mut self.notices, &self.wake);
        self.places.collect_thumbnail();
        if let Some(picture) = self.worker.picture() {
            self.layers.take_in(picture);
        }
        let comparing = self.compare.iter().map(|compare| &compare.worker);
        for message in comparing
            .chain([&self.worker])
            .flat_map(Worker::take_messages)
        {
            self.notices.report(message);
        }
    }

    /// Lets `seconds` pass, and tells the workers what is wanted now.
    pub fn advance(&mut self, seconds: f64, preview_size: Size) {
        self.navigator.tick(seconds);
        self.fly(seconds.min(LONGEST_STEP));
        self.play_on(seconds.min(LONGEST_STEP));
        if self.is_cycling {
            self.navigator
                .cycle(TURNS_A_SECOND * seconds.min(LONGEST_STEP));
        }
        let scene = self.navigator.scene();
        if let Some((orbit, cursor)) = self.orbit.as_mut().zip(self.cursor) {
            orbit.update(scene, cursor, &self.wake);
        }
        let focus = self
            .cursor
            .filter(|_| self.autopilot.is_none())
            .unwrap_or_default();
        if let Some(compare) = &mut self.compare {
            return compare.update(scene, &self.worker, focus);
        }
        let request = Request {
            scene: scene.clone(),
            device: self.device.clone(),
            screen: self.screen.clone(),
            is_for_comparing: false,
        };
        self.worker.ask(request, focus);
        if let Some(preview) = self.shown_preview() {
            preview.ask(self.preview_request(focus, preview_size), [0.0; 2]);
            drop(preview.take_messages());
        }
    }

    fn fly(&mut self, seconds: f64) {
        let Some(autopilot) = &mut self.autopilot else {
            return;
        };
        let layers = self.layers.showing(self.navigator.scene());
        let coarseness = layers
            .iter()
            .map(Layer::coarseness)
            .fold(f64::MAX, f64::min);
        if let Err(error) = autopilot.fly(&mut self.navigator, seconds, coarseness, &self.wake) {
            self.autopilot = None;
            self.notices.report(error);
        }
    }

    /// The worker that draws the Julia preview, while there is one to show.
    pub fn shown_preview(&self) -> Option<&Worker> {
        self.preview
            .as_ref()
            .filter(|_| self.cursor.is_some() && self.scene().julia.is_none())
    }

    fn preview_request(&self, cursor: [f64; 2], size: Size) -> Request {
        let limit = self
            .worker
            .picture()
            .map_or(USUAL_PREVIEW_LIMIT, |picture| picture.report.limit);
        Request {
            scene: Scene {
                size,
                iterations: Some(limit.min(HIGHEST_PREVIEW_LIMIT)),
                relief: false,
                ..self.navigator.julia_at(cursor)
            },
            device: Device::Cpu,
            screen: None,
            is_for_comparing: false,
        }
    }

    /// When a frame is needed even if nothing wakes the window.
    pub fn next_frame_in(&self) -> Option<Duration> {
        let comparing = self.compare.iter().map(|compare| &compare.worker);
        let mut workers = comparing.chain(&self.preview).chain([&self.worker]);
        let is_working = self.worker.progress().is_some()
            || self.search.is_some()
            || !self.exports.running.is_empty();
        let is_moving = self.navigator.is_gliding()
            || self.is_cycling
            || self.autopilot.is_some()
            || self.tour.is_playing;
        if is_moving || !self.window_commands.is_empty() {
            Some(Duration::ZERO)
        } else if workers.any(Worker::is_behind) {
            Some(GRACE)
        } else {
            (is_working || self.places.is_drawing()).then_some(PROGRESS_REFRESH)
        }
    }
}
