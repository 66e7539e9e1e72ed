//! WGSL for a formula's steps. It is made from the parsed operations, so no text of a user's is in it.

use crate::formula::{
    Arithmetic, Floats, Line, Perturbed, Program, Split, Tangents, WithTangents, apply, step,
};
use std::fmt::Write;

/// An arithmetic whose numbers are names in a shader. Each operation adds a statement.
#[derive(Default)]
struct Statements {
    text: String,
    count: usize,
}

impl Statements {
    fn name(&mut self, expression: std::fmt::Arguments<'_>) -> String {
        self.count += 1;
        let _ = write!(self.text, "let v{} = {expression}; ", self.count);
        format!("v{}", self.count)
    }
}

impl Arithmetic for Statements {
    type Real = String;

    fn plus(&mut self, a: &String, b: &String) -> String {
        self.name(format_args!("{a} + {b}"))
    }

    fn minus(&mut self, a: &String, b: &String) -> String {
        self.name(format_args!("{a} - {b}"))
    }

    fn times(&mut self, a: &String, b: &String) -> String {
        self.name(format_args!("{a} * {b}"))
    }

    fn scaled(&mut self, a: &String, factor: f32) -> String {
        // Shaders keep clear of subnormal numbers.
        let factor = if factor.is_normal() { factor } else { 0.0 };
        self.name(format_args!("{a} * {factor:e}f"))
    }

    fn negated(&mut self, a: &String) -> String {
        self.name(format_args!("-{a}"))
    }

    fn folded(&mut self, a: &String, _: usize) -> String {
        self.name(format_args!("abs({a})"))
    }
}

impl Floats for Statements {
    fn by_sign(&mut self, sign: &String, a: &String, b: &String) -> String {
        self.name(format_args!("select({b}, {a}, {sign} >= 0.0)"))
    }
}

fn parts(vector: &str) -> [String; 2] {
    ["x", "y"].map(|part| format!("{vector}.{part}"))
}

/// The values with the derivatives in the argument `t`.
fn with_tangents<V>([x, y]: [V; 2]) -> [Tangents<V, String>; 2] {
    [
        Tangents {
            value: x,
            by: parts("t"),
        },
        Tangents {
            value: y,
            by: parts("t.zw"),
        },
    ]
}

fn tangents_text<V>([x, y]: &[Tangents<V, String>; 2]) -> String {
    format!("vec4({}, {})", x.by.join(", "), y.by.join(", "))
}

/// A function that picks its body by the argument `line`. Lines that are alike share one.
fn by_line(
    program: &Program,
    head: &str,
    body: impl Fn(&Line, &mut Statements) -> String,
) -> String {
    let mut text = format!("fn {head} {{\n    switch line {{\n");
    for (first, line) in program
        .lines
        .iter()
        .enumerate()
        .filter(|(index, line)| !program.lines[..*index].contains(line))
    {
        let alike = (first..program.lines.len()).filter(|&index| program.lines[index] == *line);
        let selectors = if first == 0 {
            "default".into()
        } else {
            alike
                .map(|index| format!("{index}u"))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let mut statements = Statements::default();
        let result = body(line, &mut statements);
        let _ = writeln!(
            text,
            "        case {selectors}: {{ {}return {result}; }}",
            statements.text
        );
    }
    text + "    }\n}\n"
}

/// What `#import steps` gives. `t` holds the derivatives of x and then of y, each in two directions.
pub(super) fn steps(program: &Program) -> String {
    let folds = program.most_folds().max(1);
    let fold_names: Vec<String> = (0..folds).map(|fold| format!("folds[{fold}]")).collect();
    let split = || {
        let [[x, y], [dx, dy]] = [parts("reference"), parts("delta")];
        [
            Split {
                reference: x,
                difference: dx,
            },
            Split {
                reference: y,
                difference: dy,
            },
        ]
    };
    let perturbed =
        "line: u32, reference: vec2<f32>, delta: vec2<f32>, scale: f32, folds: array<f32, FOLDS>";
    let leads: Vec<String> = program
        .leads()
        .iter()
        .map(|lead| format!("{lead:.7}"))
        .collect();
    [
        format!("const LINES: u32 = {};\nconst FOLDS: u32 = {folds};\n", program.lines.len()),
        format!("const LOG_DEGREE: f32 = {:.7};\n", program.log_degree()),
        format!("fn lead_of(line: u32) -> f32 {{ var leads = array<f32, LINES>({}); return leads[line]; }}\n", leads.join(", ")),
        by_line(program, "degree_of(line: u32) -> i32", |line, _| line.degree.to_string()),
        by_line(program, "fold_degrees_of(line: u32) -> array<i32, FOLDS>", |line, _| {
            let degrees = (0..folds).map(|fold| line.fold_degrees.get(fold).unwrap_or(&1).to_string());
            format!("array<i32, FOLDS>({})", degrees.collect::<Vec<_>>().join(", "))
        }),
        by_line(program, "formula_step(line: u32, z: vec2<f32>, c: vec2<f32>) -> vec2<f32>", |line, floats| {
            format!("vec2({})", step(floats, line, parts("z"), &parts("c")).join(", "))
        }),
        by_line(program, "plain_tangents(line: u32, z: vec2<f32>, t: vec4<f32>) -> vec4<f32>", |line, floats| {
            tangents_text(&apply(&mut WithTangents(floats), line, with_tangents(parts("z"))))
        }),
        by_line(program, &format!("perturbed_step({perturbed}) -> vec2<f32>"), |line, floats| {
            let mut math = Perturbed { floats, scale: "scale".into(), folds: &fold_names };
            format!("vec2({})", apply(&mut math, line, split()).map(|part| part.difference).join(", "))
        }),
        by_line(program, &format!("perturbed_tangents({perturbed}, t: vec4<f32>) -> vec4<f32>"), |line, floats| {
            let mut math = Perturbed { floats, scale: "scale".into(), folds: &fold_names };
            tangents_text(&apply(&mut WithTangents(&mut math), line, with_tangents(split())))
        }),
    ]
    .concat()
}
