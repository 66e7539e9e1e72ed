//! Our own scene files: TOML whose keys are the flags' names.

use super::read::{line_of, palette_text, scene_text, toml_document, toml_scalar};
use crate::{
    error::{Error, Result, bad_input},
    scene::{Key, Kind, Scene},
};
use std::{fmt::Write, path::Path};
use toml::de::DeTable;

const VERSION: u32 = 1;

impl Scene {
    /// This scene as a scene file, with its defaults left out.
    pub fn to_toml(&self) -> String {
        let mut text = format!("version = {VERSION}\n");
        for (key, value) in self.changes() {
            write_setting(&mut text, key, &value);
        }
        text
    }
}

pub(super) fn write_setting(text: &mut String, key: &Key, value: &str) {
    // No value holds a quote or a backslash, so none needs escaping.
    let is_bare = key.kind == Kind::Switch || key.kind == Kind::Number && value != "auto";
    let quote = if is_bare { "" } else { "\"" };
    let _ = writeln!(text, "{} = {quote}{value}{quote}", key.name);
}

impl std::str::FromStr for Scene {
    type Err = Error;

    /// Reads the text of a scene file.
    fn from_str(text: &str) -> Result<Self> {
        parse(&scene_text(text), None)
    }
}

/// One key of a table.
pub(super) struct Setting {
    pub line: usize,
    /// In lower case, and in the spelling of the flags.
    pub key: String,
    /// `None` if it is a table, a date or the like.
    value: Option<String>,
}

impl Setting {
    pub fn text(&self) -> Result<&str> {
        self.value.as_deref().ok_or_else(|| {
            bad_input!(
                "{}: the value must be a number, a text, true or false",
                self.key.escape_debug()
            )
        })
    }

    pub fn blame(&self, error: Error) -> Error {
        error.at(format_args!("line {}", self.line))
    }
}

/// The keys of a table of the document `text`, by their lines. The version goes first: a newer file may
/// well hold keys and values that are unknown here.
pub(super) fn settings(text: &str, table: &DeTable<'_>) -> Vec<Setting> {
    let mut settings = Vec::new();
    for (key, value) in table {
        let scalars: Option<Vec<String>> = match value.get_ref().as_array() {
            Some(items) => items
                .iter()
                .map(|item| toml_scalar(item.get_ref()))
                .collect(),
            None => toml_scalar(value.get_ref()).map(|scalar| vec![scalar]),
        };
        settings.push(Setting {
            line: line_of(text, key.span().start),
            key: Key::named(key.get_ref())
                .map_or_else(|| key.get_ref().to_lowercase(), |key| key.name.to_owned()),
            value: scalars.map(|scalars| scalars.join(",")),
        });
    }
    settings.sort_by_key(|setting| (setting.key != "version", setting.line));
    settings
}

/// A palette that names a file is looked for in `folder`; without one, no file is read.
pub(super) fn apply(scene: &mut Scene, settings: &[Setting], folder: Option<&Path>) -> Result<()> {
    let mut pairs = Vec::new();
    for setting in settings {
        let value = setting
            .text()
            .and_then(|value| match (setting.key.as_str(), folder) {
                ("palette", Some(folder)) => palette_text(value, folder),
                _ => Ok(value.to_owned()),
            });
        pairs.push((&setting.key, value.map_err(|error| setting.blame(error))?));
    }
    scene
        .apply(&pairs)
        .map_err(|(index, error)| settings[index].blame(error))
}

pub(super) fn parse(text: &str, folder: Option<&Path>) -> Result<Scene> {
    let (versions, settings): (Vec<Setting>, Vec<Setting>) = settings(text, &toml_document(text)?)
        .into_iter()
        .partition(|setting| setting.key == "version");
    for setting in versions {
        let checked = setting
            .text()
            .and_then(|version| check_version(version, VERSION));
        checked.map_err(|error| setting.blame(error))?;
    }
    if let Some(setting) = settings
        .iter()
        .find(|setting| super::tour_file::is_keyframe_key(&setting.key))
    {
        return Err(setting.blame(bad_input!(
            "keyframes make a tour and not a scene; film it with `mandelscope video`"
        )));
    }
    let mut scene = Scene::new();
    apply(&mut scene, &settings, folder).map(|()| scene)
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
