//! Fractint's palettes: `.map` files, and the `colors` of an entry.

use super::Entry;
use crate::{
    error::{Result, bad_input, quoted},
    formats::{Opened, read_text},
    scene::{Palette, Rgb},
};
use std::path::{Path, PathBuf};

pub(super) const PALETTE_LENGTH: usize = 256;
/// The level of the entries that `colors` leaves out.
const UNSET: u8 = 40;

pub(in crate::formats::read) fn parse_map(text: &str) -> Result<Palette> {
    let color = |(line, text): (usize, &str)| {
        let mut words = text
            .split(|letter: char| letter.is_whitespace() || letter == ',')
            .filter(|word| !word.is_empty());
        let mut channel = |is_last: bool| {
            let word = words.next()?;
            // A comment may follow the last number with no space.
            word.split(|letter: char| is_last && !letter.is_ascii_digit())
                .next()?
                .parse()
                .ok()
        };
        let color = (|| Some(Rgb([channel(false)?, channel(false)?, channel(true)?])))();
        color.ok_or_else(|| {
            bad_input!(
                "line {line}: {} is not three numbers from 0 to 255",
                quoted(text)
            )
        })
    };
    let lines = (1..)
        .zip(text.lines())
        .filter(|(_, text)| !text.trim().is_empty() && !text.trim_start().starts_with([';', '#']));
    Palette::from_colors(
        lines
            .take(PALETTE_LENGTH)
            .map(color)
            .collect::<Result<_>>()?,
    )
    .map_err(crate::Error::Input)
}

/// All the colours of the entry, if it has any that can be found.
pub(super) fn read(
    entry: &Entry,
    folder: Option<&Path>,
    opened: &mut Opened,
) -> Result<Option<Vec<Rgb>>> {
    let (line, name) = match (entry.get("colors"), entry.get("map")) {
        (Some((line, value)), _) => match value.strip_prefix('@') {
            Some(name) => (line, name),
            None => {
                let refusal = || {
                    bad_input!(
                        "line {line}: colors: {} is not a Fractint palette",
                        quoted(value)
                    )
                };
                return decode(value).map(Some).ok_or_else(refusal);
            }
        },
        (None, Some(named)) => named,
        (None, None) => return Ok(None),
    };
    let Some(path) = folder.and_then(|folder| find_beside(folder, name)) else {
        let name = quoted(name);
        opened.warnings.push(format!(
            "line {line}: the palette {name} is not beside the file, so the colours differ"
        ));
        return Ok(None);
    };
    let palette = parse_map(&read_text(&path)?).map_err(|error| error.at(path.display()))?;
    Ok(palette.listed().map(|colors| {
        colors
            .iter()
            .copied()
            .cycle()
            .take(PALETTE_LENGTH)
            .collect()
    }))
}

/// DOS knew no letter case, and `.map` may be left out. Only the folder's own files are considered,
/// whatever path the name holds.
fn find_beside(folder: &Path, name: &str) -> Option<PathBuf> {
    let name = name.rsplit(['/', '\\']).next()?;
    let find = |name: &str| {
        let mut paths = Path::new(".")
            .join(folder)
            .read_dir()
            .ok()?
            .flatten()
            .map(|file| file.path());
        paths.find(|path| {
            path.is_file()
                && path
                    .file_name()
                    .is_some_and(|found| found.eq_ignore_ascii_case(name))
        })
    };
    find(name).or_else(|| find(&format!("{name}.map")))
}

/// A colour is three letters of six bits each, or `#RRGGBB`. `<n>` stands for n colours blended
/// between its neighbours.
fn decode(mut text: &str) -> Option<Vec<Rgb>> {
    let has_eight_bits = text.contains('#');
    let mut colors: Vec<[u8; 3]> = Vec::new();
    let mut between = 0;
    while !text.is_empty() && colors.len() < PALETTE_LENGTH {
        if let Some(rest) = text.strip_prefix('<') {
            let count;
            (count, text) = rest.split_once('>')?;
            between = u32::from(count.parse::<u8>().ok()?);
            continue;
        }
        let written;
        (written, text) = text.split_at_checked(if text.starts_with('#') { 7 } else { 3 })?;
        let color = match *written.as_bytes() {
            [r, g, b] => [six_bits(r)?, six_bits(g)?, six_bits(b)?],
            _ => written.parse::<Rgb>().ok()?.0,
        };
        let previous = if between > 0 { *colors.last()? } else { color };
        let steps = std::mem::take(&mut between) + 1;
        let blend = |step: u32, i: usize| {
            u32::from(previous[i]) * (steps - step) + u32::from(color[i]) * step
        };
        colors.extend(
            (1..=steps).map(|step| [0, 1, 2].map(|i| ((blend(step, i) + steps / 2) / steps) as u8)),
        );
    }
    if between > 0 || colors.is_empty() {
        return None;
    }
    colors.resize(PALETTE_LENGTH, [UNSET; 3]);
    let widen = |level: u8| {
        if has_eight_bits {
            level
        } else {
            level << 2 | level >> 4
        }
    };
    Some(
        colors
            .into_iter()
            .map(|color| Rgb(color.map(widen)))
            .collect(),
    )
}

fn six_bits(letter: u8) -> Option<u8> {
    match letter {
        b'0'..=b'9' => Some(letter - b'0'),
        b'A'..=b'Z' => Some(letter - b'A' + 10),
        b'_'..=b'z' => Some(letter - b'_' + 36),
        _ => None,
    }
}
