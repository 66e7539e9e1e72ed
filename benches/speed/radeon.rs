//! What the kernels cost on a Radeon RX 6800 (RDNA 2), from Mesa's compiler for it. No GPU is needed.
//!
//! These are counts and not times. A *slot* is one vector instruction, or four for one that runs at a quarter
//! of the rate. Slots leave out divergence, latency and memory.

use crate::{
    shaders::{self, Tuning, Variant, install, project, succeed},
    workshop::{Outcome, SEAHORSE, deep_scene},
};
use naga::{AddressSpace, back::spv, proc::BoundsCheckPolicy};
use std::{collections::BTreeMap, fs, process::Command};

const QUARTER_RATE: [&str; 12] = [
    "v_mul_lo_u32",
    "v_mul_hi_u32",
    "v_mul_hi_i32",
    "v_mad_u64",
    "v_mad_i64",
    "v_rcp",
    "v_rsq",
    "v_sqrt",
    "v_log",
    "v_exp",
    "v_sin",
    "v_cos",
];

/// One loop of a kernel. It is found as the `rank`-th costliest of the innermost loops with so many `loads`.
struct Row {
    name: &'static str,
    flags: &'static str,
    loads: usize,
    rank: usize,
    steps_per_trip: u32,
}

const fn row(
    name: &'static str,
    flags: &'static str,
    [loads, rank]: [usize; 2],
    steps_per_trip: u32,
) -> Row {
    Row {
        name,
        flags,
        loads,
        rank,
        steps_per_trip,
    }
}

#[rustfmt::skip]
const ROWS: [Row; 13] = [
    row("f32", "--precision f32", [0, 0], 8),
    row("tricorn in f32", "--precision f32 --formula tricorn", [0, 0], 16),
    row("burning-ship in f32", "--precision f32 --formula burning-ship", [0, 0], 16),
    row("celtic in f32", "--precision f32 --formula celtic", [0, 0], 16),
    row("buffalo in f32", "--precision f32 --formula buffalo", [0, 0], 16),
    row("q12", "--precision q12", [0, 0], 16),
    row("q13", "--precision q13", [0, 0], 16),
    row("deep, untested steps", "--precision deep", [5, 0], 8),
    row("deep, tested steps", "--precision deep", [1, 0], 2),
    row("deep, careful steps", "--precision deep", [2, 0], 1),
    row("burning-ship, deep", "--precision deep --formula burning-ship", [3, 0], 1),
    row("integer, untested steps", "--precision integer", [1, 1], 1),
    row("integer, tested steps", "--precision integer", [1, 0], 1),
];

struct Loop {
    slots: u32,
    loads: usize,
}

struct MachineCode {
    registers: u32,
    spilled_bytes: u32,
    innermost_loops: Vec<Loop>,
}

struct Compiler(tempfile::TempDir);

impl Compiler {
    fn new() -> Outcome<Self> {
        install(&["libvulkan-dev", "mesa-vulkan-drivers"])?;
        let folder = tempfile::tempdir()?;
        let mut build = Command::new("cc");
        build
            .arg(project("benches/speed/radeon.c"))
            .args(["-o", "radeon", "-lvulkan"]);
        succeed(build.current_dir(folder.path()))?;
        Ok(Self(folder))
    }

    fn compile(&self, variant: &Variant) -> Outcome<MachineCode> {
        let (module, info) = variant.module()?;
        // As wgpu has them for a device that checks buffers and textures itself.
        let mut options = spv::Options {
            lang_version: (1, 5),
            ..Default::default()
        };
        options.bounds_check_policies.index = BoundsCheckPolicy::Restrict;
        let words = spv::write_vec(&module, &info, &options, None)?;
        let path = self.0.path().join("shader.spv");
        fs::write(&path, bytemuck::cast_slice(&words))?;

        let output = Command::new(self.0.path().join("radeon"))
            .arg(path)
            .arg(binding_letters(&module))
            .env(
                "VK_ICD_FILENAMES",
                "/usr/share/vulkan/icd.d/radeon_icd.x86_64.json",
            )
            .env("RADV_FORCE_FAMILY", "navi21")
            .env("RADV_DEBUG", "shaders,shaderstats,nocache")
            .output()?;
        let listing = String::from_utf8_lossy(&output.stderr);
        let code = output.status.success().then(|| parse(&listing)).flatten();
        code.ok_or_else(|| {
            format!(
                "Mesa gave no machine code for {}: {listing:.300}",
                variant.shader
            )
            .into()
        })
    }
}

/// As `radeon.c` takes them.
fn binding_letters(module: &naga::Module) -> String {
    let mut letters = Vec::new();
    for (_, variable) in module.global_variables.iter() {
        let Some(binding) = &variable.binding else {
            continue;
        };
        let number = binding.binding as usize;
        letters.resize(letters.len().max(number + 1), 's');
        letters[number] = match variable.space {
            AddressSpace::Uniform => 'u',
            AddressSpace::Handle => 't',
            _ => 's',
        };
    }
    letters.into_iter().collect()
}

fn parse(listing: &str) -> Option<MachineCode> {
    let statistic = |name: &str| {
        listing
            .lines()
            .find_map(|line| line.strip_prefix(name)?.trim().parse().ok())
    };
    let lines: Vec<&str> = listing
        .split_once("disasm:")?
        .1
        .lines()
        .map(str::trim)
        .collect();
    // A loop runs from a label to the last branch back to it.
    let mut ends = BTreeMap::new();
    for (end, line) in lines
        .iter()
        .enumerate()
        .filter(|(_, line)| line.starts_with("s_") && line.contains("branch"))
    {
        let label = format!("{}:", line.split_whitespace().nth(1)?);
        ends.extend(
            lines[..end]
                .iter()
                .position(|line| *line == label)
                .map(|start| (start, end)),
        );
    }
    let innermost = ends
        .iter()
        .filter(|&(&start, &end)| ends.range(start + 1..end).next().is_none());
    let cost = |(&start, &end): (&usize, &usize)| {
        let body = || lines[start..end].iter();
        let slots_of = |line: &&str| {
            if QUARTER_RATE.iter().any(|name| line.starts_with(name)) {
                4
            } else {
                1
            }
        };
        Loop {
            slots: body()
                .filter(|line| line.starts_with("v_"))
                .map(slots_of)
                .sum(),
            loads: body()
                .filter(|line| line.starts_with("image_load") || line.starts_with("buffer_load"))
                .count(),
        }
    };
    Some(MachineCode {
        registers: statistic("VGPRs:")?,
        spilled_bytes: statistic("Scratch size:")?,
        innermost_loops: innermost.map(cost).collect(),
    })
}

fn print_slots(compiler: &Compiler) -> Outcome<()> {
    println!(
        "{:<26} {:>12} {:>10}",
        "On RDNA 2", "slots a step", "registers"
    );
    for row in ROWS {
        let line = format!("render --size 16x9 -o a.npy {}", row.flags);
        let variants = shaders::variants_of(&[&line], Tuning::Hardware)?;
        let kernel = variants.iter().max_by_key(|variant| variant.source.len());
        let code = compiler.compile(kernel.ok_or("no shader was saved")?)?;
        let alike = code
            .innermost_loops
            .iter()
            .filter(|found| found.loads == row.loads);
        let mut slots: Vec<u32> = alike.map(|found| found.slots).collect();
        slots.sort_unstable();
        let slots = slots
            .iter()
            .rev()
            .nth(row.rank)
            .ok_or(format!("{}: its loop was not found", row.name))?;
        println!(
            "{:<26} {:>12.1} {:>10}",
            row.name,
            f64::from(*slots) / f64::from(row.steps_per_trip),
            code.registers
        );
    }
    Ok(())
}

fn print_registers(compiler: &Compiler) -> Outcome<()> {
    let variants = shaders::every_kind()?;
    let compiled: Vec<MachineCode> = variants
        .iter()
        .map(|variant| compiler.compile(variant))
        .collect::<Outcome<_>>()?;
    let (code, variant) = compiled
        .iter()
        .zip(&variants)
        .max_by_key(|(code, _)| code.registers)
        .ok_or("no shader was saved")?;
    let spilling = compiled
        .iter()
        .filter(|code| code.spilled_bytes > 0)
        .count();
    println!(
        "\nOf {} variants, {spilling} spill. The most registers are {}, in {} with {}.",
        variants.len(),
        code.registers,
        variant.shader,
        variant.settings()
    );
    Ok(())
}

/// Cheap untested steps would mean little if most steps were of the other kinds.
fn print_steps() -> Outcome<()> {
    let scenes = [
        (
            "valley",
            format!("--center {SEAHORSE} --zoom 2000 --iterations 2000"),
            [1920, 1080],
        ),
        (
            "spiral",
            format!("--center {SEAHORSE} --zoom 4e10 --iterations 10000"),
            [960, 540],
        ),
        ("1e50", "1e50.toml".into(), [640, 360]),
    ];
    println!("\nFor each pixel");
    for (name, view, [width, height]) in scenes {
        let folder = tempfile::tempdir()?;
        fs::copy(deep_scene("1e50"), folder.path().join("1e50.toml"))?;
        let log = folder.path().join("steps");
        let line = format!("render {view} --size {width}x{height} -o a.npy");
        shaders::run_with(
            &line,
            Tuning::Hardware,
            folder.path(),
            ("MANDELSCOPE_COUNT_STEPS", &log),
        )?;
        let log = fs::read_to_string(log)?;
        let mut totals: BTreeMap<&str, f64> = BTreeMap::new();
        for (kind, count) in log
            .split_whitespace()
            .filter_map(|pair| pair.split_once('='))
        {
            *totals.entry(kind).or_default() += count.parse::<f64>()? / f64::from(width * height);
        }
        let each: Vec<String> = totals
            .iter()
            .rev()
            .map(|(kind, count)| format!("{count:.1} {kind}"))
            .collect();
        println!("{name}: {}", each.join(", "));
    }
    Ok(())
}

pub fn run() -> Outcome<()> {
    let compiler = Compiler::new()?;
    print_slots(&compiler)?;
    print_steps()?;
    print_registers(&compiler)
}
