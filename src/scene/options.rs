//! The small value types of a scene, each with its text form.

use super::Rgb;
use crate::{
    error::quoted,
    number::{
        Decimal, Ratio,
        notation::{self, Unreadable},
    },
};
use std::{fmt, str::FromStr};

pub(crate) const LONGEST_SIDE: u32 = 1 << 20;
pub(crate) const MOST_ITERATIONS: u64 = 1_000_000_000_000_000;
/// Up to this limit a count is one 32-bit word, in kernels and in files. A higher limit is *long*.
pub(crate) const MOST_SHORT_ITERATIONS: u64 = 4_000_000_000;

/// An enum whose variants are chosen by name, in any letter case.
macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub(crate) enum $name { $($(#[$variant_doc])* $variant,)* }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $text,)* }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.pad(self.name())
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;
            fn from_str(text: &str) -> Result<Self, String> {
                let found = Self::ALL.iter().find(|choice| choice.name().eq_ignore_ascii_case(text));
                found.copied().ok_or_else(|| {
                    format!("{} is not one of {}", $crate::error::quoted(text), [$($text,)*].join(", "))
                })
            }
        }
    };
}
pub(crate) use named;

named! {
    /// The arithmetic of the escape-time loop.
    Precision {
        Q12 = "q12",
        Q13 = "q13",
        F32 = "f32",
        F64 = "f64",
        Deep = "deep",
        Integer = "integer",
    }
}

impl serde::Serialize for Precision {
    fn serialize<S: serde::Serializer>(&self, target: S) -> Result<S::Ok, S::Error> {
        target.serialize_str(self.name())
    }
}

impl<'de> serde::Deserialize<'de> for Precision {
    fn deserialize<D: serde::Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        String::deserialize(source)?
            .parse()
            .map_err(serde::de::Error::custom)
    }
}

impl Precision {
    /// The bits after the binary point, for the fixed-point formats.
    pub fn fraction_bits(self) -> Option<u32> {
        match self {
            Self::Q12 => Some(12),
            Self::Q13 => Some(13),
            Self::F32 | Self::F64 | Self::Deep | Self::Integer => None,
        }
    }

    /// Whether every device gives the same pixels in it.
    pub fn is_exact(self) -> bool {
        self.is_fixed() || self == Self::Integer
    }

    pub fn is_fixed(self) -> bool {
        self.fraction_bits().is_some()
    }
}

named! {
    /// How a sample chooses its colour.
    Coloring {
        Smooth = "smooth",
        Cyclic = "cyclic",
        Bands = "bands",
        Modulo = "modulo",
        Log = "log",
        Histogram = "histogram",
        Distance = "distance",
        Binary = "binary",
        Balanced = "balanced",
        Stripes = "stripes",
        Triangle = "triangle",
        Trap = "trap",
        Decomposition = "decomposition",
    }
}

named! {
    /// The shape whose nearness to the orbit the `trap` colouring shows.
    Trap {
        Point = "point",
        Cross = "cross",
        Circle = "circle",
    }
}

named! {
    /// What a member can show of the cycle that attracts it.
    CycleMeasure {
        Period = "period",
        Multiplier = "multiplier",
        Distance = "distance",
    }
}

/// How members are coloured.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Interior {
    Flat(Rgb),
    By(CycleMeasure),
}

impl Interior {
    /// Under a measure, this is for the members whose cycle is unknown.
    pub fn color(self) -> Rgb {
        match self {
            Self::Flat(color) => color,
            Self::By(_) => Rgb::default(),
        }
    }

    pub fn measure(self) -> Option<CycleMeasure> {
        match self {
            Self::Flat(_) => None,
            Self::By(measure) => Some(measure),
        }
    }
}

impl FromStr for Interior {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        text.parse().map(Self::By).or_else(|_| {
            let color = text.parse().map(Self::Flat);
            color.map_err(|why| format!("{why}, or period, multiplier or distance"))
        })
    }
}

impl fmt::Display for Interior {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flat(color) => color.fmt(out),
            Self::By(measure) => measure.fmt(out),
        }
    }
}

impl Coloring {
    /// Whether counts alone will not do for it.
    pub fn needs_floats(self) -> bool {
        matches!(self, Self::Smooth | Self::Cyclic | Self::Balanced) || self.needs_orbits()
    }

    /// Whether it goes by the rise of the count above the lowest in view.
    pub fn follows_the_rise(self) -> bool {
        matches!(
            self,
            Self::Smooth
                | Self::Balanced
                | Self::Stripes
                | Self::Triangle
                | Self::Trap
                | Self::Decomposition
        )
    }

    /// Whether smooth counts will not do either.
    pub fn needs_orbits(self) -> bool {
        matches!(
            self,
            Self::Distance | Self::Stripes | Self::Triangle | Self::Trap | Self::Decomposition
        )
    }
}

/// Samples a pixel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Samples {
    /// This many along each side.
    Grid(u32),
    /// More where there is detail.
    Auto,
}

impl Samples {
    pub const ONE: Self = Self::Grid(1);
}

/// An image's size in pixels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Size {
    pub width: u32,
    pub height: u32,
}

impl Size {
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    pub fn area(self) -> u64 {
        u64::from(self.width) * u64::from(self.height)
    }

    pub fn to_f64(self) -> [f64; 2] {
        [self.width.into(), self.height.into()]
    }
}

impl FromStr for Size {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let is_named = |names: &str| {
            names
                .split(' ')
                .any(|name| name.eq_ignore_ascii_case(text.trim()))
        };
        if let Some((_, size)) = NAMED_SIZES.iter().find(|(names, _)| is_named(names)) {
            return Ok(*size);
        }
        if is_named("2k") {
            return Err(format!(
                "{} is ambiguous; write 2048x1080 or 2560x1440",
                quoted(text)
            ));
        }
        let side = |text: &str| whole_number(text, LONGEST_SIDE).ok();
        text.split_once(['x', 'X', '×', '*'])
            .and_then(|(width, height)| Some(Self::new(side(width)?, side(height)?)))
            .ok_or_else(|| {
                format!(
                    "{} is not a size such as 1920x1080 or 4k, each side from 1 to {LONGEST_SIDE}",
                    quoted(text)
                )
            })
    }
}

/// The sizes of video, each with its names.
const NAMED_SIZES: [(&str, Size); 8] = [
    ("360p", Size::new(640, 360)),
    ("480p", Size::new(854, 480)),
    ("720p", Size::new(1280, 720)),
    ("1080p fhd", Size::new(1920, 1080)),
    ("1440p qhd", Size::new(2560, 1440)),
    ("2160p 4k uhd", Size::new(3840, 2160)),
    ("2880p 5k", Size::new(5120, 2880)),
    ("4320p 8k", Size::new(7680, 4320)),
];

pub(super) fn whole_number(text: &str, most: u32) -> Result<u32, String> {
    long_whole_number(text, most.into()).map(|value| value as u32)
}

/// `most` is below 2⁵³.
pub(super) fn long_whole_number(text: &str, most: u64) -> Result<u64, String> {
    let is_in_range = |value: &f64| (1.0..=most as f64).contains(value);
    notation::whole_number(text)
        .and_then(|value| {
            Some(value.to_f64())
                .filter(is_in_range)
                .ok_or(Unreadable::Malformed)
        })
        .map(|value| value as u64)
        .map_err(|why| why.describe(text, format_args!("a whole number from 1 to {most}")))
}

impl fmt::Display for Size {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}x{}", self.width, self.height)
    }
}

/// An exact point of the complex plane.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Point {
    pub re: Decimal,
    pub im: Decimal,
}

impl Point {
    pub fn to_f64(&self) -> [f64; 2] {
        [self.re.to_f64(), self.im.to_f64()]
    }

    /// In units of 2^−`bits`, rounded exactly, halves away from zero.
    pub fn to_last_places(&self, bits: u32) -> [f64; 2] {
        let one = Decimal::from(1 << bits);
        [&self.re, &self.im].map(|part| {
            Ratio {
                numerator: &part.leading() * &one,
                denominator: 1.into(),
            }
            .round()
            .into()
        })
    }

    /// As [`Decimal::shortened`].
    pub fn shortened(&self, last_digit: i64) -> Self {
        Self {
            re: self.re.shortened(last_digit),
            im: self.im.shortened(last_digit),
        }
    }
}

/// Checks the `numbers` that were read from `text`.
pub(super) fn coordinates<const N: usize>(
    text: &str,
    numbers: Result<[Decimal; N], Unreadable>,
    example: &str,
) -> Result<[Decimal; N], String> {
    let numbers =
        numbers.map_err(|why| why.describe(text, format_args!("{N} numbers such as {example}")))?;
    if numbers
        .iter()
        .any(|number| number.to_wide().to_f64()[0].abs() > 1.000_001e100)
    {
        return Err(format!(
            "{} is too far away; coordinates lie within ±1e100",
            quoted(text)
        ));
    }
    Ok(numbers)
}

impl FromStr for Point {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        coordinates(text, notation::complex(text), "-0.75,0.1 or -0.75+0.1i")
            .map(|[re, im]| Self { re, im })
    }
}

impl fmt::Display for Point {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{},{}", self.re, self.im)
    }
}
