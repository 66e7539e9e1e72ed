//! Scenes and palettes from files, ours and other programs'.

mod embedded;
mod fractint;
mod fraktaler;
mod kfr;
mod palettes;
mod raw;
mod rust_fractal;
#[cfg(test)]
mod tests;
mod text;
mod xaos;

pub(crate) use palettes::{PALETTE_EXTENSIONS, palette_text};
pub(crate) use raw::RawData;
pub(crate) use text::read_text;
pub(super) use text::{line_of, toml_document, toml_scalar};

use super::{PLACES, extension, scene_file};
use crate::{
    error::{Error, Result, bad_input},
    number::{Linear, Wide},
    scene::Scene,
};
use std::path::Path;

/// A scene, and what of its file could not be honoured.
#[derive(Debug, Clone, Default)]
pub(crate) struct Opened {
    pub scene: Scene,
    pub warnings: Vec<String>,
}

impl Opened {
    /// Sets `key` from what the file calls `name`.
    fn set(&mut self, line: usize, name: &str, key: &str, value: &str) -> Result<()> {
        let place = if name.eq_ignore_ascii_case(key) {
            format!("line {line}")
        } else {
            format!("line {line}: {name}")
        };
        self.scene.set(key, value).map_err(|error| error.at(place))
    }

    /// Sets the view from the real 2×2 map that takes the screen to the plane, given by its `rows`.
    /// Gives the map's mean scale, which is left to the caller.
    fn set_orientation(&mut self, line: usize, name: &str, rows: [[f64; 2]; 2]) -> Result<f64> {
        let [[a, b], [c, d]] = rows;
        let determinant = a * d - b * c;
        self.scene.flip = determinant < 0.0;
        let up = determinant.signum();
        let map = Linear::of_rows([[a, b * up], [c, d * up]], 0);
        let angle = |value: Wide| libm::atan2(value.im, value.re).to_degrees();
        let factor = (map.norm() / map.least_gain()).to_f64()[0].sqrt();
        self.set(line, name, "rotate", &angle(map.turning).to_string())?;
        self.set_stretch(
            line,
            name,
            factor,
            (angle(map.mirroring) - angle(map.turning)) / 2.0,
        )?;
        Ok(determinant.abs().sqrt())
    }

    fn set_stretch(&mut self, line: usize, name: &str, factor: f64, degrees: f64) -> Result<()> {
        if factor == 1.0 {
            return Ok(());
        }
        self.set(line, name, "stretch", &format!("{factor},{degrees}"))
    }

    fn cannot_honour(&mut self, line: usize, what: &str) {
        self.warnings.push(format!(
            "line {line}: {what} is not supported, so the framing differs from the original"
        ));
    }
}

fn other_fractal(line: usize, what: impl std::fmt::Display) -> Error {
    bad_input!("line {line}: {what} is not among the fractals that mandelscope draws")
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Dialect {
    Ours,
    Kfr,
    Fraktaler,
    RustFractal,
    Xaos,
    Fractint,
}

impl Dialect {
    fn of_text(text: &str) -> Self {
        let first = text
            .lines()
            .map(str::trim)
            .find(|line| !line.is_empty() && !line.starts_with([';', '#']))
            .unwrap_or_default();
        match first.chars().find(|mark| "(:={[".contains(*mark)) {
            _ if first.starts_with('(') => Self::Xaos,
            Some(':') => Self::Kfr,
            Some('{' | '(') => Self::Fractint,
            _ => Self::of_toml(text),
        }
    }

    fn of_toml(text: &str) -> Self {
        match toml_document(text) {
            Ok(table) if fraktaler::recognises(&table) => Self::Fraktaler,
            Ok(table) if rust_fractal::recognises(&table) && !table.contains_key("version") => {
                Self::RustFractal
            }
            _ => Self::Ours,
        }
    }

    fn parse(self, text: &str, folder: Option<&Path>, entry: Option<&str>) -> Result<Opened> {
        if text.trim().is_empty() {
            return Err(bad_input!("it is empty"));
        }
        match self {
            Self::Ours => scene_file::parse(text, folder).map(|scene| Opened {
                scene,
                warnings: Vec::new(),
            }),
            Self::Kfr => kfr::parse(text),
            Self::Fraktaler => fraktaler::parse(text),
            Self::RustFractal => rust_fractal::parse(text),
            Self::Xaos => xaos::parse(text),
            Self::Fractint => fractint::parse(text, folder, entry),
        }
    }
}

/// Reads a location in any of the text formats. It touches no file.
pub(crate) fn parse_scene(text: &str) -> Result<Opened> {
    let text = scene_text(text);
    Dialect::of_text(&text).parse(&text, None, None)
}

/// A pasted text as the readers want it.
pub(crate) fn scene_text(text: &str) -> String {
    text::without_markup(&text::decode(text.as_bytes()))
}

pub(super) fn read_scene_text(path: &Path) -> Result<String> {
    read_text(path).map(|text| text::without_markup(&text))
}

pub(super) fn holds_a_picture(path: &Path) -> bool {
    matches!(extension(path).as_str(), "png" | "jpg" | "jpeg" | "exr")
}

/// Opens a file, or the built-in place of that name. `entry` picks one of a `.par` file's.
pub(crate) fn open_scene(path: &Path, entry: Option<&str>) -> Result<Opened> {
    if let Some((_, text)) = PLACES
        .iter()
        .find(|(name, _)| path == Path::new(name) && !path.is_file())
    {
        return parse_scene(text);
    }
    let extension = extension(path);
    let opened = if holds_a_picture(path) {
        embedded::scene_text(path).and_then(|text| parse_scene(&text))
    } else {
        let text = read_scene_text(path)?;
        let dialect = match extension.as_str() {
            "kfr" | "kfp" => Dialect::Kfr,
            "xpf" => Dialect::Xaos,
            "par" => Dialect::Fractint,
            "toml"
                if path
                    .file_stem()
                    .is_some_and(|stem| super::extension(stem.as_ref()) == "f3") =>
            {
                Dialect::Fraktaler
            }
            "toml" => Dialect::of_toml(&text),
            _ => Dialect::of_text(&text),
        };
        dialect.parse(&text, path.parent(), entry)
    };
    let mut opened = opened.map_err(|error| error.at(path.display()))?;
    opened
        .warnings
        .iter_mut()
        .for_each(|warning| *warning = format!("{}: {warning}", path.display()));
    Ok(opened)
}

impl Scene {
    /// Opens a scene file, a picture that carries its scene, or a location saved by Kalles
    /// Fraktaler, Fraktaler 3, rust-fractal, XaoS or Fractint.
    ///
    /// # Errors
    /// [`Error::Input`], naming the file and the line.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(open_scene(path.as_ref(), None)?.scene)
    }
}
