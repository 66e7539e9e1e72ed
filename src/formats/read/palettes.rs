//! Palettes from files: GIMP's `.gpl` and `.ggr`, Ultra Fractal's `.ugr`, and those of the programs whose
//! scenes are read beside this.

use super::{fractint, kfr, read_text, xaos};
use crate::{
    error::{Result, bad_input, quoted},
    formats::{SavedPalettes, expand_home, extension},
    scene::{Palette, Rgb},
};
use colorgrad::{Color, GimpGradient, Gradient};
use std::path::Path;

/// The extensions of the files that hold a palette and no scene.
pub(crate) const PALETTE_EXTENSIONS: [&str; 5] = ["map", "gpl", "ggr", "ugr", "kfp"];
/// A GIMP gradient has curves of its own, so it becomes this many stops.
const GIMP_STOPS: u16 = 256;
/// The positions round an Ultra Fractal gradient.
const UGR_LENGTH: i64 = 400;

/// The value of `palette`, with the name of a saved palette, or of a file relative to `folder`, replaced
/// by its colours. `FILE.ugr#NAME` picks one of a file's gradients.
pub(crate) fn palette_text(value: &str, folder: &Path) -> Result<String> {
    let (file, entry) = match value.to_ascii_lowercase().rfind(".ugr#") {
        Some(dot) => (&value[..dot + 4], Some(&value[dot + 5..])),
        None => (value, None),
    };
    let parse: &dyn Fn(&str) -> Result<Palette> = match extension(file.as_ref()).as_str() {
        "map" => &fractint::parse_map,
        "kfp" | "kfr" => &kfr::parse_palette,
        "gpl" => &parse_gpl,
        "ggr" => &parse_ggr,
        "ugr" => &|text| parse_ugr(text, entry),
        "xpf" => &xaos::parse_palette,
        _ if value.contains([',', '#']) || value.trim().parse::<Palette>().is_ok() => {
            return Ok(value.to_owned());
        }
        _ => {
            let saved = SavedPalettes::of_user().named(value.trim())?;
            return Ok(saved.map_or_else(|| value.to_owned(), |palette| palette.to_string()));
        }
    };
    let path = folder.join(expand_home(file));
    let palette =
        read_text(&path).and_then(|text| parse(&text).map_err(|error| error.at(path.display())));
    Ok(palette.map_err(|error| error.at("palette"))?.to_string())
}

/// The lines after the first, which must be `header`, each with its number. Blank lines are left out.
fn lines_after<'a>(text: &'a str, header: &str) -> Result<impl Iterator<Item = (usize, &'a str)>> {
    let mut lines = (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty());
    match lines.next() {
        Some((_, first)) if first.eq_ignore_ascii_case(header) => Ok(lines),
        _ => Err(bad_input!("line 1: it does not begin with \"{header}\"")),
    }
}

/// Lines of red, green, blue and a name, after some of `Key: value`.
pub(super) fn parse_gpl(text: &str) -> Result<Palette> {
    let is_color = |line: &str| {
        let is_setting = line.starts_with(char::is_alphabetic) && line.contains(':');
        !line.starts_with('#') && !is_setting
    };
    let color = |(number, line): (usize, &str)| {
        let mut parts = line.split_whitespace().map(|word| word.parse().ok());
        match [(); 3].map(|()| parts.next().flatten()) {
            [Some(r), Some(g), Some(b)] => Ok(Rgb([r, g, b])),
            _ => Err(bad_input!(
                "line {number}: {} is not three numbers from 0 to 255",
                quoted(line)
            )),
        }
    };
    let colors = lines_after(text, "GIMP Palette")?
        .filter(|(_, line)| is_color(line))
        .map(color);
    Palette::from_colors(colors.collect::<Result<_>>()?).map_err(|why| bad_input!("{why}"))
}

/// Opacity is passed over. The foreground is black and the background white, as when GIMP starts.
pub(super) fn parse_ggr(text: &str) -> Result<Palette> {
    let is_name = |line: &str| {
        line.get(..5)
            .is_some_and(|start| start.eq_ignore_ascii_case("name:"))
    };
    // Early files have no name, which the parser demands. So it gets the lines without theirs, and the
    // places that it reports are looked up here.
    let body: Vec<(usize, &str)> = lines_after(text, "GIMP Gradient")?
        .filter(|(_, line)| !is_name(line))
        .collect();
    let lines = ["GIMP Gradient", "Name:"]
        .into_iter()
        .chain(body.iter().map(|(_, line)| *line));
    let plain = lines.collect::<Vec<_>>().join("\n");
    let [black, white] = [0.0, 1.0].map(|level| Color::new(level, level, level, 1.0));
    let gradient = GimpGradient::new(plain.as_bytes(), &black, &white).map_err(|cause| {
        let said = cause.to_string();
        let (what, place) = said.split_once(" (line ").unwrap_or((&said, ""));
        let place = place.trim_end_matches(')').parse::<usize>().ok();
        let line = place
            .and_then(|place| body.get(place.checked_sub(3)?))
            .map_or(1, |(line, _)| *line);
        bad_input!("line {line}: this is not a GIMP gradient: {what}")
    })?;
    let color = |stop: u16| {
        let [r, g, b, _] = gradient
            .at(f32::from(stop) / f32::from(GIMP_STOPS - 1))
            .to_rgba8();
        Rgb([r, g, b])
    };
    Palette::from_colors((0..GIMP_STOPS).map(color).collect()).map_err(|why| bad_input!("{why}"))
}

/// Entries such as `name { gradient: title="…" index=0 color=255 … opacity: … }`. Without a `wanted`
/// name, the first is taken.
pub(super) fn parse_ugr(text: &str, wanted: Option<&str>) -> Result<Palette> {
    let mut names = Vec::new();
    let mut stops = None;
    let mut index = None;
    for (number, line) in (1..).zip(text.lines()) {
        // A title may hold anything.
        let line: String = line.split('"').step_by(2).collect();
        let mut line = line.split(';').next().unwrap_or_default();
        if let Some((name, rest)) = line.split_once('{') {
            let name = name.trim();
            let is_wanted = wanted.map_or(!name.eq_ignore_ascii_case("comment"), |wanted| {
                wanted.eq_ignore_ascii_case(name)
            });
            names.push(name.to_owned());
            stops = stops.or(is_wanted.then(Vec::new));
            line = rest;
        }
        let Some(stops) = &mut stops else { continue };
        for word in line
            .replace('}', " } ")
            .to_ascii_lowercase()
            .split_whitespace()
        {
            let whole = |value: &str| {
                value.parse::<i64>().map_err(|_| {
                    bad_input!("line {number}: {} is not a whole number", quoted(word))
                })
            };
            match word.split_once('=') {
                Some(("index", value)) => index = Some(whole(value)?),
                Some(("color", value)) => {
                    let index = index
                        .take()
                        .ok_or_else(|| bad_input!("line {number}: this color has no index"))?;
                    let [r, g, b, ..] = whole(value)?.to_le_bytes();
                    stops.push((
                        index.rem_euclid(UGR_LENGTH) as f64 / UGR_LENGTH as f64,
                        Rgb([r, g, b]),
                    ));
                }
                None if word == "}" => {
                    return Palette::from_placed(std::mem::take(stops))
                        .map_err(|why| bad_input!("line {number}: {why}"));
                }
                _ => {}
            }
        }
    }
    Err(match (stops, wanted) {
        (Some(_), _) => bad_input!("its gradient is never closed with }}"),
        (None, Some(wanted)) if !names.is_empty() => {
            names.truncate(50);
            bad_input!(
                "it has no gradient {}, but {}",
                quoted(wanted),
                names.join(", ")
            )
        }
        (None, _) => bad_input!("it holds no gradient"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const GGR: &str = "GIMP Gradient\nName: Two\n2\n0 0.125 0.5 0 0 0 1 1 1 1 1 0 0\n0.5 0.75 1 1 0 0 1 0 0 1 1 0 1 0 0\n";
    const UGR: &str = "comment {\n free text\n}\nblues {\ngradient:\n  title=\"a } index=9 ;\" smooth=yes\n  index=-100 color=16711680\n  \
                       index=100 color=33023\nopacity:\n  index=0 opacity=255\n}\nReds {\ngradient: INDEX=0 COLOR=255 }\n";

    #[test]
    fn each_format_gives_its_colours() {
        let gpl =
            "gimp palette\nName: Mine\nColumns: 2\n# note\n\n  0  16 32\tDeep: blue\n255 128 0\n";
        assert_eq!(parse_gpl(gpl).unwrap().to_string(), "#001020,#ff8000");
        assert_eq!(
            parse_ugr(UGR, None).unwrap().to_string(),
            "#ff8000@0.25,#0000ff@0.75"
        );
        assert_eq!(
            parse_ugr(UGR, Some("reds")).unwrap().to_string(),
            "#ff0000@0"
        );
        let xpf = "(initstate)\n(formula 'newton)\n(palettecolors \"001020\" \"FF8000\")";
        assert_eq!(
            xaos::parse_palette(xpf).unwrap().to_string(),
            "#001020,#ff8000"
        );
        for text in [GGR, &GGR.replace("Name: Two\n", "")] {
            let palette = parse_ggr(text).unwrap();
            let colors = palette.listed().unwrap();
            // The first midpoint lies at an eighth, and the second half goes round the hues by green.
            let expected = [[0; 3], [128; 3], [0, 255, 0], [0, 0, 255]];
            for (stop, expected) in [0, 32, 191, 255].into_iter().zip(expected) {
                assert!(
                    (0..3).all(|part| colors[stop].0[part].abs_diff(expected[part]) <= 2),
                    "{stop}: {}",
                    colors[stop]
                );
            }
        }
    }

    #[test]
    fn faults_are_named_with_their_line() {
        let outcomes = [
            (parse_gpl("GIMP Palette\n\n1 2 300"), "line 3"),
            (parse_gpl("JASC-PAL"), "GIMP Palette"),
            (parse_gpl("GIMP Palette\n"), "not 0"),
            (parse_ggr(&GGR.replace("0.75", "x")), "line 5"),
            (parse_ugr(&UGR.replace("33023", "red"), None), "line 8"),
            (parse_ugr(UGR, Some("greens")), "blues, Reds"),
            (parse_ugr("a { index=0 color=1", None), "never closed"),
            (xaos::parse_palette("(palettecolors \"12\")"), "line 1"),
        ];
        for (outcome, words) in outcomes {
            let error = outcome.unwrap_err().to_string();
            assert!(error.contains(words), "{error}");
        }
    }
}
