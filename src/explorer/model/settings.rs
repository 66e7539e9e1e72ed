//! Changes to the scene's settings, as they are typed or picked.

use super::Explorer;
use crate::{
    error::{Result, bad_input},
    number::notation,
    scene::{MOST_ITERATIONS, Scene},
};

impl Explorer {
    /// The scene as these settings would leave it, or why they would be refused.
    pub fn scene_with(&self, settings: &[(&'static str, String)]) -> Result<Scene> {
        let mut scene = self.scene().clone();
        for (key, value) in settings {
            set(&mut scene, key, value)?;
        }
        scene.validate().map(|()| scene)
    }

    pub(super) fn adjust(&mut self, settings: &[(&'static str, String)]) -> Result<()> {
        let scene = self.scene_with(settings)?;
        self.navigator.adjust(scene);
        Ok(())
    }

    /// An automatic limit is taken as it stands in the picture.
    pub(super) fn scale_limit(&mut self, factor: f64) -> Result<()> {
        let shown = self.worker.picture().map(|picture| picture.report.limit);
        let Some(limit) = self.scene().iterations.or(shown) else {
            return Ok(());
        };
        let limit = ((limit as f64 * factor) as u64).clamp(1, MOST_ITERATIONS);
        self.adjust(&[("iterations", limit.to_string())])?;
        self.notices.tell_instead("Iterations: ", limit);
        Ok(())
    }
}

fn set(scene: &mut Scene, key: &str, value: &str) -> Result<()> {
    if let "real" | "imaginary" = key {
        let part = notation::number(value)
            .map_err(|why| bad_input!("{key} part: {}", why.describe(value, "a number")))?;
        let mut center = scene.center.clone();
        *(if key == "real" {
            &mut center.re
        } else {
            &mut center.im
        }) = part;
        return scene.set("center", &format!("{};{}", center.re, center.im));
    }
    scene.set(key, value)?;
    // What the user did not ask for gives way to what they did.
    match key {
        "precision" => scene.drop_float_colors(),
        "julia" => scene.drop_interior_distance(),
        // The shape alone would keep the trap colouring on.
        "coloring" if scene.look.coloring.is_none() => scene.look.trap = None,
        _ => {}
    }
    Ok(())
}
