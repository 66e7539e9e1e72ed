//! Text files as people really save them.

use crate::{
    error::{Result, bad_input},
    number::{
        Decimal,
        notation::{self, plain_letter},
    },
};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::{fs::File, io::Read, path::Path};
use toml::de::{DeTable, DeValue};

pub(super) const LONGEST_TEXT: usize = 16 << 20;

/// The file's text, with line feeds for line ends.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LONGEST_TEXT as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| bad_input!("cannot read {}: {cause}", path.display()))?;
    if bytes.len() > LONGEST_TEXT {
        return Err(bad_input!(
            "{}: it is longer than the limit of 16 MiB of scene text",
            path.display()
        ));
    }
    Ok(decode(&bytes))
}

pub(super) fn decode(bytes: &[u8]) -> String {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding.decode_without_bom_handling(&bytes[mark..]).0;
    // DOS editors end a file with Ctrl-Z, and C programs a text with a zero.
    text.trim_start_matches('\u{feff}')
        .trim_end_matches(['\x1a', '\0'])
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

/// A scene's text without what a web page or a chat adds: a Markdown fence, and a typographer's
/// spaces, minus signs and quotes. Lines keep their numbers, and what is in plain quotes is left alone.
pub(super) fn without_markup(text: &str) -> String {
    // Fractint's palettes use the backtick as a digit, on lines that continue the one before.
    let mut is_continuation = false;
    let mut is_fence = |line: &str| {
        let has_marks =
            line.trim_start().starts_with("```") || line.trim_start().starts_with("~~~");
        !std::mem::replace(&mut is_continuation, line.trim_end().ends_with('\\')) && has_marks
    };
    let fences: Vec<bool> = text.split_inclusive('\n').map(&mut is_fence).collect();
    let is_fenced = fences.iter().filter(|&&is_fence| is_fence).count() >= 2;
    let mut fences_passed = 0;
    let mut plain = String::with_capacity(text.len());
    for (line, is_fence) in text.split_inclusive('\n').zip(fences) {
        fences_passed += usize::from(is_fence);
        if is_fence || is_fenced && fences_passed != 1 {
            plain.push('\n');
            continue;
        }
        let mut open_quote = None;
        for letter in line.chars() {
            match (letter, open_quote) {
                ('"' | '\'', None) => open_quote = Some(letter),
                _ if Some(letter) == open_quote => open_quote = None,
                _ => {}
            }
            plain.push(match letter {
                _ if open_quote.is_some() => letter,
                '“' | '”' => '"',
                _ => plain_letter(letter),
            });
        }
    }
    plain
}

pub(crate) fn line_of(text: &str, offset: usize) -> usize {
    text.bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
        + 1
}

/// A TOML document whose numbers keep all their digits, and whose keys know their place.
pub(crate) fn toml_document(text: &str) -> Result<DeTable<'_>> {
    DeTable::parse(text)
        .map(toml::Spanned::into_inner)
        .map_err(|error| {
            let line = line_of(text, error.span().map_or(0, |span| span.start));
            bad_input!("line {line}: this is not TOML: {}", error.message())
        })
}

pub(crate) fn toml_scalar(value: &DeValue<'_>) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.split(['\n', '\r']).map(str::trim).collect()),
        DeValue::Integer(number) if number.radix() == 10 => Some(number.as_str().to_owned()),
        DeValue::Float(number) => Some(number.as_str().to_owned()),
        DeValue::Boolean(switch) => Some(switch.to_string()),
        _ => None,
    }
}

/// The line and the value of a dotted key of the document `text`, or else line 1 and `default`.
pub(super) fn toml_setting(
    text: &str,
    table: &DeTable<'_>,
    name: &str,
    default: &str,
) -> Result<(usize, String)> {
    let found = match name.split_once('.') {
        Some((section, key)) => table
            .get(section)
            .and_then(|section| section.get_ref().get(key)),
        None => table.get(name),
    };
    let Some(value) = found else {
        return Ok((1, default.to_owned()));
    };
    let line = line_of(text, value.span().start);
    let scalar = toml_scalar(value.get_ref())
        .ok_or_else(|| bad_input!("line {line}: {name} must be a single value"))?;
    Ok((line, scalar))
}

/// A finite number that the file calls `name`.
pub(super) fn number(line: usize, name: &str, text: &str) -> Result<f64> {
    let value = Some(decimal(line, name, text)?.to_f64()).filter(|value| value.is_finite());
    value.ok_or_else(|| {
        bad_input!(
            "line {line}: {name}: {} is not a number",
            crate::error::quoted(text)
        )
    })
}

/// An exact number that the file calls `name`.
pub(super) fn decimal(line: usize, name: &str, text: &str) -> Result<Decimal> {
    notation::number(text)
        .map_err(|why| bad_input!("line {line}: {name}: {}", why.describe(text, "a number")))
}
