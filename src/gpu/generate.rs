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

    /// On a GPU, a sign costs nothing and a maximum less than a selection. With x measured away from the
    /// fold, the difference is x, or −2|X| − x where that is greater.
    fn folded_difference(&mut self, reference: &String, difference: &String) -> String {
        let away = self.name(format_args!(
            "select(-{difference}, {difference}, {reference} >= 0.0)"
        ));
        self.name(format_args!(
            "max({away}, fma(-2.0, abs({reference}), -{away}))"
        ))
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
///
/// The last statement is a plain `return`. Direct3D's FXC compiler rejects a function that ends in a
/// `switch` with only a default, although every path returns.
fn by_line(
    program: &Program,
    head: &str,
    body: impl Fn(&Line, &mut Statements) -> String,
) -> String {
    let returning = |line: &Line| {
        let mut statements = Statements::default();
        let result = body(line, &mut statements);
        format!("{}return {result};", statements.text)
    };
    let lines = &program.lines;
    let mut text = format!("fn {head} {{\n");
    for (first, line) in lines.iter().enumerate().skip(1) {
        if !lines[..first].contains(line) {
            let alike = (first..lines.len()).filter(|&index| lines[index] == *line);
            let tests: Vec<String> = alike.map(|index| format!("(line == {index}u)")).collect();
            let _ = writeln!(
                text,
                "    if {} {{ {} }}",
                tests.join(" | "),
                returning(line)
            );
        }
    }
    format!("{text}    {}\n}}\n", returning(&lines[0]))
}

/// The steps of a block of `shaders/formula_direct.wgsl`: whole rounds of the lines, and enough of them
/// that its tests cost little. A step of a higher degree costs more, so fewer are enough.
fn block_steps(program: &Program) -> usize {
    let fewest: usize = if program.highest_degree() == 2 { 16 } else { 8 };
    fewest.next_multiple_of(program.lines.len())
}

/// A block from z₁'s line on. It ORs the bits of z into `seen` often enough that z cannot overflow in
/// between, if its parts were below 2.
fn untested_block(program: &Program) -> String {
    const MAX_DEGREE_UNSEEN: u32 = 32;
    let mut text = String::from(
        "fn untested_block(first: vec2<f32>, c: vec2<f32>, seen: ptr<function, u32>) -> vec2<f32> {\n    var z = first;\n",
    );
    let mut degree_unseen = 1;
    for n in 1..=block_steps(program) {
        let line = n % program.lines.len();
        let degree = program.lines[line].degree;
        if degree_unseen * degree > MAX_DEGREE_UNSEEN {
            text += "    *seen |= bitcast<u32>(z.x) | bitcast<u32>(z.y);\n";
            degree_unseen = 1;
        }
        degree_unseen *= degree;
        let _ = writeln!(text, "    z = formula_step({line}u, z, c);");
    }
    text + "    return z;\n}\n"
}

/// The shaders read the values at folds two at a time.
fn fold_pairs(program: &Program) -> usize {
    program.most_folds().max(1).div_ceil(2)
}

/// What `#import folds` gives: the reference's values at the folds of the step from m, in units of 2^`exponent`.
/// `scaled_folds` is for a step whose Z and δ are divided by 2^`larger`.
pub(super) fn folds(program: &Program) -> String {
    let read = |exponents_of: &dyn Fn(usize) -> String| {
        let pairs = (0..fold_pairs(program))
            .map(|pair| format!("fold_pair(m, {pair}u, {}, rebases)", exponents_of(pair)));
        format!("return Folds({});", Vec::from_iter(pairs).join(", "))
    };
    let plain = read(&|_| "vec2(exponent)".into());
    let scaled = read(&|pair| {
        format!("times_degrees(larger, fold_degrees_of(line)[{pair}] - 1) + exponent")
    });
    let head = format!(
        "fold_degrees_of(line: u32) -> array<vec2<i32>, {}>",
        fold_pairs(program)
    );
    let degrees = by_line(program, &head, |line, _| {
        let degree = |fold: usize| line.fold_degrees.get(fold).unwrap_or(&1);
        let pairs = (0..fold_pairs(program))
            .map(|pair| format!("vec2({}i, {}i)", degree(2 * pair), degree(2 * pair + 1)));
        format!("array({})", Vec::from_iter(pairs).join(", "))
    });
    [
        degrees,
        format!("fn plain_folds(m: u32, exponent: i32, rebases: bool) -> Folds {{ {plain} }}\n"),
        format!("fn scaled_folds(m: u32, line: u32, larger: i32, exponent: i32, rebases: bool) -> Folds {{ {scaled} }}\n"),
    ]
    .concat()
}

/// What `#import steps` gives. `t` holds the derivatives of x and then of y, each in two directions.
pub(super) fn steps(program: &Program) -> String {
    let folds = program.most_folds().max(1);
    let fold_names: Vec<String> = (0..folds)
        .map(|fold| format!("folds[{}][{}]", fold / 2, fold % 2))
        .collect();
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
    let perturbed = "line: u32, reference: vec2<f32>, delta: vec2<f32>, scale: f32, folds: Folds";
    let leads: Vec<String> = program
        .leads()
        .iter()
        .map(|lead| format!("{lead:.7}"))
        .collect();
    [
        format!("const LINES: u32 = {};\nconst FOLDS: u32 = {folds};\n", program.lines.len()),
        format!("alias Folds = array<vec2<f32>, {}>;\n", fold_pairs(program)),
        format!("const BLOCK_STEPS: u32 = {};\n", block_steps(program)),
        untested_block(program),
        format!("const LOG_DEGREE: f32 = {:.7};\n", program.log_degree()),
        format!("fn lead_of(line: u32) -> f32 {{ var leads = array<f32, LINES>({}); return leads[line]; }}\n", leads.join(", ")),
        by_line(program, "degree_of(line: u32) -> i32", |line, _| line.degree.to_string()),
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
