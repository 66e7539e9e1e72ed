//! Fractint's parameter files (`.par`) and palettes (`.map`).

mod coloring;
mod palette;

pub(super) use palette::parse_map;

use super::{Opened, other_fractal, text::decimal};
use crate::{
    error::{Result, bad_input, quoted},
    number::{Decimal, Wide},
    scene::Size,
};
use std::path::Path;
/// Fractint's screens are 4:3.
const SCREEN: Size = Size::new(1440, 1080);

/// `name { key=value … }`
struct Entry {
    name: String,
    line: usize,
    /// Each word with its line.
    words: Vec<(usize, String)>,
    is_closed: bool,
}

impl Entry {
    fn get(&self, key: &str) -> Option<(usize, &str)> {
        self.words.iter().rev().find_map(|(line, word)| {
            let (name, value) = word.split_once('=')?;
            name.eq_ignore_ascii_case(key).then_some((*line, value))
        })
    }
}

fn entries(text: &str) -> Vec<Entry> {
    let mut entries = Vec::<Entry>::new();
    let mut joined = None::<(usize, String)>;
    let mut name = String::new();
    for (line, text) in (1..).zip(text.lines().chain([""])) {
        let text = text.split(';').next().unwrap_or_default().trim();
        let (line, mut whole) = joined.take().unwrap_or((line, String::new()));
        whole.push_str(text.strip_suffix('\\').unwrap_or(text));
        if text.ends_with('\\') {
            joined = Some((line, whole));
            continue;
        }
        for word in whole
            .replace('{', " { ")
            .replace('}', " } ")
            .split_whitespace()
        {
            match (word, entries.last_mut().filter(|entry| !entry.is_closed)) {
                ("{", _) => entries.push(Entry {
                    name: std::mem::take(&mut name),
                    line,
                    words: Vec::new(),
                    is_closed: false,
                }),
                ("}", Some(entry)) => entry.is_closed = true,
                (_, Some(entry)) => entry.words.push((line, word.to_owned())),
                (_, None) => word.clone_into(&mut name),
            }
        }
    }
    entries.retain(|entry| {
        !entry.name.is_empty()
            && !entry.name.contains(':')
            && !entry.name.eq_ignore_ascii_case("comment")
    });
    entries
}

pub(super) fn parse(text: &str, folder: Option<&Path>, wanted: Option<&str>) -> Result<Opened> {
    let entries = entries(text);
    let names = || {
        entries
            .iter()
            .take(200)
            .map(|entry| entry.name.escape_debug().to_string())
            .collect::<Vec<_>>()
            .join(", ")
    };
    let entry = match (wanted, &entries[..]) {
        (_, []) => return Err(bad_input!("it has no entry such as name {{ type=mandel }}")),
        (None, [only]) => only,
        (None, _) => {
            return Err(bad_input!(
                "it has several entries; pick one with --entry: {}",
                names()
            ));
        }
        (Some(name), _) => {
            let found = entries
                .iter()
                .find(|entry| entry.name.eq_ignore_ascii_case(name));
            found.ok_or_else(|| {
                bad_input!(
                    "it has no entry {}; --entry takes one of: {}",
                    quoted(name),
                    names()
                )
            })?
        }
    };
    if !entry.is_closed {
        return Err(bad_input!(
            "line {}: this entry is never closed",
            entry.line
        ));
    }
    let mut opened = Opened::default();
    opened.scene.size = SCREEN;
    read_formula(entry, &mut opened)?;
    let uncounted_steps = read_start(entry, &opened)?;
    let (line, limit) = entry.get("maxiter").unwrap_or((entry.line, "150"));
    opened.set(line, "maxiter", "iterations", limit)?;
    let is_mandel4 = entry
        .get("type")
        .is_some_and(|(_, kind)| kind.to_lowercase().starts_with("mandel4"));
    let default_corners = if opened.scene.julia.is_some() || is_mandel4 {
        "-2/2/-1.5/1.5"
    } else {
        "-2.5/1.5/-1.5/1.5"
    };
    match entry.get("center-mag") {
        Some((line, value)) => read_center(line, value, &mut opened)?,
        None => read_corners(
            entry
                .get("corners")
                .unwrap_or((entry.line, default_corners)),
            &mut opened,
        )?,
    }
    if let Some(colors) = palette::read(entry, folder, &mut opened)? {
        coloring::read(entry, colors, uncounted_steps, &mut opened)?;
    }
    Ok(opened)
}

fn numbers(line: usize, name: &str, value: &str) -> Result<Vec<Decimal>> {
    value
        .split('/')
        .take(8)
        .map(|text| decimal(line, name, text))
        .collect()
}

fn read_formula(entry: &Entry, opened: &mut Opened) -> Result<()> {
    let (type_line, formula) = entry.get("type").unwrap_or((entry.line, "mandel"));
    // Whether it is a Julia set, its power unless a parameter gives that, and its usual parameters.
    let (is_julia, power, usual) = match formula.to_lowercase().as_str() {
        "mandel" | "mandelfp" => (false, Some(2), "0/0"),
        "julia" | "juliafp" => (true, Some(2), "0.3/0.6"),
        "mandel4" | "mandel4fp" => (false, Some(4), "0/0"),
        "julia4" | "julia4fp" => (true, Some(4), "0.6/0.55"),
        "manzpower" => (false, None, "0/0/2/0"),
        "julzpower" => (true, None, "0.3/0.6/2/0"),
        _ => {
            return Err(other_fractal(
                type_line,
                format_args!("type={}", quoted(formula)),
            ));
        }
    };
    if let Some((line, radius)) = entry.get("invert").filter(|(_, value)| {
        value
            .split('/')
            .next()
            .and_then(Decimal::parse)
            .is_none_or(|radius| !radius.is_zero())
    }) {
        return Err(other_fractal(
            line,
            format_args!("invert={}", quoted(radius)),
        ));
    }
    if let Some((line, test)) = entry
        .get("bailoutest")
        .filter(|(_, test)| !test.eq_ignore_ascii_case("mod"))
    {
        let test = quoted(test);
        opened.warnings.push(format!(
            "line {line}: bailoutest={test} is not supported, so the bands have other shapes"
        ));
    }
    let (line, value) = entry.get("params").unwrap_or((entry.line, usual));
    let mut params = numbers(line, "params", value)?;
    params.extend(
        numbers(line, "params", usual)?
            .into_iter()
            .skip(params.len().max(2)),
    );
    params.resize(4, Decimal::default());
    if power.is_none() && !(params[2].is_whole() && params[3].is_zero()) {
        return Err(other_fractal(
            line,
            format_args!(
                "type={formula} with the exponent {},{}",
                params[2], params[3]
            ),
        ));
    }
    opened.set(
        line,
        "params",
        "power",
        &power.map_or_else(|| params[2].to_string(), |power: u32| power.to_string()),
    )?;
    opened.set(
        line,
        "params",
        if is_julia { "julia" } else { "start" },
        &format!("{},{}", params[0], params[1]),
    )
}

/// How much lower Fractint's counts are than ours, which depends on where its orbits start.
fn read_start(entry: &Entry, opened: &Opened) -> Result<u32> {
    match entry
        .get("initorbit")
        .filter(|(_, start)| !start.eq_ignore_ascii_case("pixel"))
    {
        // A Julia set always starts at the pixel.
        _ if opened.scene.julia.is_some() => Ok(2),
        None => Ok(1),
        Some((line, start))
            if numbers(line, "initorbit", start)?
                .iter()
                .all(Decimal::is_zero) =>
        {
            Ok(0)
        }
        Some((line, start)) => Err(other_fractal(
            line,
            format_args!("initorbit={}", quoted(start)),
        )),
    }
}

fn read_center(line: usize, value: &str, opened: &mut Opened) -> Result<()> {
    let name = "center-mag";
    let [x, y, magnification, rest @ ..] = &numbers(line, name, value)?[..] else {
        return Err(bad_input!("line {line}: {name} needs x/y/magnification"));
    };
    let [stretch, rotation, skew] = [(0, 1.0), (1, 0.0), (2, 0.0)]
        .map(|(index, default)| rest.get(index).map_or(default, Decimal::to_f64));
    opened.set(line, name, "center", &format!("{x},{y}"))?;
    let zoom = magnification * &2.into();
    // Smaller departures are only Fractint's rounding.
    if stretch != 0.0 && (stretch.abs() - 1.0).abs() > 1e-3 || skew.abs() > 0.05 {
        let (sin, cos) = libm::sincos(rotation.to_radians());
        let [width, shear] = [
            if stretch == 0.0 { 1.0 } else { 1.0 / stretch },
            libm::tan(skew.to_radians()),
        ];
        let scale = opened.set_orientation(
            line,
            name,
            [
                [cos * width, cos * shear + sin],
                [-sin * width, cos - sin * shear],
            ],
        )?;
        return opened.set(
            line,
            name,
            "zoom",
            &Decimal::from_wide(zoom.to_wide() / Wide::real(scale), 15).to_string(),
        );
    }
    opened.set(line, name, "zoom", &zoom.to_string())?;
    // A mirror in x is a flip and half a turn.
    opened.scene.flip = stretch < 0.0;
    opened.set(
        line,
        name,
        "rotate",
        &(if stretch < 0.0 { 180.0 } else { 0.0 } - rotation).to_string(),
    )
}

fn read_corners((line, value): (usize, &str), opened: &mut Opened) -> Result<()> {
    let name = "corners";
    let corners = numbers(line, name, value)?;
    // The top left is (xmin, ymax), the bottom right (xmax, ymin), and the bottom left (x3, y3).
    let (xmin, xmax, ymin, ymax, x3, y3) = match &corners[..] {
        [xmin, xmax, ymin, ymax] => (xmin, xmax, ymin, ymax, xmin, ymin),
        [xmin, xmax, ymin, ymax, x3, y3] => (xmin, xmax, ymin, ymax, x3, y3),
        _ => return Err(bad_input!("line {line}: {name} needs four or six numbers")),
    };
    let vector = |x: Decimal, y: Decimal| x.to_wide() + y.to_wide() * Wide::new(0.0, 1.0, 0);
    let right = vector(xmax - x3, ymin - y3);
    let up = vector(xmin - x3, ymax - y3);
    let [skew, aspect] = (up / right).to_f64();
    let (width, height) = match (xmax - xmin, ymax - ymin) {
        (width, height) if corners.len() == 4 && width.is_positive() && height.is_positive() => {
            (width, height)
        }
        _ => (
            Decimal::from_wide(right.abs(), 15),
            Decimal::from_wide(up.abs(), 15),
        ),
    };
    let x = (xmin + xmax).half();
    let y = (ymin + ymax).half();
    opened.set(line, name, "center", &format!("{x},{y}"))?;
    if skew.abs() > 1e-3 {
        // The screen is 4 wide and 3 high.
        let [across, upward] =
            [right / Wide::real(4.0), up / Wide::real(3.0)].map(|side| side.in_units(up.exponent));
        let scale =
            opened.set_orientation(line, name, [[across[0], upward[0]], [across[1], upward[1]]])?;
        let zoom = Wide::real(4.0 / 3.0) / Wide::new(scale, 0.0, up.exponent);
        return opened.set(
            line,
            name,
            "zoom",
            &Decimal::from_wide(zoom, 15).to_string(),
        );
    }
    opened.set(line, name, "span", &format!("{width},{height}"))?;
    if (aspect.abs() - 0.75).abs() > 1e-3 {
        opened.scene.framing = crate::scene::Framing::Bounds { width, height };
    }
    opened.scene.flip = aspect < 0.0;
    opened.set(
        line,
        name,
        "rotate",
        &libm::atan2(right.im, right.re).to_degrees().to_string(),
    )
}
