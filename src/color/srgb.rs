//! Between sRGB and linear light.

use crate::scene::Rgb;
use std::sync::{Arc, LazyLock};

/// Red, green and blue in linear light, 65535 being full. The fourth value only pads.
pub(crate) type Linear = [u16; 4];

static DECODED: LazyLock<[u16; 256]> = LazyLock::new(|| {
    std::array::from_fn(|code| {
        let value = code as f64 / 255.0;
        let light = if value <= 0.04045 {
            value / 12.92
        } else {
            libm::pow((value + 0.055) / 1.055, 2.4)
        };
        (light * 65535.0).round() as u16
    })
});

/// The sRGB code of each linear value, in 256ths. It undoes `DECODED` exactly.
static ENCODED: LazyLock<Arc<[u16; 65536]>> = LazyLock::new(|| {
    let mut table = Box::new([255 << 8; 65536]);
    for (code, pair) in DECODED.windows(2).enumerate() {
        let low = usize::from(pair[0]);
        let high = usize::from(pair[1]);
        let slope = (256 << 16) / (high - low);
        for (above, entry) in table[low..high].iter_mut().enumerate() {
            *entry = ((code << 8) + ((above * slope) >> 16)) as u16;
        }
    }
    table.into()
});

pub(crate) fn srgb_table() -> &'static Arc<[u16; 65536]> {
    &ENCODED
}

pub(crate) fn decode(Rgb([r, g, b]): Rgb) -> Linear {
    [
        DECODED[usize::from(r)],
        DECODED[usize::from(g)],
        DECODED[usize::from(b)],
        0,
    ]
}

/// sRGB codes in 256ths.
#[inline]
pub(crate) fn perceived([r, g, b, _]: Linear) -> [u16; 3] {
    let table = &**ENCODED;
    [
        table[usize::from(r)],
        table[usize::from(g)],
        table[usize::from(b)],
    ]
}

/// What to add to four neighbouring codes, in 256ths, before they are cut to whole ones. In a
/// dithered row, an ordered pattern of less than one level hides the steps of slow gradients.
pub(crate) fn dither_thresholds(dither_row: Option<u32>) -> [u8; 4] {
    const BAYER: [[u8; 4]; 4] = [[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]];
    dither_row.map_or([128; 4], |row| {
        BAYER[row as usize % 4].map(|rank| rank * 16 + 8)
    })
}

/// Writes a row as 8-bit sRGB, `N` bytes a pixel.
pub(crate) fn encode_row<const N: usize>(
    colors: &[Linear],
    dither_row: Option<u32>,
    bytes: &mut [u8],
) {
    let thresholds = dither_thresholds(dither_row).map(u16::from);
    let table = &**ENCODED;
    for (x, (pixel, color)) in bytes
        .as_chunks_mut::<N>()
        .0
        .iter_mut()
        .zip(colors)
        .enumerate()
    {
        for channel in 0..3 {
            pixel[channel] = ((table[usize::from(color[channel])] + thresholds[x % 4]) >> 8) as u8;
        }
    }
}

/// Appends a row as 16-bit sRGB, high bytes first.
pub(crate) fn encode_wide_row(colors: &[Linear], bytes: &mut Vec<u8>) {
    // 255 in 256ths must become 65,535.
    let widened = |code: u16| (code + (code >> 8)).to_be_bytes();
    bytes.extend(
        colors
            .iter()
            .flat_map(|&color| perceived(color))
            .flat_map(widened),
    );
}

/// Samples added up in linear light. The fourth value counts them.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sum([u32; 4]);

impl Sum {
    #[inline]
    pub fn add(&mut self, [r, g, b, _]: Linear) {
        for (sum, value) in self.0.iter_mut().zip([r, g, b, 1]) {
            *sum += u32::from(value);
        }
    }

    #[inline]
    pub fn mean(&self) -> Linear {
        let count = self.0[3].max(1);
        let mean = |channel: usize| ((self.0[channel] + count / 2) / count) as u16;
        [mean(0), mean(1), mean(2), 0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_colours_survive_encoding_and_dither() {
        for code in 0..=255 {
            for row in [None, Some(0), Some(3)] {
                let mut bytes = [0; 12];
                encode_row::<3>(&[decode(Rgb([code; 3])); 4], row, &mut bytes);
                assert_eq!(bytes, [code; 12]);
            }
        }
    }

    #[test]
    fn black_and_white_average_in_linear_light() {
        let mut sum = Sum::default();
        let mut bytes = [0; 3];
        [0, 255]
            .into_iter()
            .for_each(|code| sum.add(decode(Rgb([code; 3]))));
        encode_row::<3>(&[sum.mean()], None, &mut bytes);
        assert_eq!(bytes, [188; 3]);
    }

    #[test]
    fn dither_keeps_levels_between_codes() {
        let between = [DECODED[100] + (DECODED[101] - DECODED[100]) / 4 + 1; 4];
        let mut total = 0;
        for row in 0..4 {
            let mut bytes = [0; 12];
            encode_row::<3>(&[between; 4], Some(row), &mut bytes);
            total += bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
        }
        assert_eq!(total, 48 * 100 + 12);
    }
}
