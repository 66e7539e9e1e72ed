//! XaoS's position files (`.xpf`).

use super::{
    Opened, other_fractal,
    text::{decimal, number},
};
use crate::{
    error::{Result, bad_input, quoted},
    scene::Palette,
};

/// XaoS blends from one of a palette's colours to the next in this many iterations.
const ITERATIONS_A_COLOR: usize = 8;

/// `(name arguments…)`
struct Command {
    line: usize,
    words: Vec<String>,
}

fn commands(text: &str) -> Result<Vec<Command>> {
    let mut commands = Vec::new();
    let mut open = None::<(usize, String)>;
    let mut in_text = false;
    for (line, text) in (1..).zip(text.lines()) {
        let mut letters = text.chars().chain([' ']);
        while let Some(letter) = letters.next() {
            match (letter, &mut open) {
                ('\\', _) if in_text => drop(letters.next()),
                ('"', Some((_, words))) => {
                    in_text = !in_text;
                    words.push(' ');
                }
                (_, Some((_, words))) if in_text => words.push(letter),
                (';', _) => letters = "".chars().chain([' ']),
                ('(', None) => open = Some((line, String::new())),
                (')', Some((line, words))) => {
                    commands.push(Command {
                        line: *line,
                        words: words.split_whitespace().map(str::to_lowercase).collect(),
                    });
                    open = None;
                }
                ('(', Some((line, _))) => {
                    return Err(bad_input!("line {line}: this command is never closed"));
                }
                (_, Some((_, words))) => words.push(letter),
                (_, None) if letter.is_whitespace() => {}
                (_, None) => {
                    return Err(bad_input!(
                        "line {line}: {} is not a XaoS command in brackets",
                        quoted(text)
                    ));
                }
            }
        }
    }
    open.map_or(Ok(commands), |(line, _)| {
        Err(bad_input!("line {line}: this command is never closed"))
    })
}

/// What the commands so far add up to, beside the scene. An unsupported choice may yet be undone.
#[derive(Default)]
struct State {
    formula: Option<(usize, String)>,
    plane: Option<(usize, String)>,
    perturbation: Option<(usize, String)>,
    is_julia: bool,
    seed: Option<(usize, String)>,
}

/// Each formula's name there and here, its power, and the middle of its first view.
const FORMULAS: [(&str, &str, &str, &str); 7] = [
    ("mandel", "mandelbrot", "2", "-0.75,0"),
    ("mandel3", "mandelbrot", "3", "0,0"),
    ("mandel4", "mandelbrot", "4", "0,0"),
    ("mandel5", "mandelbrot", "5", "0,0"),
    ("mandel6", "mandelbrot", "6", "0,0"),
    ("mandel9", "mandelbrot", "9", "0,0"),
    ("mbar", "tricorn", "2", "0,0"),
];

fn reset_view(
    opened: &mut Opened,
    (_, formula, power, center): (&str, &str, &str, &str),
) -> Result<()> {
    opened
        .scene
        .apply(&[
            ("formula", formula),
            ("power", power),
            ("center", center),
            (
                "span",
                if formula == "tricorn" {
                    "2.5,3.5"
                } else {
                    "2.5,2.5"
                },
            ),
            ("rotate", "0"),
            ("flip", "true"),
        ])
        .map_err(|(_, error)| error)
}

fn palette_of(line: usize, colors: &[&str]) -> Result<Palette> {
    let colors: Result<_, String> = colors.iter().map(|color| color.parse()).collect();
    colors
        .and_then(Palette::from_colors)
        .map_err(|why| bad_input!("line {line}: palettecolors: {why}"))
}

/// The last `(palettecolors …)`, whatever fractal the file shows.
pub(super) fn parse_palette(text: &str) -> Result<Palette> {
    for Command { line, words } in commands(text)?.into_iter().rev() {
        if let ["palettecolors", colors @ ..] =
            &words.iter().map(String::as_str).collect::<Vec<_>>()[..]
        {
            return palette_of(line, colors);
        }
    }
    Err(bad_input!(
        "it has no (palettecolors …); XaoS's random palettes are not read"
    ))
}

pub(super) fn parse(text: &str) -> Result<Opened> {
    let mut opened = Opened::default();
    let mut state = State::default();
    let mut is_position = false;
    let start = Command {
        line: 0,
        words: vec!["initstate".into()],
    };
    for Command { line, words } in std::iter::once(start).chain(commands(text)?) {
        let pair = |name: &str, re: &str, im: &str| {
            Ok::<_, crate::Error>(format!(
                "{},{}",
                decimal(line, name, re)?,
                decimal(line, name, im)?
            ))
        };
        match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["initstate"] => {
                state = State::default();
                opened.set(line, "initstate", "iterations", "170")?;
                reset_view(&mut opened, FORMULAS[0])?;
            }
            ["formula", name] => {
                let name = name.trim_start_matches('\'');
                let known = FORMULAS.into_iter().find(|formula| formula.0 == name);
                state.formula = known
                    .is_none()
                    .then(|| (line, format!("the formula {}", quoted(name))));
                reset_view(&mut opened, known.unwrap_or(FORMULAS[0]))?;
            }
            [name @ ("view" | "animateview"), re, im, width, height] => {
                opened.set(line, name, "center", &pair(name, re, im)?)?;
                opened.set(line, name, "span", &pair(name, width, height)?)?;
            }
            ["angle", degrees] => opened.set(
                line,
                "angle",
                "rotate",
                &(-number(line, "angle", degrees)?).to_string(),
            )?,
            ["palettecolors", ref colors @ ..] => {
                opened.scene.look.palette = palette_of(line, colors)?;
                opened.set(line, "palettecolors", "coloring", "cyclic")?;
                opened.scene.look.density = 1024.0 / (colors.len() * ITERATIONS_A_COLOR) as f64;
                continue;
            }
            ["palette" | "defaultpalette", ..] => {
                opened.scene.look = crate::Scene::new().look;
                continue;
            }
            ["maxiter", limit] => opened.set(line, "maxiter", "iterations", limit)?,
            ["julia", switch @ ("#t" | "#f")] => state.is_julia = switch == "#t",
            ["juliaseed", re, im] => state.seed = Some((line, pair("juliaseed", re, im)?)),
            ["plane", plane] => {
                state.plane =
                    (number(line, "plane", plane)? != 0.0).then(|| (line, format!("plane {plane}")))
            }
            ["perturbation", re, im] => {
                state.perturbation = Some((line, pair("perturbation", re, im)?));
            }
            [
                name @ ("formula" | "view" | "angle" | "maxiter" | "julia" | "juliaseed" | "plane"),
                ..,
            ] => {
                return Err(bad_input!("line {line}: {name} has the wrong arguments"));
            }
            _ => continue,
        }
        is_position |= line > 0;
    }
    if let Some((line, what)) = state.formula.or(state.plane) {
        return Err(other_fractal(line, what));
    }
    if state.is_julia {
        let (line, seed) = state.seed.unwrap_or((0, "0,0".into()));
        opened.set(line, "juliaseed", "julia", &seed)?;
    } else if let Some((line, start)) = state.perturbation {
        opened.set(line, "perturbation", "start", &start)?;
    }
    if is_position {
        Ok(opened)
    } else {
        Err(bad_input!("it has no view, so it is not a XaoS position"))
    }
}
