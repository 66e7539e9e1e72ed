//! rust-fractal's locations (`.toml`).

use super::{
    Opened, other_fractal,
    text::{decimal, toml_setting},
    toml_document,
};
use crate::error::{Result, quoted};
use toml::de::DeTable;

pub(super) fn recognises(table: &DeTable<'_>) -> bool {
    table.contains_key("real") || table.contains_key("imag")
}

pub(super) fn parse(text: &str) -> Result<Opened> {
    let table = toml_document(text)?;
    let get = |name: &str, default: &str| toml_setting(text, &table, name, default);
    let (line, kind) = get("fractal_type", "mandelbrot")?;
    if !kind.eq_ignore_ascii_case("mandelbrot") {
        return Err(other_fractal(
            line,
            format_args!("fractal_type {}", quoted(&kind)),
        ));
    }

    let mut opened = Opened::default();
    let (line, power) = get("fractal_power", "2")?;
    opened.set(line, "fractal_power", "power", &power)?;
    let (real_line, real) = get("real", "-0.75")?;
    let (imag_line, imag) = get("imag", "0")?;
    let center = format!(
        "{},{}",
        decimal(real_line, "real", &real)?,
        decimal(imag_line, "imag", &imag)?
    );
    opened.set(real_line, "real", "center", &center)?;
    for (name, default) in [("zoom", "1"), ("iterations", "1000"), ("rotate", "0")] {
        let (line, value) = get(name, default)?;
        opened.set(line, name, name, &value)?;
    }
    if table.contains_key("image_width") || table.contains_key("image_height") {
        let (line, width) = get("image_width", "1000")?;
        let (_, height) = get("image_height", "1000")?;
        opened.set(line, "image_width", "size", &format!("{width}x{height}"))?;
    }
    opened.scene.flip = true;
    Ok(opened)
}
