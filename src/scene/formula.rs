//! A formula as users write it: lines that take turns, each a name or a list of operations.

use crate::error::quoted;
use std::{fmt, str::FromStr};

/// These keep a shader small, and a line's power of a mantissa within `f32`.
const MOST_LINES: usize = 32;
const MOST_OPERATIONS: usize = 24;
pub(crate) const MOST_FOLDS: usize = 8;
const HIGHEST_DEGREE: u32 = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    AbsX,
    AbsY,
    NegX,
    NegY,
    Square,
    Store,
    /// By the stored z, which at first is the z that the line began with.
    Multiply,
    /// The bits of an `f32` angle in degrees.
    Rotate(u32),
}

use Operation::{AbsX, AbsY, Multiply, NegX, NegY, Rotate, Square, Store};

const WORDS: [(&str, Operation); 7] = [
    ("absx", AbsX),
    ("absy", AbsY),
    ("negx", NegX),
    ("negy", NegY),
    ("sqr", Square),
    ("store", Store),
    ("mul", Multiply),
];

/// A line that has a name: what comes before the power and after it, and where its set lies at power 2.
#[derive(Debug, PartialEq)]
pub(crate) struct Named {
    pub name: &'static str,
    before: &'static [Operation],
    after: &'static [Operation],
    pub center: [f64; 2],
    /// It is the right way up with the imaginary axis pointing down.
    pub flips: bool,
}

#[rustfmt::skip]
pub(crate) const NAMED: &[Named] = &[
    Named { name: "mandelbrot", before: &[], after: &[], center: [-0.75, 0.0], flips: false },
    Named { name: "tricorn", before: &[NegY], after: &[], center: [-0.4, 0.0], flips: false },
    Named { name: "burning-ship", before: &[AbsX, AbsY], after: &[], center: [-0.45, -0.5], flips: true },
    Named { name: "celtic", before: &[], after: &[AbsX], center: [-0.8, 0.0], flips: false },
    Named { name: "buffalo", before: &[], after: &[AbsX, AbsY], center: [-0.7, -0.6], flips: true },
];

#[derive(Debug, Clone, PartialEq)]
enum Line {
    Named(&'static Named),
    /// Without the `add` that ends them.
    Operations(Vec<Operation>),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Formula(Vec<Line>);

/// The operations that raise z to `power`.
pub(crate) fn raising_to(power: u32) -> Vec<Operation> {
    let store = (!power.is_power_of_two()).then_some(Store);
    let by_bit = |bit: u32| {
        [Square]
            .into_iter()
            .chain((power >> bit & 1 == 1).then_some(Multiply))
    };
    store
        .into_iter()
        .chain((0..power.ilog2()).rev().flat_map(by_bit))
        .collect()
}

/// The degree in z of the value after each operation.
pub(crate) fn degrees(operations: &[Operation]) -> impl Iterator<Item = u32> {
    operations
        .iter()
        .scan([1_u32; 2], |[degree, stored], operation| {
            match operation {
                Square => *degree = degree.saturating_mul(2),
                Multiply => *degree = degree.saturating_add(*stored),
                Store => *stored = *degree,
                _ => {}
            }
            Some(*degree)
        })
}

impl Operation {
    pub fn is_fold(self) -> bool {
        matches!(self, AbsX | AbsY)
    }
}

impl Default for Formula {
    fn default() -> Self {
        Self(vec![Line::Named(&NAMED[0])])
    }
}

impl Formula {
    /// Each line's operations, without its `add`. `power` is for the named ones.
    pub fn lines(&self, power: u32) -> Vec<Vec<Operation>> {
        let operations = |line: &Line| match line {
            Line::Named(named) => [named.before, &raising_to(power), named.after].concat(),
            Line::Operations(operations) => operations.clone(),
        };
        self.0.iter().map(operations).collect()
    }

    /// Its name, if it is one named line.
    pub fn named(&self) -> Option<&'static Named> {
        match self.0[..] {
            [Line::Named(named)] => Some(named),
            _ => None,
        }
    }
}

fn operation(word: &str) -> Result<Operation, String> {
    let angle = word
        .strip_prefix("rot{")
        .and_then(|rest| rest.strip_suffix('}')?.parse::<f32>().ok());
    let by_word = WORDS
        .iter()
        .find(|(known, _)| *known == word)
        .map(|&(_, operation)| operation);
    by_word
        .or(angle
            .filter(|angle| angle.abs() <= 1e6)
            .map(|angle| Rotate(angle.to_bits())))
        .ok_or_else(|| {
            let names: Vec<&str> = NAMED.iter().map(|named| named.name).collect();
            let words = WORDS.map(|(word, _)| word);
            format!(
                "{} is neither a name ({}) nor an operation ({}, rot{{DEG}}, add)",
                quoted(word),
                names.join(", "),
                words.join(", ")
            )
        })
}

/// `words` are a line's, up to its `add`.
fn line(words: &[&str]) -> Result<Line, String> {
    let text = || quoted(&words.join(" "));
    if let Some(named) = NAMED.iter().find(|named| words == [named.name]) {
        return Ok(Line::Named(named));
    }
    let steps = words.strip_suffix(&["add"]).unwrap_or(words);
    let operations: Vec<Operation> = steps
        .iter()
        .copied()
        .map(operation)
        .collect::<Result<_, _>>()?;
    let folds = operations
        .iter()
        .filter(|operation| operation.is_fold())
        .count();
    match degrees(&operations).last().unwrap_or(1) {
        _ if steps.len() == words.len() => Err(format!("{} must end with add", text())),
        _ if operations.len() > MOST_OPERATIONS || folds > MOST_FOLDS => Err(format!(
            "a line has at most {MOST_OPERATIONS} operations before its add, {MOST_FOLDS} of them absx or absy"
        )),
        2..=HIGHEST_DEGREE => Ok(Line::Operations(operations)),
        degree => Err(format!(
            "{} raises z to the power {degree}, which is not from 2 to {HIGHEST_DEGREE}",
            text()
        )),
    }
}

impl FromStr for Formula {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.to_ascii_lowercase();
        let mut lines = Vec::new();
        for part in lower.split(',') {
            let words: Vec<&str> = part.split_whitespace().collect();
            if words.is_empty() {
                return Err("a line is empty".into());
            }
            for words in words.split_inclusive(|&word| word == "add") {
                lines.push(line(words)?);
            }
            if lines.len() > MOST_LINES {
                return Err(format!("a formula has at most {MOST_LINES} lines"));
            }
        }
        Ok(Self(lines))
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self, WORDS.iter().find(|(_, operation)| operation == self)) {
            (Rotate(bits), _) => write!(out, "rot{{{}}}", f32::from_bits(*bits)),
            (_, found) => out.write_str(found.map_or("", |(word, _)| word)),
        }
    }
}

/// A line of operations as it is written.
pub(crate) fn line_text(operations: &[Operation]) -> String {
    operations
        .iter()
        .map(|operation| format!("{operation} "))
        .chain(["add".into()])
        .collect()
}

impl fmt::Display for Formula {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = |line: &Line| match line {
            Line::Named(named) => named.name.to_owned(),
            Line::Operations(operations) => line_text(operations),
        };
        out.write_str(&self.0.iter().map(text).collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_power_is_raised_to() {
        for power in 2..=16 {
            assert_eq!(degrees(&raising_to(power)).last(), Some(power));
        }
    }

    #[test]
    fn formulas_are_written_as_they_are_read() {
        let formula: Formula = " Celtic, store SQR mul add  sqr rot{-1.5} add"
            .parse()
            .unwrap();
        assert_eq!(
            formula.to_string(),
            "celtic,store sqr mul add,sqr rot{-1.5} add"
        );
    }

    #[test]
    fn bad_formulas_are_refused_with_their_cause() {
        for (text, words) in [
            ("sqr sqr", "must end with add"),
            ("absx add", "the power 1"),
            ("sqr sqr sqr sqr sqr sqr add", "the power 64"),
            ("ship", "burning-ship"),
            ("sqr rot{inf} add", "rot{inf}"),
            ("celtic,", "empty"),
            (&"sqr add ".repeat(33), "at most 32 lines"),
            (&format!("{}sqr add", "negx ".repeat(24)), "at most 24"),
        ] {
            assert!(
                text.parse::<Formula>().unwrap_err().contains(words),
                "{text}"
            );
        }
    }
}
