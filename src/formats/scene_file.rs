//! Our own scene files: TOML whose keys are the flags' names.

use super::read::{line_of, palette_text, scene_text, toml_document, toml_scalar};
use crate::{
    error::{Error, Result, bad_input},
    scene::{Key, Kind, Scene},
};
use std::{fmt::Write, path::Path};

const VERSION: u32 = 1;

impl Scene {
    /// This scene as a scene file, with its defaults left out.
    pub fn to_toml(&self) -> String {
        self.changes().fold(
            format!("version = {VERSION}\n"),
            |mut text, (key, value)| {
                // No value holds a quote or a backslash, so none needs escaping.
                let is_bare =
                    key.kind == Kind::Switch || key.kind == Kind::Number && value != "auto";
                let quote = if is_bare { "" } else { "\"" };
                let _ = writeln!(text, "{} = {quote}{value}{quote}", key.name);
                text
            },
        )
    }
}

impl std::str::FromStr for Scene {
    type Err = Error;

    /// Reads the text of a scene file.
    fn from_str(text: &str) -> Result<Self> {
        parse(&scene_text(text), None)
    }
}

/// A palette that names a file is looked for in `folder`; without one, no file is read.
pub(super) fn parse(text: &str, folder: Option<&Path>) -> Result<Scene> {
    let mut entries = Vec::new();
    for (key, value) in &toml_document(text)? {
        let line = line_of(text, key.span().start);
        let scalars: Option<Vec<String>> = match value.get_ref().as_array() {
            Some(items) => items
                .iter()
                .map(|item| toml_scalar(item.get_ref()))
                .collect(),
            None => toml_scalar(value.get_ref()).map(|scalar| vec![scalar]),
        };
        let name = Key::named(key.get_ref())
            .map_or_else(|| key.get_ref().to_lowercase(), |key| key.name.to_owned());
        entries.push((line, name, scalars.map(|scalars| scalars.join(","))));
    }
    // The version goes first: a newer file may well hold keys and values that are unknown here.
    entries.sort_by_key(|(line, key, _)| (key != "version", *line));
    let mut lines = Vec::new();
    let mut settings = Vec::new();
    for (line, key, value) in entries {
        let at_line = |error: Error| error.at(format_args!("line {line}"));
        let value = value.ok_or_else(|| {
            at_line(bad_input!(
                "{}: the value must be a number, a text, true or false",
                key.escape_debug()
            ))
        })?;
        let value = match (key.as_str(), folder) {
            ("version", _) => {
                check_version(&value, VERSION).map_err(at_line)?;
                continue;
            }
            ("palette", Some(folder)) => palette_text(&value, folder).map_err(at_line)?,
            _ => value,
        };
        lines.push(line);
        settings.push((key, value));
    }
    let mut scene = Scene::new();
    scene
        .apply(&settings)
        .map_err(|(index, error)| error.at(format_args!("line {}", lines[index])))?;
    Ok(scene)
}

pub(super) fn check_version(text: &str, newest: u32) -> Result<()> {
    match text.parse::<u64>() {
        Ok(version) if version > newest.into() => Err(bad_input!(
            "version {version} is newer than this program reads ({newest}); upgrade mandelscope"
        )),
        Ok(1..) => Ok(()),
        _ => Err(bad_input!("version must be a whole number from 1")),
    }
}
