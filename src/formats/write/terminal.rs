//! A picture as text: each character covers two pixels, one above the other.

use crate::error::{Error, Result};
use std::io::{ErrorKind, IsTerminal, Write, stdout};

/// From dark to light.
const RAMP: &[u8] = b" .:-=+*#%@";

fn wants_color() -> bool {
    // Windows' classic console shows escapes as text until it is asked not to, and old ones refuse.
    let obeys_escapes = || anstyle_query::windows::enable_ansi_colors().unwrap_or(true);
    let is_dumb = std::env::var_os("TERM").is_some_and(|kind| kind == "dumb");
    stdout().is_terminal() && !anstyle_query::no_color() && !is_dumb && obeys_escapes()
}

pub(super) fn draw(rgb: &[u8], width: usize) -> Result<()> {
    match stdout().write_all(text(rgb.as_chunks().0, width, wants_color()).as_bytes()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(Error::System(format!(
            "cannot write to standard output: {cause}"
        ))),
        _ => Ok(()),
    }
}

fn text(pixels: &[[u8; 3]], width: usize, in_color: bool) -> String {
    let cell = |upper: [u8; 3], lower: Option<[u8; 3]>| {
        let code = |layer: u8, [r, g, b]: [u8; 3]| format!("\x1b[{layer};2;{r};{g};{b}m");
        if in_color {
            return format!(
                "{}{}▀",
                code(38, upper),
                lower.map(|lower| code(48, lower)).unwrap_or_default()
            );
        }
        let luma =
            |[r, g, b]: [u8; 3]| 0.21 * f32::from(r) + 0.72 * f32::from(g) + 0.07 * f32::from(b);
        // The root spreads the ramp over the dark tones that most of a picture has.
        let level = ((luma(upper) + luma(lower.unwrap_or(upper))) / 512.0).sqrt();
        char::from(RAMP[(level * RAMP.len() as f32) as usize]).to_string()
    };
    let line = |rows: &[[u8; 3]]| {
        let cells: String = (0..width)
            .map(|x| cell(rows[x], rows.get(width + x).copied()))
            .collect();
        cells + if in_color { "\x1b[0m\n" } else { "\n" }
    };
    pixels.chunks(2 * width).map(line).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn two_rows_make_a_line() {
        let pixels = [[255; 3], [0; 3], [255; 3], [0, 0, 1], [9, 8, 7], [0; 3]];
        assert_eq!(super::text(&pixels, 2, false), "@ \n. \n");
        assert_eq!(
            super::text(&pixels[2..5], 1, true),
            "\x1b[38;2;255;255;255m\x1b[48;2;0;0;1m▀\x1b[0m\n\x1b[38;2;9;8;7m▀\x1b[0m\n"
        );
    }
}
