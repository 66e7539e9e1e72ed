//! A palette as a table, interpolated in Oklab (Björn Ottosson, 2020).

use super::srgb::{Linear, decode, encode_row};
use crate::{
    field::Depth,
    scene::{Palette, Rgb},
};

/// The length of a palette with positioned stops, where a colouring wants distinct colours.
const STEPS: usize = 48;
const LONGEST_TABLE: usize = 1 << 16;

type Matrix = [[f64; 3]; 3];
const RGB_TO_CONES: Matrix = [
    [0.412_221_470_8, 0.536_332_536_3, 0.051_445_992_9],
    [0.211_903_498_2, 0.680_699_545_1, 0.107_396_956_6],
    [0.088_302_461_9, 0.281_718_837_6, 0.629_978_700_5],
];
const CONES_TO_LAB: Matrix = [
    [0.210_454_255_3, 0.793_617_785_0, -0.004_072_046_8],
    [1.977_998_495_1, -2.428_592_205_0, 0.450_593_709_9],
    [0.025_904_037_1, 0.782_771_766_2, -0.808_675_766_0],
];
const LAB_TO_CONES: Matrix = [
    [1.0, 0.396_337_777_4, 0.215_803_757_3],
    [1.0, -0.105_561_345_8, -0.063_854_172_8],
    [1.0, -0.089_484_177_5, -1.291_485_548_0],
];
const CONES_TO_RGB: Matrix = [
    [4.076_741_662_1, -3.307_711_591_3, 0.230_969_929_2],
    [-1.268_438_004_6, 2.609_757_401_1, -0.341_319_396_5],
    [-0.004_196_086_3, -0.703_418_614_7, 1.707_614_701_0],
];

fn transform(matrix: &Matrix, [a, b, c]: [f64; 3]) -> [f64; 3] {
    matrix.map(|row| row[0] * a + row[1] * b + row[2] * c)
}

fn to_oklab(color: Rgb) -> [f64; 3] {
    let [r, g, b, _] = decode(color).map(|channel| f64::from(channel) / 65535.0);
    transform(
        &CONES_TO_LAB,
        transform(&RGB_TO_CONES, [r, g, b]).map(libm::cbrt),
    )
}

fn from_oklab(lab: [f64; 3]) -> Linear {
    let cones = transform(&LAB_TO_CONES, lab).map(|root| root * root * root);
    let [r, g, b] = transform(&CONES_TO_RGB, cones).map(|channel| (channel * 65535.0 + 0.5) as u16);
    [r, g, b, 0]
}

#[derive(Debug, Clone)]
pub(crate) struct Gradient {
    /// One turn round the palette. Its length is a power of two.
    pub table: Vec<Linear>,
    /// The palette as distinct colours.
    pub steps: Vec<Linear>,
    /// Where its lightest stop is.
    pub lightest: f64,
}

impl Gradient {
    pub fn new(palette: &Palette) -> Self {
        Self::for_depth(palette, Depth::Eight)
    }

    /// With a table so fine that its steps do not show at this depth.
    pub fn for_depth(palette: &Palette, depth: Depth) -> Self {
        let stops: Vec<(f64, [f64; 3])> = palette
            .stops()
            .map(|(position, color)| (position, to_oklab(color)))
            .collect();
        let count = stops.len() as isize;
        let stop = |index: isize| {
            let (position, lab) = stops[index.rem_euclid(count) as usize];
            (position + index.div_euclid(count) as f64, lab)
        };
        // Harmonic-mean tangents round the corners, which would show as lines, and never overshoot.
        let tangent = |index: isize, part: usize| {
            let slope = |a: (f64, [f64; 3]), b: (f64, [f64; 3])| {
                (b.1[part] - a.1[part]) / (b.0 - a.0).max(1e-9)
            };
            let before = slope(stop(index - 1), stop(index));
            let after = slope(stop(index), stop(index + 1));
            if before * after > 0.0 {
                2.0 * before * after / (before + after)
            } else {
                0.0
            }
        };
        let len = match depth {
            Depth::Eight => (stops.len() * 256)
                .next_power_of_two()
                .clamp(4096, LONGEST_TABLE),
            Depth::Sixteen => LONGEST_TABLE,
        };
        let mut table = Vec::with_capacity(len);
        for index in -1..count {
            let (from, a) = stop(index);
            let (to, b) = stop(index + 1);
            let slopes = [0, 1, 2].map(|part| {
                [tangent(index, part), tangent(index + 1, part)].map(|slope| slope * (to - from))
            });
            while table.len() < len && (table.len() as f64) < to * len as f64 {
                let t = (table.len() as f64 / len as f64 - from) / (to - from);
                table.push(from_oklab([0, 1, 2].map(|part| {
                    let bend = t * (1.0 - t) * (slopes[part][0] * (1.0 - t) - slopes[part][1] * t);
                    a[part] + (b[part] - a[part]) * t * t * (3.0 - 2.0 * t) + bend
                })));
            }
        }
        let steps = match palette.listed() {
            Some(colors) => colors.iter().copied().map(decode).collect(),
            None => (0..STEPS).map(|step| table[step * len / STEPS]).collect(),
        };
        let lightest = stops
            .iter()
            .max_by(|a, b| a.1[0].total_cmp(&b.1[0]))
            .map_or(0.0, |stop| stop.0);
        Self {
            table,
            steps,
            lightest,
        }
    }

    /// The palette as distinct colours.
    pub fn colors(&self) -> Vec<Rgb> {
        self.steps.iter().copied().map(to_rgb).collect()
    }

    /// The colour this far round the palette, from 0 to 1.
    pub fn at(&self, position: f64) -> Rgb {
        let entry = (position * self.table.len() as f64).round() as usize;
        to_rgb(self.table[entry % self.table.len()])
    }
}

pub(crate) fn lightness(color: Rgb) -> f64 {
    to_oklab(color)[0]
}

/// The colour that seems `share` of the way from one to another.
pub(crate) fn blend_colors(from: Rgb, to: Rgb, share: f64) -> Rgb {
    if from == to {
        return to;
    }
    let [from, to] = [from, to].map(to_oklab);
    to_rgb(from_oklab(
        [0, 1, 2].map(|part| from[part] + (to[part] - from[part]) * share),
    ))
}

fn to_rgb(color: Linear) -> Rgb {
    let mut bytes = [0; 3];
    encode_row::<3>(&[color], None, &mut bytes);
    Rgb(bytes)
}

/// A palette that goes from dark through one family of hues to light, and back through another. Its
/// steady rise and fall in lightness is what shows a picture's shapes.
pub(crate) fn random_palette(seed: u64) -> Palette {
    /// Each stop's position, lightness and chroma in Oklab, and how far it is along its family of hues.
    const STOPS: [(f64, f64, f64, f64); 7] = [
        (0.0, 0.14, 0.04, 0.0),
        (0.16, 0.38, 0.12, 0.3),
        (0.33, 0.66, 0.15, 0.7),
        (0.5, 0.96, 0.03, 1.0),
        (0.63, 0.8, 0.14, 0.0),
        (0.76, 0.56, 0.16, 0.5),
        (0.88, 0.32, 0.1, 1.0),
    ];
    let chance = |draw: u64| {
        let mut hasher = std::hash::DefaultHasher::new();
        std::hash::Hash::hash(&[seed, draw], &mut hasher);
        std::hash::Hasher::finish(&hasher) as f64 / u64::MAX as f64
    };
    let first_hue = chance(0);
    let second_hue = first_hue + 0.25 + 0.5 * chance(1);
    let drift = |draw: u64| 0.4 * (chance(draw) - 0.5);
    let vividness = 0.7 + 0.45 * chance(4);
    let stop = |(position, lightness, chroma, along): (f64, f64, f64, f64)| {
        let hue = if position <= 0.5 {
            first_hue + along * drift(2)
        } else {
            second_hue + along * drift(3)
        };
        let (sin, cos) = libm::sincos(hue * std::f64::consts::TAU);
        let chroma = chroma * vividness;
        (
            position,
            to_rgb(from_oklab([lightness, chroma * cos, chroma * sin])),
        )
    };
    Palette::from_placed(STOPS.map(stop).to_vec()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gradient_passes_through_its_stops() {
        let gradient = Gradient::new(&"#102030@0.25,#ff8000@0.5,#ffffff@1".parse().unwrap());
        let colors = gradient.colors();
        assert_eq!(
            [colors[0], colors[12], colors[24]],
            [Rgb([255; 3]), Rgb([16, 32, 48]), Rgb([255, 128, 0])]
        );
        assert_eq!(gradient.table.len(), 4096);
    }

    #[test]
    fn the_middle_of_black_and_white_is_perceptual() {
        assert_eq!(
            Gradient::new(&"grey".parse().unwrap()).colors()[12],
            Rgb([99; 3])
        );
    }
}
