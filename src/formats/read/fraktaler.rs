//! Fraktaler 3's parameter files (`.f3.toml`).

use super::{
    Opened, line_of, other_fractal,
    text::{decimal, number, toml_setting},
    toml_document, toml_scalar,
};
use crate::error::{Result, bad_input};
use toml::de::DeTable;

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
    SECTIONS.iter().any(|&section| table.contains_key(section))
}

pub(super) fn parse(text: &str) -> Result<Opened> {
    let table = toml_document(text)?;
    if !recognises(&table) {
        return Err(bad_input!(
            "it has no location, so it is not a Fraktaler 3 file"
        ));
    }
    check_formula(text, &table)?;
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
    if stretch != 0.0 {
        opened.cannot_honour(line, "stretch (transform.stretch_amount)");
    }
    Ok(opened)
}

fn check_formula(text: &str, table: &DeTable<'_>) -> Result<()> {
    let Some(formula) = table.get("formula") else {
        return Ok(());
    };
    let blocks = formula
        .get_ref()
        .as_array()
        .map_or_else(|| vec![formula], |blocks| blocks.iter().collect());
    for (key, value) in blocks
        .into_iter()
        .filter_map(|block| block.get_ref().as_table())
        .flatten()
    {
        let name = key.get_ref().as_ref();
        let value = toml_scalar(value.get_ref()).unwrap_or_default();
        let is_plain = match name {
            "power" => value.parse() == Ok(2.0),
            "opcodes" => value.split_whitespace().eq(["sqr", "add"]),
            _ => !(name.starts_with("abs_") || name.starts_with("neg_")) || value == "false",
        };
        if !is_plain {
            return Err(other_fractal(
                line_of(text, key.span().start),
                format_args!("the formula with {name} = {}", crate::error::quoted(&value)),
            ));
        }
    }
    Ok(())
}
