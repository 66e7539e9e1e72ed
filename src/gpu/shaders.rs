//! The shaders' sources, and the variants of each.
//!
//! A line `#import name` stands for `shaders/name.wgsl`, which is taken in once however often it is
//! named. `#import constants` gives the constants that Rust and WGSL share, which stand here alone.
//! `#import steps` and `#import folds` are generated from the kernel's formula. A kernel without a statistic
//! gets `no_statistic_terms` in place of `statistic_terms`.

use super::diagnostics::STEP_KINDS;
use crate::{
    color::{BIAS, DISTANCE_PACE, QUANTILES, members},
    cpu::{
        integer::rule,
        smooth::{LARGE_NORM, MOST_STEPS},
    },
    deep::SHORTEST_SKIP,
    field::{EPOCH, FAR},
    formula::{MEMORY, Program, SMOOTHING_BITS, Statistic, statistic},
    number::{LOG2_SERIES, LOWEST_SCALE},
    pipeline::{Tip, adaptive, film},
    scene::{Coloring, CycleMeasure},
};
use std::{fmt::Write, sync::Arc};

/// Invocations in a workgroup of a kernel that runs in rounds.
pub(super) const WORKGROUP: u32 = 64;
/// The same for a stage that takes one dispatch, and the workgroups in a row of that dispatch.
pub(super) const PASS_WORKGROUP: u32 = 128;
pub(super) const PASS_ROW: u32 = 16;
/// The count of a sample that no kernel has written, and that of a member.
pub(super) const UNFINISHED: u32 = 0;
pub(super) const NO_ESCAPE: u32 = u32::MAX;
/// A fixed-point kernel reports its highest count only past this.
pub(super) const LOW_COUNTS: u32 = 1024;
/// In place of a colouring: the host has listed the colour of each count.
pub(super) const BY_TABLE: u32 = 100;
/// In place of a statistic, and of a measure of members.
pub(super) const NO_STATISTIC: u32 = 100;
pub(super) const FLAT: u32 = 100;
/// The steps between a direct kernel's checkpoints: whole blocks, and no fewer than a statistic remembers.
const CHECKPOINT_STEPS: u32 = (MEMORY as u32).next_multiple_of(16);
/// The exponent of zero in `shaders/wide.wgsl`, and the bound of all others.
pub(super) const LOWEST_EXPONENT: i32 = -(1 << 26);
/// A Z with this exponent or a lower one is nothing beside any δ that plain steps take.
pub(super) const TINY_Z_EXPONENT: i32 = -77;
/// The texels of `shaders/reference.wgsl` for every eight steps.
pub(super) const RECORD_TEXELS: u32 = 16;
/// The texels in a row of a reference's texture. Every device allows this many.
pub(super) const TABLE_WIDTH: u32 = 2048;
/// What one pass of a perturbation kernel takes at most: skips, careful steps and plain steps.
pub(super) const SKIP_RUN: u32 = 32;
pub(super) const CAREFUL_RUN: u32 = 64;
pub(super) const PLAIN_RUN: u32 = 256;
/// How often a pass of `shaders/perturb_plain.wgsl` may go from blocks to tested steps and back.
pub(super) const PLAIN_CYCLES: u32 = 8;
/// The most trips of its loop of tested steps in one such cycle.
pub(super) const TESTED_TRIPS: u32 = 16;

/// The most plain steps in one pass of `shaders/formula.wgsl`, and its mark of an orbit's end.
pub(super) const FORMULA_RUN: u32 = 64;
pub(super) const LAST_FLAG: u32 = 256;
/// No reference in integers has more lengths of skips.
pub(super) const MOST_SKIP_LEVELS: u32 = 26;

fn constants() -> String {
    let tiny_z = 2_f64.powi(TINY_Z_EXPONENT + 1);
    let whole = [
        ("WORKGROUP", WORKGROUP),
        ("PASS_WORKGROUP", PASS_WORKGROUP),
        ("PASS_ROW", PASS_ROW),
        ("UNFINISHED", UNFINISHED),
        ("NO_ESCAPE", NO_ESCAPE),
        ("EPOCH", EPOCH as u32),
        ("LOW_COUNTS", LOW_COUNTS),
        ("BY_TABLE", BY_TABLE),
        ("NO_STATISTIC", NO_STATISTIC),
        ("FLAT", FLAT),
        ("MEMORY", MEMORY as u32),
        ("CHECKPOINT_STEPS", CHECKPOINT_STEPS),
        ("GOLDEN_SHARE", members::GOLDEN_SHARE),
        ("TABLE_WIDTH", TABLE_WIDTH),
        ("MOST_SKIP_LEVELS", MOST_SKIP_LEVELS),
        ("BIAS", BIAS),
        ("STEP_KINDS", STEP_KINDS.len() as u32),
        ("FORMULA_RUN", FORMULA_RUN),
        ("LAST_FLAG", LAST_FLAG),
        ("SKIP_RUN", SKIP_RUN),
        ("CAREFUL_RUN", CAREFUL_RUN),
        ("PLAIN_RUN", PLAIN_RUN),
        ("PLAIN_CYCLES", PLAIN_CYCLES),
        ("TESTED_TRIPS", TESTED_TRIPS),
        ("RECORD_TEXELS", RECORD_TEXELS),
        ("SHORTEST_SKIP", SHORTEST_SKIP as u32),
        ("MOST_SMOOTHING_STEPS", MOST_STEPS as u32),
        ("QUANTILES", QUANTILES as u32),
        ("SIDE", adaptive::SIDE),
        ("CONTRAST", adaptive::CONTRAST),
        ("LEVELS", film::LEVELS as u32),
        ("LEVEL_SHIFT", film::LEVEL_SHIFT),
        ("TAP_BITS", film::TAP_BITS),
    ];
    let floats = [
        ("FAR", FAR),
        ("LARGE_NORM", LARGE_NORM.into()),
        ("DISTANCE_PACE", DISTANCE_PACE.into()),
        ("SMOOTHING_BITS", SMOOTHING_BITS),
        ("FADE", statistic::FADE.into()),
        ("WEIGHTLESS_NORM", statistic::WEIGHTLESS_NORM.into()),
        ("FULL_WEIGHT_NORM", statistic::FULL_WEIGHT_NORM.into()),
        ("TINY_NORM", statistic::TINY_NORM.into()),
        ("TINY_SIDE", statistic::TINY_SIDE.into()),
        ("TRAP_POINT", statistic::TRAP_POINT.into()),
        ("POINT_TRAP_REACH", statistic::POINT_TRAP_REACH.into()),
        ("LINE_TRAP_REACH", statistic::LINE_TRAP_REACH.into()),
        ("FIRST_PERIOD_TURNS", members::FIRST_PERIOD_TURNS.into()),
        ("PERIOD_BRIGHTNESS", members::PERIOD_BRIGHTNESS.into()),
        ("MULTIPLIER_TURNS", members::MULTIPLIER_TURNS.into()),
        ("DEPTH_TURNS", members::DEPTH_TURNS.into()),
        ("SHALLOWEST", members::SHALLOWEST.into()),
        ("HALF_LIT_DEPTH", members::HALF_LIT_DEPTH.into()),
        ("TIP_RADIUS", Tip::RADIUS),
        ("TINY_Z", tiny_z),
    ];
    let colorings = Coloring::ALL
        .iter()
        .map(|&coloring| (coloring.to_string(), coloring as u32));
    let statistics = Statistic::ALL
        .iter()
        .map(|&statistic| (format!("of-{statistic}"), statistic as u32));
    let measures = CycleMeasure::ALL
        .iter()
        .map(|&measure| (format!("by-{measure}"), measure as u32));
    let step_kinds = (0..)
        .zip(STEP_KINDS)
        .map(|(index, kind)| (format!("kind-{kind}"), index));
    let signed = [
        ("LOWEST_EXPONENT", LOWEST_EXPONENT),
        ("LOWEST_SCALE", LOWEST_SCALE),
        ("CANCELLED_BITS", rule::CANCELLED_BITS),
        ("DIP_SCALE", rule::DIP_SCALE),
        ("LARGE_SCALE", rule::LARGE_SCALE),
    ];
    let mut text = String::new();
    for (name, value) in signed {
        let _ = writeln!(text, "const {name}: i32 = {value};");
    }
    for (power, term) in LOG2_SERIES.into_iter().enumerate() {
        let _ = writeln!(text, "const LOG2_SERIES_{power}: i32 = {term};");
    }
    let whole = whole
        .into_iter()
        .map(|(name, value)| (name.to_owned(), value));
    for (name, value) in whole
        .chain(colorings)
        .chain(statistics)
        .chain(measures)
        .chain(step_kinds)
    {
        let _ = writeln!(
            text,
            "const {}: u32 = {value};",
            name.to_uppercase().replace('-', "_")
        );
    }
    for (name, value) in floats {
        let _ = writeln!(text, "const {name}: f32 = {value:e};");
    }
    text
}

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../shaders/", $name, ".wgsl")))),*]
    };
}

const FILES: &[(&str, &str)] = files![
    "adaptive",
    "average",
    "colorings",
    "copy",
    "density",
    "encode",
    "finish",
    "fixed",
    "fixed_biased",
    "fixed_step",
    "float",
    "formula",
    "formula_careful",
    "formula_direct",
    "formula_lane",
    "formula_main",
    "formula_plain",
    "integer",
    "integer_lane",
    "integer_steps",
    "interior",
    "ledger",
    "long_counts",
    "no_statistic_terms",
    "pass",
    "pattern",
    "perturb",
    "perturb_careful",
    "perturb_lane",
    "perturb_plain",
    "quads",
    "reference",
    "relief",
    "renormalized",
    "resample",
    "rings",
    "rounds",
    "samples",
    "scaled",
    "schedule",
    "shade",
    "srgb",
    "statistic",
    "statistic_terms",
    "tally",
    "tangents",
    "textbook",
    "wide",
];

crate::scene::named! {
    /// The files that have an entry point.
    Shader {
        Adaptive = "adaptive",
        Average = "average",
        Copy = "copy",
        Density = "density",
        Encode = "encode",
        Fixed = "fixed",
        Float = "float",
        Formula = "formula",
        FormulaDirect = "formula_direct",
        Integer = "integer",
        Ledger = "ledger",
        Perturb = "perturb",
        Relief = "relief",
        Resample = "resample",
        Rings = "rings",
        Schedule = "schedule",
        Shade = "shade",
        Textbook = "textbook",
    }
}

impl Kernel {
    /// Its shader's text with all that it imports. WGSL does not mind the order of declarations.
    pub fn source(&self) -> String {
        let program = self.program.as_deref().unwrap_or(Program::quadratic());
        let has_statistic = self.constants.iter().any(|(name, _)| *name == "STATISTIC");
        let mut names = vec![self.shader.name()];
        let mut source = String::new();
        let mut next = 0;
        while let Some(&name) = names.get(next) {
            next += 1;
            let name = if name == "statistic_terms" && !has_statistic {
                "no_statistic_terms"
            } else {
                name
            };
            let Some((_, text)) = FILES.iter().find(|(file, _)| *file == name) else {
                source += &match name {
                    "constants" => constants(),
                    "steps" => super::generate::steps(program),
                    "folds" => super::generate::folds(program),
                    _ => unreachable!("a test builds every shader"),
                };
                continue;
            };

            for line in text.split_inclusive('\n') {
                match line.strip_prefix("#import ").map(str::trim) {
                    Some(import) => names.extend((!names.contains(&import)).then_some(import)),
                    None => source += line,
                }
            }
        }
        source
    }
}

/// A shader with its override constants set.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Kernel {
    pub shader: Shader,
    pub constants: Vec<(&'static str, u32)>,
    /// Without one, the steps are those of z² + c.
    pub program: Option<Arc<Program>>,
}

impl Kernel {
    pub fn new(shader: Shader) -> Self {
        Self {
            shader,
            constants: Vec::new(),
            program: None,
        }
    }

    pub fn of(self, program: Option<&Arc<Program>>) -> Self {
        Self {
            program: program.cloned(),
            ..self
        }
    }

    pub fn with(mut self, name: &'static str, value: impl Into<u32>) -> Self {
        self.constants.push((name, value.into()));
        self
    }
}
