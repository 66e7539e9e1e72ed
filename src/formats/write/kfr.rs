//! A scene as a Kalles Fraktaler location.

use crate::{
    color::Gradient,
    error::{Result, bad_input},
    scene::{Coloring, Rgb, Scene},
};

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
        ("Power", "2".into()),
        ("FractalType", "0".into()),
        ("Smooth", "1".into()),
        ("ColorMethod", "0".into()),
        ("IterDiv", divisor.to_string()),
        (
            "ColorOffset",
            (look.offset.rem_euclid(1.0) * 1024.0).round().to_string(),
        ),
        ("Colors", list(&Gradient::new(&look.palette).colors())),
        ("InteriorColor", list(&[look.interior])),
    ];
    Ok(entries
        .map(|(key, value)| format!("{key}: {value}\r\n"))
        .concat())
}
