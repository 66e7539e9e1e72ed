//! Kalles Fraktaler's locations (`.kfr`) and palettes (`.kfp`).

use super::{
    Opened, other_fractal,
    text::{decimal, number},
};
use crate::{
    error::{Result, bad_input, quoted},
    formats::kfr_types::{NAMED_TYPES, listed_types},
    scene::{Palette, Rgb, line_text},
};
use std::collections::HashMap;

/// Settings that make another fractal or plane unless they have this value.
const FORMULA: [(&str, f64); 6] = [
    ("UseHybridFormula", 0.0),
    ("SeedR", 0.0),
    ("SeedI", 0.0),
    ("FactorAR", 1.0),
    ("FactorAI", 0.0),
    ("ExponentialMap", 0.0),
];
/// Settings that change the framing in ways that we cannot, unless they have this value.
const DISTORTIONS: [(&str, f64, &str); 2] = [
    ("Ratio", 360.0, "stretch (Ratio)"),
    ("Rotate", 0.0, "the old Rotate"),
];

/// Each key in lower case, with its line and value.
struct Entries<'a>(HashMap<String, (usize, &'a str)>);

impl<'a> Entries<'a> {
    fn new(text: &'a str) -> Self {
        let entry = |(line, text): (usize, &'a str)| {
            text.split_once(':')
                .map(|(key, value)| (key.trim().to_lowercase(), (line, value.trim())))
        };
        Self((1..).zip(text.lines()).filter_map(entry).collect())
    }

    fn get(&self, name: &str) -> Option<(usize, &'a str)> {
        self.0.get(&name.to_lowercase()).copied()
    }

    fn number(&self, name: &str) -> Result<Option<(usize, f64)>> {
        self.get(name)
            .map(|(line, text)| Ok((line, number(line, name, text)?)))
            .transpose()
    }

    /// Kalles Fraktaler lists blue, green, red.
    fn colors(&self, name: &str) -> Result<Option<(usize, Vec<Rgb>)>> {
        let Some((line, text)) = self.get(name).filter(|(_, text)| !text.is_empty()) else {
            return Ok(None);
        };
        let values: Option<Vec<u8>> = text
            .trim_end_matches(',')
            .split(',')
            .map(|value| value.trim().parse::<u8>().ok())
            .collect();
        match values.as_deref().map(<[u8]>::as_chunks) {
            Some((colors, [])) => Ok(Some((
                line,
                colors.iter().map(|&[b, g, r]| Rgb([r, g, b])).collect(),
            ))),
            _ => Err(bad_input!(
                "line {line}: {name}: {} is not threes of numbers from 0 to 255",
                quoted(text)
            )),
        }
    }

    fn palette(&self) -> Result<Option<Palette>> {
        let palette = |(line, colors)| {
            Palette::from_colors(colors).map_err(|why| bad_input!("line {line}: Colors: {why}"))
        };
        self.colors("Colors")?.map(palette).transpose()
    }
}

pub(super) fn parse_palette(text: &str) -> Result<Palette> {
    Entries::new(text)
        .palette()?
        .ok_or_else(|| bad_input!("it has no Colors line"))
}

pub(super) fn parse(text: &str) -> Result<Opened> {
    let entries = Entries::new(text);
    let mut opened = Opened::default();
    for (name, neutral) in FORMULA {
        if let Some((line, value)) = entries.number(name)?.filter(|&(_, value)| value != neutral) {
            return Err(other_fractal(line, format_args!("{name} {value}")));
        }
    }
    read_formula(&entries, &mut opened)?;
    let required = |name: &str| {
        entries.get(name).ok_or_else(|| {
            bad_input!("it has no {name} line, so it is not a Kalles Fraktaler location")
        })
    };
    let re = required("Re")?;
    let im = required("Im")?;
    let zoom = required("Zoom")?;
    let center = format!(
        "{},{}",
        decimal(re.0, "Re", re.1)?,
        decimal(im.0, "Im", im.1)?
    );
    opened.set(re.0, "Re", "center", &center)?;
    opened.set(zoom.0, "Zoom", "zoom", zoom.1)?;
    for (name, key) in [("Iterations", "iterations"), ("RotateAngle", "rotate")] {
        if let Some((line, value)) = entries.get(name) {
            opened.set(line, name, key, value)?;
        }
    }
    opened.scene.flip = entries
        .number("ImagPointsUp")?
        .is_none_or(|(_, value)| value == 0.0);
    if let Some(((line, width), (_, height))) =
        entries.get("ImageWidth").zip(entries.get("ImageHeight"))
    {
        opened.set(line, "ImageWidth", "size", &format!("{width}x{height}"))?;
    }
    if let Some((line, amount)) = entries.number("StretchAmount")? {
        // Kalles Fraktaler stretches after it has turned the view.
        let axis = entries
            .number("StretchAngle")?
            .map_or(0.0, |(_, angle)| angle)
            - opened.scene.rotate;
        opened.set_stretch(line, "StretchAmount", libm::exp2(amount), axis)?;
    }
    for (name, neutral, what) in DISTORTIONS {
        if let Some((line, _)) = entries.number(name)?.filter(|&(_, value)| value != neutral) {
            opened.cannot_honour(line, what);
        }
    }
    read_colors(&entries, &mut opened)?;
    Ok(opened)
}

fn read_formula(entries: &Entries<'_>, opened: &mut Opened) -> Result<()> {
    let (line, kind) = entries.number("FractalType")?.unwrap_or((0, 0.0));
    let (power_line, power) = entries.number("Power")?.unwrap_or((line, 2.0));
    let named = (0..)
        .zip(NAMED_TYPES)
        .find(|(number, _)| f64::from(*number) == kind);
    // A type with one power has that, whatever the file says.
    let listed = listed_types().find(|(number, own, _)| {
        f64::from(*number) == kind && (named.is_none() || f64::from(*own) == power)
    });
    match (listed, named) {
        (Some((_, _, operations)), _) => {
            opened.set(line, "FractalType", "formula", &line_text(&operations))
        }
        (None, Some((_, name))) => {
            opened.set(line, "FractalType", "formula", name)?;
            opened.set(power_line, "Power", "power", &power.to_string())
        }
        (None, None) => Err(other_fractal(line, format_args!("FractalType {kind}"))),
    }
}

/// The radius from which its smooth counts are measured.
pub(super) fn escape_radius(text: &str) -> Option<f64> {
    let entries = Entries::new(text);
    let number = |name: &str| Some(entries.number(name).ok()??.1);
    match number("BailoutRadiusPreset")
        .or(number("SmoothMethod"))
        .unwrap_or(0.0)
    {
        0.0 => Some(10_000.0),
        3.0 => number("BailoutRadiusCustom"),
        _ => Some(2.0),
    }
}

fn read_colors(entries: &Entries<'_>, opened: &mut Opened) -> Result<()> {
    let Some(palette) = entries.palette()? else {
        return Ok(());
    };
    opened.scene.look.palette = palette;
    if let Some((_, colors)) = entries.colors("InteriorColor")? {
        opened.scene.look.interior =
            crate::scene::Interior::Flat(colors.first().copied().unwrap_or_default());
    }
    // Only the standard method runs through the palette by the count; others get our own colouring.
    if entries
        .number("ColorMethod")?
        .is_none_or(|(_, method)| method == 0.0)
    {
        opened.set(0, "ColorMethod", "coloring", "cyclic")?;
        if let Some((line, divisor)) = entries
            .number("IterDiv")?
            .filter(|&(_, divisor)| divisor > 0.0)
        {
            opened.set(line, "IterDiv", "density", &divisor.recip().to_string())?;
        }
        if let Some((line, offset)) = entries.number("ColorOffset")? {
            opened.set(
                line,
                "ColorOffset",
                "offset",
                &(offset / 1024.0).to_string(),
            )?;
        }
    }
    Ok(())
}
