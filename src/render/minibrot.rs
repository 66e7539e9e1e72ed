//! The minibrot finder, in terms of scenes.

use crate::{
    control::Control,
    deep::find_minibrot,
    error::{Result, bad_input},
    number::Wide,
    scene::{Framing, Scene},
};

/// The longest period looked for when the scene names no limit.
const LONGEST_PERIOD: u64 = 1 << 22;

/// Looks around a pixel offset, within `share` of the view's radius. Gives the period, and the
/// scene moved to frame the minibrot.
pub(crate) fn frame_minibrot(
    scene: &Scene,
    offset: [f64; 2],
    share: f64,
    control: &Control,
) -> Result<Option<(u64, Scene)>> {
    if scene.julia.is_some() {
        return Err(bad_input!(
            "julia: a Julia set holds no minibrots; look in the Mandelbrot set"
        ));
    }
    let viewport = scene.viewport();
    let radius = Wide::new(viewport.radius() * share, 0.0, viewport.exponent);
    let limit = scene.iterations.unwrap_or(LONGEST_PERIOD);
    let Some(minibrot) = find_minibrot(&viewport.point_at(offset), radius, limit, control)? else {
        return Ok(None);
    };
    // The old limit and precision are unlikely to do at the new depth.
    let mut found = Scene {
        center: minibrot.nucleus,
        framing: Framing::Whole,
        iterations: None,
        precision: None,
        ..scene.clone()
    };
    found.set("zoom", &minibrot.zoom.to_string())?;
    Ok(Some((minibrot.period, found)))
}
