//! Fraktaler 3's parameter files (`.f3.toml`).

use super::{
    Opened, line_of, other_fractal,
    text::{decimal, number, toml_setting},
    toml_document,
};
use crate::{
    error::{Result, bad_input, quoted},
    scene::{Operation, line_text, raising_to},
};
use toml::de::{DeTable, DeValue};

const SECTIONS: [&str; 9] = [
    "program",
    "location",
    "reference",
    "bailout",
    "image",
    "transform",
    "formula",
    "render",
    "algorithm",
];

pub(super) fn recognises(table: &DeTable<'_>) -> bool {
    // Our own files have a `formula` too, but it is text or a list of texts.
    let is_ours = |value: &DeValue<'_>| match value.as_array() {
        Some(items) => items.iter().all(|item| item.get_ref().is_str()),
        None => !value.is_table(),
    };
    SECTIONS.iter().any(|&section| {
        table
            .get(section)
            .is_some_and(|value| section != "formula" || !is_ours(value.get_ref()))
    })
}

/// The radius from which its smooth counts are measured.
pub(super) fn escape_radius(text: &str) -> Option<f64> {
    let table = toml_document(text).ok()?;
    toml_setting(text, &table, "bailout.escape_radius", "625")
        .ok()?
        .1
        .parse()
        .ok()
}

pub(super) fn parse(text: &str) -> Result<Opened> {
    let table = toml_document(text)?;
    if !recognises(&table) {
        return Err(bad_input!(
            "it has no location, so it is not a Fraktaler 3 file"
        ));
    }

    let get = |name: &str, default: &str| toml_setting(text, &table, name, default);
    let get_switch = |name: &str| match get(name, "false")? {
        (line, text) if text == "true" || text == "false" => Ok((line, text == "true")),
        (line, _) => Err(bad_input!("line {line}: {name} must be true or false")),
    };
    let get_number =
        |name: &str| get(name, "0").and_then(|(line, text)| Ok((line, number(line, name, &text)?)));
    let get_decimal = |name: &str| {
        get(name, "0").and_then(|(line, text)| Ok((line, decimal(line, name, &text)?)))
    };
    let mut opened = Opened::default();
    read_formula(text, &table, &mut opened)?;
    if let (line, true) = get_switch("transform.exponential_map")? {
        return Err(other_fractal(line, "transform.exponential_map"));
    }
    let (line, re) = get_decimal("location.real")?;
    let (_, im) = get_decimal("location.imag")?;
    opened.set(line, "location", "center", &format!("{re},{im}"))?;
    for (name, key, default) in [
        ("location.zoom", "zoom", "1"),
        ("bailout.iterations", "iterations", "1024"),
    ] {
        let (line, value) = get(name, default)?;
        opened.set(line, name, key, &value)?;
    }
    let (line, width) = get("image.width", "1024")?;
    let (_, height) = get("image.height", "576")?;
    opened.set(line, "image", "size", &format!("{width}x{height}"))?;
    // Subsampling divides the size of the saved picture.
    let (line, divisor) = get("image.subsampling", "1")?;
    let divisor = number(line, "image.subsampling", &divisor)?;
    let [width, height] = opened
        .scene
        .size
        .to_f64()
        .map(|side| (side / divisor).floor());
    opened.set(
        line,
        "image.subsampling",
        "size",
        &format!("{width}x{height}"),
    )?;

    // `reflect` mirrors the plane after it is turned, and `vertical_flip` the finished picture.
    let (_, is_reflected) = get_switch("transform.reflect")?;
    opened.scene.flip = is_reflected != get_switch("transform.vertical_flip")?.1;
    let (line, angle) = get_number("transform.rotate")?;
    opened.set(
        line,
        "transform.rotate",
        "rotate",
        &if is_reflected { -angle } else { angle }.to_string(),
    )?;
    let (line, stretch) = get_number("transform.stretch_amount")?;
    let (_, axis) = get_number("transform.stretch_angle")?;
    opened.set_stretch(
        line,
        "transform.stretch_amount",
        libm::exp2(stretch / 100.0),
        if is_reflected { -axis } else { axis },
    )?;
    Ok(opened)
}

/// Each `[[formula]]` is a line: its `opcodes`, or else its switches and then its power.
fn read_formula(text: &str, table: &DeTable<'_>, opened: &mut Opened) -> Result<()> {
    let Some(formula) = table.get("formula") else {
        return Ok(());
    };
    let blocks = formula
        .get_ref()
        .as_array()
        .map_or_else(|| vec![formula], |blocks| blocks.iter().collect());
    let mut lines = Vec::new();
    for block in blocks
        .into_iter()
        .filter_map(|block| block.get_ref().as_table())
    {
        let get = |name: &str, default: &str| toml_setting(text, block, name, default);
        let mut operations = Vec::new();
        for (name, operation) in [
            ("abs_x", Operation::AbsX),
            ("abs_y", Operation::AbsY),
            ("neg_x", Operation::NegX),
            ("neg_y", Operation::NegY),
        ] {
            match get(name, "false")? {
                (_, value) if value == "true" => operations.push(operation),
                (_, value) if value == "false" => {}
                (line, _) => return Err(bad_input!("line {line}: {name} must be true or false")),
            }
        }
        let (line, power) = get("power", "2")?;
        let power = power
            .parse()
            .ok()
            .filter(|&power| power >= 2)
            .ok_or_else(|| {
                other_fractal(
                    line,
                    format_args!("the formula with power = {}", quoted(&power)),
                )
            })?;
        operations.extend(raising_to(power));
        let (_, opcodes) = get("opcodes", "")?;
        lines.push(if opcodes.trim().is_empty() {
            line_text(&operations)
        } else {
            opcodes
        });
    }
    if lines
        .iter()
        .all(|line| line.split_whitespace().eq(["sqr", "add"]))
    {
        return Ok(());
    }
    opened.set(
        line_of(text, formula.span().start),
        "formula",
        "formula",
        &lines.join(","),
    )
}
