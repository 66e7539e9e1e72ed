//! The orbit of the point under the cursor. It is followed in the background, being slow at depth.

use crate::{
    explorer::background::{BackgroundTask, Wake},
    render::point::follow,
    scene::{Point, Scene},
};

const MOST_STEPS: u64 = 1000;

#[derive(Default)]
pub(in crate::explorer) struct OrbitTrail {
    pub steps: Vec<[f64; 2]>,
    asked_for: Option<(Point, Scene)>,
    following: Option<BackgroundTask<Vec<[f64; 2]>>>,
}

impl OrbitTrail {
    pub(super) fn update(&mut self, scene: &Scene, cursor: [f64; 2], wake: &Wake) {
        if let Some(outcome) = BackgroundTask::collect(&mut self.following) {
            self.steps = outcome.unwrap_or_default();
        }
        let iterations = Some(scene.iterations.unwrap_or(MOST_STEPS).min(MOST_STEPS));
        let wanted = (
            scene.viewport().point_at(cursor),
            Scene {
                iterations,
                ..scene.clone()
            },
        );
        if self.following.is_none() && self.asked_for.as_ref() != Some(&wanted) {
            let (point, scene) = self.asked_for.insert(wanted).clone();
            self.following = Some(BackgroundTask::start(wake, move |control| {
                Ok(follow(&scene, &point, MOST_STEPS as usize, control)?.orbit)
            }));
        }
    }
}
