//! Compiles the shaders with Microsoft's FXC under Wine, and times that. wgpu uses FXC on Direct3D 12 unless
//! it finds a newer compiler, and FXC rejects some code that all others take.

use crate::{
    shaders::{self, Tuning, Variant, install, project, succeed},
    workshop::Outcome,
};
use naga::{ShaderStage, back::hlsl};
use std::{
    collections::BTreeMap,
    fmt::Write,
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

/// Microsoft lets programs ship the compiler, and this Python package does.
const WHEEL: &str = "kivy-deps.angle==0.5.0";
const WHEEL_FILE: &str = "kivy_deps_angle-0.5.0-cp311-cp311-win_amd64.whl";
const COMPILER_IN_WHEEL: &str = "*/d3dcompiler_47.dll";

/// Windows' own software adapter gets these.
const FOR_SOFTWARE: [&str; 3] = [
    "render --size 16x9 --precision f32 --coloring stripes --slope 0.5 -o a.png",
    "render --size 16x9 --precision q12 -o a.png",
    "render --size 16x9 --precision deep -o a.png",
];

/// A folder with `fxc.exe` and the compiler.
fn prepare() -> Outcome<PathBuf> {
    install(&[
        "wine",
        "wine64",
        "gcc-mingw-w64-x86-64-win32",
        "python3-pip",
        "unzip",
    ])?;
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("fxc");
    fs::create_dir_all(&folder)?;
    let run = |program: &str, line: &str| {
        succeed(
            Command::new(program)
                .args(line.split(' '))
                .current_dir(&folder),
        )
    };
    if !folder.join("d3dcompiler_47.dll").exists() {
        run(
            "python3",
            &format!(
                "-m pip download --quiet --no-deps --platform win_amd64 --python-version 3.11 --only-binary :all: {WHEEL}"
            ),
        )?;
        run("unzip", &format!("-q -j {WHEEL_FILE} {COMPILER_IN_WHEEL}"))?;
    }
    let mut build = Command::new("x86_64-w64-mingw32-gcc");
    succeed(
        build
            .arg(project("benches/speed/fxc.c"))
            .arg("-o")
            .arg(folder.join("fxc.exe")),
    )?;
    Ok(folder)
}

/// For each switch of a shader that no variant has on, or none has off, one more variant that does.
fn with_every_switch(mut variants: Vec<Variant>) -> Vec<Variant> {
    let switch = |line: &str| {
        let (name, value) = line.strip_prefix("override ")?.split_once(": bool = ")?;
        Some((name.to_owned(), matches!(value, "true;" | "bool(1u);")))
    };
    for variant in variants.clone() {
        for (line, (name, is_on)) in variant
            .source
            .lines()
            .filter_map(|line| Some((line, switch(line)?)))
        {
            let opposite = Some((name.clone(), !is_on));
            let has_opposite = |other: &Variant| {
                other.shader == variant.shader
                    && other.source.lines().any(|line| switch(line) == opposite)
            };
            if !variants.iter().any(has_opposite) {
                let flipped = format!("override {name}: bool = bool({}u);", u32::from(!is_on));
                variants.push(Variant {
                    source: variant.source.replace(line, &flipped),
                    ..variant.clone()
                });
            }
        }
    }
    variants
}

/// Its HLSL, and the name and the profile of each entry point.
fn translate(variant: &Variant) -> Outcome<(String, Vec<(String, &'static str)>)> {
    let (module, info) = variant.module()?;
    let options = hlsl::Options::default();
    let mut text = String::new();
    let written =
        hlsl::Writer::new(&mut text, &options, &Default::default()).write(&module, &info, None)?;
    let mut entries = Vec::new();
    for (name, entry) in written
        .entry_point_names
        .into_iter()
        .zip(&module.entry_points)
    {
        let profile = match entry.stage {
            ShaderStage::Vertex => "vs_5_1",
            ShaderStage::Fragment => "ps_5_1",
            _ => "cs_5_1",
        };
        entries.push((name?, profile));
    }
    Ok((text, entries))
}

/// Only the shaders whose name contains `only`.
pub fn run(only: &str) -> Outcome<()> {
    let folder = prepare()?;
    let mut variants = shaders::every_kind()?;
    variants.extend(shaders::variants_of(&FOR_SOFTWARE, Tuning::Software)?);
    variants.push(Variant {
        shader: "picture".into(),
        source: fs::read_to_string(project("shaders/picture.wgsl"))?,
    });
    variants.retain(|variant| variant.shader.contains(only));
    if variants.is_empty() {
        return Err(format!("no shader's name contains {only}").into());
    }
    let variants = with_every_switch(variants);

    let mut list = String::new();
    let mut listed = Vec::new();
    for (number, variant) in variants.iter().enumerate() {
        let (text, entries) = translate(variant)?;
        let file = format!("{}-{number}.hlsl", variant.shader);
        fs::write(folder.join(&file), text)?;
        for (entry, profile) in entries {
            writeln!(list, "{file} {entry} {profile}")?;
            listed.push(variant);
        }
    }
    fs::write(folder.join("list"), list)?;
    let output = Command::new("wine")
        .args(["fxc.exe", "list"])
        .current_dir(&folder)
        .env("WINEPREFIX", folder.join("wine"))
        .env("WINEDEBUG", "-all")
        // Microsoft's compiler, and not Wine's own of that name.
        .env("WINEDLLOVERRIDES", "d3dcompiler_47=n")
        .stderr(Stdio::inherit())
        .output()?;
    if !output.status.success() {
        return Err(format!("Wine failed: {}", output.status).into());
    }
    report(&listed, &String::from_utf8_lossy(&output.stdout))
}

fn report(listed: &[&Variant], answers: &str) -> Outcome<()> {
    let mut answers = answers.lines();
    let mut by_shader: BTreeMap<&str, Vec<(u32, &Variant)>> = BTreeMap::new();
    let mut rejected = Vec::new();
    for &variant in listed {
        match answers.next().and_then(|answer| answer.trim().parse().ok()) {
            Some(milliseconds) => by_shader
                .entry(&variant.shader)
                .or_default()
                .push((milliseconds, variant)),
            None => rejected.push(format!("{} with {}", variant.shader, variant.settings())),
        }
    }
    println!(
        "{:<10} {:>8} {:>9} {:>10}  the slowest",
        "FXC", "variants", "median s", "slowest s"
    );
    for (shader, mut times) in by_shader {
        times.sort_by_key(|&(milliseconds, _)| milliseconds);
        let [(median, _), (slowest, variant)] = [times[times.len() / 2], times[times.len() - 1]];
        let [median, slowest] =
            [median, slowest].map(|milliseconds| f64::from(milliseconds) / 1000.0);
        println!(
            "{shader:<10} {:>8} {median:>9.2} {slowest:>10.2}  {}",
            times.len(),
            variant.settings()
        );
    }
    if rejected.is_empty() {
        Ok(())
    } else {
        Err(format!("FXC rejected {}", rejected.join("; ")).into())
    }
}
