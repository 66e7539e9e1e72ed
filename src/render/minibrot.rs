//! The minibrot finder, in terms of scenes.

use crate::{
    control::Control,
    deep::{find_copy, find_minibrot},
    error::{Result, bad_input},
    formula::Program,
    number::{Decimal, Linear, Wide},
    scene::{Framing, Point, Scene, Stretch},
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
    if scene.start != Point::default() {
        return Err(bad_input!(
            "start: with another start the set holds no whole minibrots; leave it out"
        ));
    }
    let viewport = scene.viewport();
    let radius = Wide::new(viewport.radius() * share, 0.0, viewport.exponent);
    let limit = scene.iterations.unwrap_or(LONGEST_PERIOD);
    let center = viewport.point_at(offset);
    let found = if scene.is_quadratic() {
        find_minibrot(&center, radius, limit, control)?.map(|minibrot| (minibrot, Stretch::NONE))
    } else {
        let [width, height] = scene.size.to_f64();
        let pixels = libm::hypot(width, height) / 2.0 * share;
        let area = Linear::of_rows(
            viewport.matrix.map(|row| row.map(|entry| entry * pixels)),
            viewport.exponent,
        );
        find_copy(&Program::of(scene), &center, area, limit, control)?.map(|(minibrot, skew)| {
            let rounded = |value: f64| Decimal::from_wide(Wide::real(value), 14).to_f64();
            // The stretch's axis turns with the view.
            let stretch = Stretch {
                factor: rounded(skew.factor.min(Stretch::MOST)),
                degrees: rounded(skew.degrees - scene.rotate),
            };
            (
                minibrot,
                if stretch.factor < 1.0001 {
                    Stretch::NONE
                } else {
                    stretch
                },
            )
        })
    };
    let Some((minibrot, stretch)) = found else {
        return Ok(None);
    };
    // The old limit and precision are unlikely to do at the new depth.
    let mut found = Scene {
        center: minibrot.nucleus,
        framing: Framing::Whole,
        stretch,
        iterations: None,
        precision: None,
        ..scene.clone()
    };
    found.set("zoom", &minibrot.zoom.to_string())?;
    Ok(Some((minibrot.period, found)))
}
