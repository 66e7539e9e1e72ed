//! A scene's settings by name. Flags, scene files and importers all go through this one table.

use super::{
    Framing, MOST_ITERATIONS, Point, Samples, Scene, Stretch,
    options::{coordinates, whole_number},
};
use crate::{
    error::{Result, bad_input, quoted},
    number::{
        Decimal,
        notation::{self, Unreadable},
    },
};
use std::{f64::consts::LOG10_2, fmt::Display, ops::RangeInclusive};

/// How a value is spelt in a scene file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    Number,
    Switch,
}

pub(crate) struct Key {
    pub name: &'static str,
    pub kind: Kind,
    pub value_name: &'static str,
    pub help: &'static str,
    /// Leaves the scene as it was when it fails.
    set: fn(&mut Scene, &str) -> Result<(), String>,
    get: fn(&Scene) -> Option<String>,
}

impl Key {
    /// In any letter case, in British spelling, and with `_` for `-`.
    pub fn named(name: &str) -> Option<&'static Self> {
        let name = name.to_ascii_lowercase().replace('_', "-");
        KEYS.iter()
            .find(|key| key.name == name || key.british_name() == Some(&name))
    }

    pub fn british_name(&self) -> Option<&'static str> {
        match self.name {
            "center" => Some("centre"),
            "coloring" => Some("colouring"),
            _ => None,
        }
    }
}

/// A key that is one field of the scene.
macro_rules! field {
    ($name:literal, $kind:ident, $value_name:literal, $($field:ident).+, $read:expr, $write:expr, $help:literal) => {
        Key {
            name: $name,
            kind: Kind::$kind,
            value_name: $value_name,
            help: $help,
            set: |scene, text| $read(text).map(|value| scene.$($field).+ = value),
            get: |scene| $write(&scene.$($field).+),
        }
    };
}

#[rustfmt::skip]
pub(crate) const KEYS: &[Key] = &[
    Key { name: "center", kind: Kind::Text, value_name: "RE,IM", set: set_center, get: get_center,
        help: "The point in the middle, in decimals of any length [default: -0.75,0]" },
    Key { name: "zoom", kind: Kind::Text, value_name: "Z", set: set_zoom, get: get_zoom,
        help: "Zoom 1 shows 4 units of height; up to 1e1000000 [default: the whole set]" },
    Key { name: "span", kind: Kind::Text, value_name: "WIDTH", set: set_span, get: get_span,
        help: "Frame by the width of the view; WIDTH,HEIGHT is a box that must fit" },
    Key { name: "bounds", kind: Kind::Text, value_name: "X0,X1,Y0,Y1", set: set_bounds, get: get_bounds,
        help: "Frame by the image's outer edges; pixels may be non-square" },
    field!("rotate", Number, "DEG", rotate, number(-1e9..=1e9), shown, "Turn the view counter-clockwise"),
    field!("stretch", Text, "FACTOR,DEG", stretch, stretch, shown,
        "Stretch the view by FACTOR along the axis at DEG, and shrink it across [default: 1,0]"),
    field!("flip", Switch, "", flip, switch, shown, "Let the imaginary axis point down"),
    field!("size", Text, "WxH", size, str::parse, shown, "Pixels, or a name such as 4k or 1080p [default: 1920x1080]"),
    field!("iterations", Number, "N|auto", iterations, or("auto", iterations), shown_or_auto,
        "The iteration limit; auto raises it until the picture stops changing [default: auto]"),
    field!("precision", Text, "NAME", precision, or("auto", str::parse), shown_or_auto,
        "auto, q12, q13, f32, f64, deep or integer [default: auto]"),
    field!("escape-radius", Number, "R", escape_radius, number(2.0..=1e6), shown, "From 2 to 1000000 [default: 2]"),
    field!("formula", Text, "LINE,…", formula, str::parse, shown,
        "mandelbrot, tricorn, burning-ship, celtic, buffalo, or operations such as 'absx sqr add'; \
         several lines take turns [default: mandelbrot]"),
    field!("power", Number, "P", power, power, shown, "The power of a named formula, from 2 to 16 [default: 2]"),
    field!("start", Text, "RE,IM", start, str::parse, shown, "Added to the first z of each orbit [default: 0,0]"),
    Key { name: "julia", kind: Kind::Text, value_name: "RE,IM", set: set_julia,
        get: |scene| shown_if_some(&scene.julia),
        help: "Draw the Julia set of this constant; none returns to the Mandelbrot set" },
    field!("coloring", Text, "NAME", look.coloring, or("auto", str::parse), shown_or_auto,
        "smooth, balanced, cyclic, stripes, triangle, trap, decomposition, distance, histogram, log, modulo, \
         bands or binary [default: smooth; modulo in fixed point]"),
    field!("balance", Number, "X", look.balance, number(0.0..=1.0), shown,
        "For the balanced colouring: from 0, which is smooth, to 1 [default: 1]"),
    field!("trap", Text, "SHAPE", look.trap, or("none", str::parse), shown_if_some,
        "For the trap colouring: point, cross or circle [default: cross]"),
    field!("palette", Text, "NAME|FILE", look.palette, str::parse, shown,
        "aurora, ember, glacier, forest, orchid, gold, lagoon, spectrum, colorblind, grey, grey16; \
         one that you saved; a .map, .gpl, .ggr, .ugr, .xpf, .kfp or .kfr file; or stops such as '#000,#f80,#fff' [default: aurora]"),
    field!("ranges", Text, "LAST,…", look.ranges, or("none", str::parse), shown_if_some,
        "With modulo, give each range of counts one entry of the palette, as in 10,30,100"),
    field!("density", Number, "X", look.density, number(1e-9..=1e9), shown,
        "Run through the palette this many times as fast [default: 1]"),
    field!("offset", Number, "TURNS", look.offset, number(-1e9..=1e9), shown, "Start this far round the palette"),
    field!("interior", Text, "COLOR|NAME", look.interior, str::parse, shown,
        "The colour of members, or period, multiplier or distance [default: #000000]"),
    field!("slope", Number, "X", look.slope, number(0.0..=1.0), shown, "Strength of slope lighting, from 0 to 1"),
    field!("samples", Number, "N|auto", samples, samples, shown_samples,
        "N×N samples a pixel, up to 16; auto spends them where there is detail [default: 1]"),
    field!("relief", Switch, "", relief, switch, shown, "Draw the count as a lit landscape"),
    field!("tilt", Number, "DEG", tilt, number(0.0..=75.0), shown,
        "The relief's camera angle from overhead, up to 75 [default: 50]"),
    field!("relief-height", Number, "X", relief_height, number(0.0..=4.0), shown,
        "The relief's height, up to 4 [default: 1]"),
];

impl Scene {
    /// This scene with one setting changed. Keys and values are those of the command line.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) for an unknown key or a bad value.
    pub fn with(mut self, key: &str, value: &str) -> Result<Self> {
        self.set(key, value)?;
        Ok(self)
    }

    /// A setting's value; `None` if there is no such key, or if it is not in use, as `span` in a
    /// scene framed by `zoom`.
    pub fn get(&self, key: &str) -> Option<String> {
        (Key::named(key)?.get)(self)
    }

    /// A scene from keys and values with spaces between them.
    pub(crate) fn from_words(text: &str) -> Result<Self> {
        let words: Vec<&str> = text.split_whitespace().collect();
        words
            .as_chunks()
            .0
            .iter()
            .try_fold(Self::new(), |scene, [key, value]| scene.with(key, value))
    }

    pub(crate) fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let Some(key) = Key::named(name) else {
            let head: String = name.chars().take(40).collect();
            let nearest = KEYS
                .iter()
                .min_by_key(|key| strsim::damerau_levenshtein(key.name, &head));
            let nearest = nearest.map_or("", |key| key.name);
            return Err(bad_input!(
                "unknown key {}; did you mean \"{nearest}\"?",
                quoted(name)
            ));
        };
        (key.set)(self, value.trim()).map_err(|why| bad_input!("{name}: {why}"))
    }

    /// The settings that differ from the defaults, in the order in which to apply them.
    pub(crate) fn changes(&self) -> impl Iterator<Item = (&'static Key, String)> {
        let default = Self::default();
        KEYS.iter().filter_map(move |key| {
            let value = (key.get)(self)?;
            // A Julia constant or a formula moves the default centre, so that centre is always stated.
            let moves_center = self.julia.is_some()
                || self.formula != default.formula
                || self.power != default.power;
            let needed = key.name == "center" && moves_center;
            (needed || (key.get)(&default).as_ref() != Some(&value)).then_some((key, value))
        })
    }

    /// Applies settings given together, from one command line or one file.
    pub(crate) fn apply(
        &mut self,
        settings: &[(impl AsRef<str>, impl AsRef<str>)],
    ) -> Result<(), (usize, crate::Error)> {
        let keys: Vec<_> = settings
            .iter()
            .map(|(key, _)| Key::named(key.as_ref()).map(|key| key.name))
            .collect();
        let find = |name: &str| keys.iter().position(|&key| key == Some(name));
        for (index, name) in keys.iter().enumerate() {
            if let Some(name) = name.filter(|&name| find(name) != Some(index)) {
                return Err((index, bad_input!("{name} is given twice")));
            }
        }
        for [a, b] in [
            ["zoom", "span"],
            ["zoom", "bounds"],
            ["span", "bounds"],
            ["center", "bounds"],
        ] {
            if let (Some(_), Some(index)) = (find(a), find(b)) {
                return Err((
                    index,
                    bad_input!("{b} and {a} both frame the view; give one of them"),
                ));
            }
        }
        let is_untouched = self.framing == Framing::Whole && self.center == Self::default().center;
        // The constant goes first, so that a stated centre overrides the one that it implies.
        let julia = find("julia");
        for index in julia
            .into_iter()
            .chain((0..settings.len()).filter(|&index| Some(index) != julia))
        {
            self.set(settings[index].0.as_ref(), settings[index].1.as_ref())
                .map_err(|error| (index, error))?;
        }
        // Another formula's set lies elsewhere, so a view that nobody has chosen moves there.
        let is_given = |names: &[&str]| names.iter().any(|name| find(name).is_some());
        if is_untouched
            && is_given(&["formula", "power"])
            && !is_given(&["center", "zoom", "span", "bounds"])
        {
            let mut home = self.clone();
            home.go_home();
            self.center = home.center;
            self.flip |=
                find("flip").is_none() && self.formula.named().is_some_and(|named| named.flips);
        }
        Ok(())
    }
}

fn shown(value: &impl Display) -> Option<String> {
    Some(value.to_string())
}

fn shown_if_some(value: &Option<impl Display>) -> Option<String> {
    value.as_ref().and_then(shown)
}

fn shown_or_auto(value: &Option<impl Display>) -> Option<String> {
    value.as_ref().map_or_else(|| shown(&"auto"), shown)
}

fn shown_samples(samples: &Samples) -> Option<String> {
    match samples {
        Samples::Grid(side) => shown(side),
        Samples::Auto => shown(&"auto"),
    }
}

fn or<T>(
    word: &'static str,
    read: impl Fn(&str) -> Result<T, String>,
) -> impl Fn(&str) -> Result<Option<T>, String> {
    move |text| {
        if text.eq_ignore_ascii_case(word) {
            return Ok(None);
        }
        read(text)
            .map(Some)
            .map_err(|why| format!("{why}, or {word}"))
    }
}

pub(crate) fn number(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        notation::number(text)
            .and_then(|value| {
                Some(value.to_f64())
                    .filter(|value| range.contains(value))
                    .ok_or(Unreadable::Malformed)
            })
            // Adding zero turns −0 into 0.
            .map(|value| value + 0.0)
            .map_err(|why| {
                why.describe(
                    text,
                    format_args!("a number from {} to {}", range.start(), range.end()),
                )
            })
    }
}

fn iterations(text: &str) -> Result<u64, String> {
    super::options::long_whole_number(text, MOST_ITERATIONS)
}

fn power(text: &str) -> Result<u32, String> {
    whole_number(text, 16)
        .ok()
        .filter(|&power| power >= 2)
        .ok_or_else(|| format!("{} is not a whole number from 2 to 16", quoted(text)))
}

fn stretch(text: &str) -> Result<Stretch, String> {
    let (factor, degrees) = text.split_once(',').unwrap_or((text, "0"));
    Ok(Stretch {
        factor: number(1.0 / Stretch::MOST..=Stretch::MOST)(factor.trim())?,
        degrees: number(-1e9..=1e9)(degrees.trim())?,
    })
}

fn samples(text: &str) -> Result<Samples, String> {
    or("auto", |text| whole_number(text, 16))(text)
        .map(|side| side.map_or(Samples::Auto, Samples::Grid))
}

fn switch(text: &str) -> Result<bool, String> {
    text.to_ascii_lowercase()
        .parse()
        .map_err(|_| format!("{} is neither true nor false", quoted(text)))
}

/// A positive number between two powers of ten.
fn magnitude(text: &str, lowest: i32, highest: i32) -> Result<Decimal, String> {
    let orders = f64::from(lowest) - 1e-8..=f64::from(highest) + 1e-8;
    let is_in_range = |value: &Decimal| {
        value.is_positive() && orders.contains(&(value.to_wide().log2() * LOG10_2))
    };
    notation::number(text)
        .and_then(|value| Some(value).filter(is_in_range).ok_or(Unreadable::Malformed))
        .map_err(|why| {
            why.describe(
                text,
                format_args!("a number from 1e{lowest} to 1e{highest}"),
            )
        })
}

fn extent(text: &str) -> Result<Decimal, String> {
    magnitude(text, -1_000_000, 100)
}

fn set_center(scene: &mut Scene, text: &str) -> Result<(), String> {
    text.parse().map(|center| scene.center = center)
}

fn get_center(scene: &Scene) -> Option<String> {
    (!matches!(scene.framing, Framing::Bounds { .. })).then(|| scene.center.to_string())
}

fn set_zoom(scene: &mut Scene, text: &str) -> Result<(), String> {
    magnitude(text, -100, 1_000_000).map(|zoom| scene.framing = Framing::Zoom(zoom))
}

fn get_zoom(scene: &Scene) -> Option<String> {
    if let Framing::Zoom(zoom) = &scene.framing {
        shown(zoom)
    } else {
        None
    }
}

fn set_span(scene: &mut Scene, text: &str) -> Result<(), String> {
    scene.framing = match text.split_once(',') {
        Some((width, height)) => Framing::Fit {
            width: extent(width)?,
            height: extent(height)?,
        },
        None => Framing::Span(extent(text)?),
    };
    Ok(())
}

fn get_span(scene: &Scene) -> Option<String> {
    match &scene.framing {
        Framing::Span(width) => shown(width),
        Framing::Fit { width, height } => Some(format!("{width},{height}")),
        _ => None,
    }
}

fn set_bounds(scene: &mut Scene, text: &str) -> Result<(), String> {
    let [left, right, bottom, top] = coordinates(text, notation::list(text), "-2,1,-1,1")?;
    let side = |low: &Decimal, high: &Decimal| {
        extent(&(high - low).to_string()).map_err(|_| {
            format!(
                "{} needs X0 < X1 and Y0 < Y1, from 1e-1000000 to 1e100 apart",
                quoted(text)
            )
        })
    };
    scene.framing = Framing::Bounds {
        width: side(&left, &right)?,
        height: side(&bottom, &top)?,
    };
    scene.center = Point {
        re: (&left + &right).half(),
        im: (&bottom + &top).half(),
    };
    Ok(())
}

fn get_bounds(scene: &Scene) -> Option<String> {
    let Framing::Bounds { width, height } = &scene.framing else {
        return None;
    };
    let edges = |middle: &Decimal, side: &Decimal| {
        format!("{},{}", middle - &side.half(), middle + &side.half())
    };
    Some(format!(
        "{},{}",
        edges(&scene.center.re, width),
        edges(&scene.center.im, height)
    ))
}

fn set_julia(scene: &mut Scene, text: &str) -> Result<(), String> {
    let julia = or("none", str::parse::<Point>)(text)?;
    // Julia sets lie around the origin, so an untouched view moves there.
    if julia.is_some()
        && scene.julia.is_none()
        && scene.framing == Framing::Whole
        && scene.center == Scene::default().center
    {
        scene.center = Point::default();
    }
    scene.julia = julia;
    Ok(())
}
