//! Palettes as a scene states them: a built-in name, or a list of colour stops.

use crate::error::quoted;
use std::{fmt, str::FromStr};

const MOST_STOPS: usize = 4096;

/// Each is a cycle: its last stop blends into its first.
const BUILT_IN: &[(&str, &str)] = &[
    (
        "aurora",
        "#050a24@0,#12358c@0.14,#2f9fd8@0.3,#eefaf6@0.46,#ffc233@0.6,#e0501e@0.73,#5c1048@0.87",
    ),
    (
        "ember",
        "#0c0410@0,#5e0f2e@0.18,#cf3a1c@0.36,#ffab2e@0.52,#fff6d6@0.64,#8a5a5c@0.82",
    ),
    (
        "glacier",
        "#040c1a@0,#0f3f66@0.2,#3d9dc4@0.4,#f4fdff@0.58,#8fa3d6@0.72,#2f2f6b@0.87",
    ),
    (
        "forest",
        "#06140f@0,#14503c@0.2,#5f9e45@0.38,#f5efb0@0.56,#c98a3c@0.72,#4d2a1c@0.87",
    ),
    (
        "orchid",
        "#10062b@0,#51209b@0.18,#d840a8@0.37,#ffe1d2@0.55,#4fd0cf@0.71,#154a78@0.87",
    ),
    (
        "gold",
        "#0a0705@0,#553312@0.2,#c8902c@0.4,#fff5cf@0.56,#a67c45@0.72,#33261f@0.88",
    ),
    (
        "lagoon",
        "#031a26@0,#05636e@0.18,#35c9b0@0.36,#fdf6df@0.53,#ff8f6b@0.69,#8c2f4b@0.85",
    ),
    (
        "spectrum",
        "#4b3fc4@0,#1f9bdc@0.17,#38c77f@0.33,#ecdc45@0.5,#f5823a@0.67,#d43a7e@0.83",
    ),
    // Blue against yellow, and steadily lighter then darker: no step depends on red against green.
    (
        "colorblind",
        "#00163d@0,#2a5599@0.17,#9aa5b5@0.34,#fff07a@0.5,#b3a24f@0.66,#4a5266@0.83",
    ),
    ("grey", "#000000@0,#ffffff@0.5"),
    (
        "grey16",
        "#ffffff,#eeeeee,#dddddd,#cccccc,#bbbbbb,#aaaaaa,#999999,#888888,\
         #777777,#666666,#555555,#444444,#333333,#222222,#111111,#000000",
    ),
];

/// An sRGB colour.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Rgb(pub [u8; 3]);

impl FromStr for Rgb {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let hex = text.trim().strip_prefix('#').unwrap_or(text.trim());
        let digits: Option<Vec<u8>> = hex
            .chars()
            .map(|digit| Some(digit.to_digit(16)? as u8))
            .collect();
        match digits.as_deref() {
            Some(&[r, g, b]) => Ok(Self([r * 17, g * 17, b * 17])),
            Some(d @ &[_, _, _, _, _, _]) => Ok(Self([0, 2, 4].map(|i| d[i] * 16 + d[i + 1]))),
            _ => named_color(text).ok_or_else(|| {
                format!("{} is not a colour such as #ff8800 or orange", quoted(text))
            }),
        }
    }
}

/// An opaque colour of CSS.
fn named_color(name: &str) -> Option<Rgb> {
    let name: String = name.split([' ', '-', '_']).collect();
    let color = name
        .bytes()
        .all(|letter| letter.is_ascii_alphabetic())
        .then(|| ::color::parse_color(&name).ok())??;
    let [r, g, b, opacity] = color
        .to_alpha_color::<::color::Srgb>()
        .to_rgba8()
        .to_u8_array();
    (opacity == u8::MAX).then_some(Rgb([r, g, b]))
}

impl fmt::Display for Rgb {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [r, g, b] = self.0;
        write!(out, "#{r:02x}{g:02x}{b:02x}")
    }
}

/// A cycle of at least one colour.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Palette {
    name: Option<&'static str>,
    colors: Vec<Rgb>,
    /// Rising, in [0, 1]. Without them the colours are spread evenly.
    positions: Option<Vec<f64>>,
}

impl Palette {
    pub fn names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    pub fn from_colors(colors: Vec<Rgb>) -> Result<Self, String> {
        if !(1..=MOST_STOPS).contains(&colors.len()) {
            return Err(format!(
                "a palette has 1 to {MOST_STOPS} colours, not {}",
                colors.len()
            ));
        }
        Ok(Self {
            name: None,
            colors,
            positions: None,
        })
    }

    /// From stops in any order, with positions from 0 to 1.
    pub fn from_placed(mut stops: Vec<(f64, Rgb)>) -> Result<Self, String> {
        stops.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (positions, colors) = stops.into_iter().unzip();
        Ok(Self {
            positions: Some(positions),
            ..Self::from_colors(colors)?
        })
    }

    /// The same colours, to be written out as stops.
    pub fn without_name(self) -> Self {
        Self { name: None, ..self }
    }

    /// The colours of a palette that is a plain list.
    pub fn listed(&self) -> Option<&[Rgb]> {
        self.positions.is_none().then_some(&self.colors)
    }

    pub fn stops(&self) -> impl Iterator<Item = (f64, Rgb)> {
        self.colors.iter().enumerate().map(|(i, &color)| {
            let even = i as f64 / self.colors.len() as f64;
            (
                self.positions
                    .as_ref()
                    .map_or(even, |positions| positions[i]),
                color,
            )
        })
    }

    fn from_stops(text: &str) -> Result<Self, String> {
        let mut colors = Vec::new();
        let mut positions = Vec::new();
        for stop in text.split(',') {
            let (color, position) = stop
                .split_once('@')
                .map_or((stop, None), |(a, b)| (a, Some(b)));
            colors.push(color.parse()?);
            positions.extend(position.map(|position| position.trim().parse().unwrap_or(f64::NAN)));
        }
        let mut palette = Self::from_colors(colors)?;
        if !positions.is_empty() {
            let in_range = positions
                .iter()
                .all(|position| (0.0..=1.0).contains(position));
            if positions.len() != palette.colors.len() || !in_range || !positions.is_sorted() {
                return Err(
                    "give every stop a position, rising from 0 to 1, as in #000@0,#f80@0.3".into(),
                );
            }
            palette.positions = Some(positions);
        }
        Ok(palette)
    }
}

impl Default for Palette {
    fn default() -> Self {
        BUILT_IN[0]
            .0
            .parse()
            .expect("a test reads every built-in palette")
    }
}

impl FromStr for Palette {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let spelt = text
            .to_ascii_lowercase()
            .replace("gray", "grey")
            .replace("colour", "color");
        match BUILT_IN.iter().find(|(name, _)| *name == spelt) {
            Some((name, stops)) => Ok(Self {
                name: Some(name),
                ..Self::from_stops(stops)?
            }),
            None if text.contains([',', '#']) => Self::from_stops(text),
            None => Err(format!(
                "{} is not a saved palette, a .map, .gpl, .ggr, .ugr, .xpf, .kfp or .kfr file, stops such as #000,#f80,#fff, or one of {}",
                quoted(text),
                Self::names().collect::<Vec<_>>().join(", ")
            )),
        }
    }
}

impl fmt::Display for Palette {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(name) = self.name {
            return out.write_str(name);
        }
        let stop = |(position, color): (f64, Rgb)| match self.positions {
            Some(_) => format!("{color}@{position}"),
            None => color.to_string(),
        };
        out.write_str(&self.stops().map(stop).collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn palettes_read_back_as_written() {
        for text in Palette::names().chain(["#000000,#ff8800", "#102030@0.25,#ffffff@1"]) {
            assert_eq!(text.parse::<Palette>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn colours_and_palettes_go_by_their_usual_names() {
        let names = [
            ("Gray", "grey"),
            ("gray16", "grey16"),
            ("colourblind", "colorblind"),
        ];
        let stops = [
            ("navy, Dark Orange", "#000080,#ff8c00"),
            ("red@0,gray@0.5", "#ff0000@0,#808080@0.5"),
        ];
        for (text, written) in names.into_iter().chain(stops) {
            assert_eq!(text.parse::<Palette>().unwrap().to_string(), written);
        }
        assert!("transparent".parse::<Rgb>().is_err());
    }

    #[test]
    fn bad_stops_are_refused() {
        for text in [
            "#00,#fff",
            "#000@0.5,#fff@0.2",
            "#000@0,#fff",
            "#000@nan",
            "nameless",
            "#ééé",
        ] {
            assert!(text.parse::<Palette>().is_err(), "{text}");
        }
    }
}
