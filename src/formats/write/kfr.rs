//! A scene as a Kalles Fraktaler location.

use crate::{
    color::Gradient,
    error::{Result, bad_input},
    formats::kfr_types::{NAMED_TYPES, listed_types},
    scene::{Coloring, Formula, Point, Rgb, Scene},
};

/// The `FractalType` and the `Power` of the scene's formula.
fn fractal_type(scene: &Scene) -> Result<(u32, u32)> {
    if scene.start != Point::default() {
        return Err(bad_input!(
            "start: a .kfr file cannot hold it; write a .toml scene"
        ));
    }
    // Kalles Fraktaler has the Mandelbrot set up to power 10, and the others up to 5.
    let named = (0..).zip(NAMED_TYPES).flat_map(|(kind, name)| {
        let powers =
            (2..=if kind == 0 { 10 } else { 5 }).filter(move |&power| (kind, power) != (4, 3));
        powers.filter_map(move |power| {
            Some((
                kind,
                power,
                name.parse::<Formula>().ok()?.lines(power).concat(),
            ))
        })
    });
    let lines = scene.formula.lines(scene.power);
    let found = named
        .chain(listed_types())
        .find(|(_, _, operations)| lines.iter().all(|line| line == operations));
    found.map(|(kind, power, _)| (kind, power)).ok_or_else(|| {
        bad_input!(
            "formula: Kalles Fraktaler has no type for this one at this power; write a .toml scene"
        )
    })
}

/// `limit` stands in for `auto`, which the format lacks.
pub(crate) fn kfr_text(scene: &Scene, limit: u64) -> Result<String> {
    if scene.julia.is_some() {
        return Err(bad_input!(
            "julia: a .kfr file cannot hold a Julia set; write a .toml scene"
        ));
    }
    let [across, up] = scene.viewport().pitch.map(|pitch| pitch.to_wide());
    if ((across / up).to_f64()[0] - 1.0).abs() > 1e-9 {
        return Err(bad_input!(
            "bounds: a .kfr file cannot hold non-square pixels; give --zoom, or write a .toml scene"
        ));
    }
    let (kind, power) = fractal_type(scene)?;
    let look = &scene.look;
    let list = |colors: &[Rgb]| {
        colors
            .iter()
            .take(1024)
            .map(|Rgb([r, g, b])| format!("{b},{g},{r},"))
            .collect::<String>()
    };
    let divisor = if scene.coloring() == Coloring::Cyclic {
        look.density.recip()
    } else {
        0.25
    };
    let entries = [
        ("Re", scene.center.re.to_string()),
        ("Im", scene.center.im.to_string()),
        ("Zoom", scene.zoom().to_string().to_uppercase()),
        ("Iterations", limit.to_string()),
        ("RotateAngle", scene.rotate.to_string()),
        ("ImagPointsUp", u8::from(!scene.flip).to_string()),
        ("ImageWidth", scene.size.width.to_string()),
        ("ImageHeight", scene.size.height.to_string()),
        (
            "StretchAmount",
            libm::log2(scene.stretch.factor).to_string(),
        ),
        (
            "StretchAngle",
            (scene.stretch.degrees + scene.rotate).to_string(),
        ),
        ("Power", power.to_string()),
        ("FractalType", kind.to_string()),
        ("Smooth", "1".into()),
        ("ColorMethod", "0".into()),
        ("IterDiv", divisor.to_string()),
        (
            "ColorOffset",
            (look.offset.rem_euclid(1.0) * 1024.0).round().to_string(),
        ),
        ("Colors", list(&Gradient::new(&look.palette).colors())),
        ("InteriorColor", list(&[look.interior.color()])),
    ];
    Ok(entries
        .map(|(key, value)| format!("{key}: {value}\r\n"))
        .concat())
}
