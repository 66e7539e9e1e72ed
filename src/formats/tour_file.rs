//! Tour files: TOML with a `[[keyframe]]` for each keyframe, whose keys are those of a scene file.

use super::{
    open_scene,
    read::{holds_a_picture, line_of, read_scene_text, scene_text, toml_document},
    scene_file::{self, Setting, check_version, write_setting},
    user_files::UserFile,
};
use crate::{
    error::{Error, Result, bad_input, quoted},
    scene::{Framing, KEYS, Key, Scene, number},
    tour::{Keyframe, LATEST_TIME, MOST_KEYFRAMES, Tour},
};
use std::{fmt::Write, ops::Range, path::Path};
use toml::de::DeTable;

const VERSION: u32 = 1;

/// A tour that has yet to be checked, and what of its scenes' files could not be honoured.
#[derive(Debug, Default)]
pub(crate) struct OpenedTour {
    pub tour: Tour,
    pub warnings: Vec<String>,
}

pub(super) fn is_keyframe_key(key: &str) -> bool {
    key.eq_ignore_ascii_case("keyframe") || key.eq_ignore_ascii_case("keyframes")
}

/// `None` if the file is no tour. It may then be a scene.
pub(crate) fn open_tour(path: &Path) -> Result<Option<OpenedTour>> {
    if holds_a_picture(path) || !path.is_file() {
        return Ok(None);
    }
    let text = read_scene_text(path)?;
    let has_keyframes = |table: DeTable<'_>| table.keys().any(|key| is_keyframe_key(key.get_ref()));
    let is_tour = toml_document(&text).is_ok_and(has_keyframes);
    let opened = is_tour.then(|| parse(&text, path.parent()));
    opened.transpose().map_err(|error| error.at(path.display()))
}

impl Tour {
    /// Opens a tour file. The files that it names are looked for in its folder.
    ///
    /// # Errors
    /// [`Error::Input`], naming the file and the line, if it cannot be read or filmed.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let opened = parse(&read_scene_text(path)?, path.parent());
        let checked = opened.and_then(|OpenedTour { tour, .. }| tour.check().map(|()| tour));
        checked.map_err(|error| error.at(path.display()))
    }

    /// This tour as a tour file, which needs no other file. Each keyframe states what it changes.
    pub fn to_toml(&self) -> String {
        let mut text = format!("version = {VERSION}\n");
        let mut before: Option<Scene> = None;
        for keyframe in &self.keyframes {
            let mut scene = keyframe.scene.clone();
            // No key leads back to the default framing.
            if scene.framing == Framing::Whole {
                scene.framing = Framing::Zoom(scene.zoom());
            }
            let _ = writeln!(text, "\n[[keyframe]]\ntime = {}", keyframe.time);
            let changes: Vec<(&Key, String)> = match &before {
                None => scene.changes().collect(),
                Some(before) => KEYS
                    .iter()
                    .filter_map(|key| Some((key, change(key, before, &scene)?)))
                    .collect(),
            };
            for (key, value) in changes {
                write_setting(&mut text, key, &value);
            }
            before = Some(scene);
        }
        text
    }
}

/// The tour that is being made in the window.
pub(crate) struct DraftTour(UserFile);

impl DraftTour {
    pub fn of_user() -> Self {
        Self(UserFile::named("tour.toml"))
    }

    pub fn read(&self) -> Result<Tour> {
        Ok(self
            .0
            .read(|text| parse(&scene_text(text), None))?
            .unwrap_or_default()
            .tour)
    }

    /// A file that cannot be read is not replaced.
    pub fn write(&self, tour: &Tour) -> Result<()> {
        self.read().and_then(|_| self.0.write(&tour.to_toml()))
    }
}

/// What to write for a key to get from one scene to the next.
fn change(key: &Key, before: &Scene, scene: &Scene) -> Option<String> {
    let value = scene.get(key.name);
    let is_optional = matches!(key.name, "julia" | "trap" | "ranges");
    let has_changed = value != before.get(key.name);
    value
        .or_else(|| is_optional.then(|| "none".to_owned()))
        .filter(|_| has_changed)
}

impl std::str::FromStr for Tour {
    type Err = Error;

    /// Reads the text of a tour file. It may name built-in places, but no files.
    fn from_str(text: &str) -> Result<Self> {
        let tour = parse(&scene_text(text), None)?.tour;
        tour.check().map(|()| tour)
    }
}

/// Files are looked for in `folder`; without one, none is read.
fn parse(text: &str, folder: Option<&Path>) -> Result<OpenedTour> {
    let document = toml_document(text)?;
    let mut opened = OpenedTour::default();
    // The version comes first among them.
    for setting in scene_file::settings(text, &document) {
        let checked = match setting.key.as_str() {
            "version" => setting
                .text()
                .and_then(|version| check_version(version, VERSION)),
            "keyframe" => Ok(()),
            other => Err(bad_input!(
                "{} is unknown here; a tour has a version, and all else goes under a [[keyframe]]",
                quoted(other)
            )),
        };
        checked.map_err(|error| setting.blame(error))?;
    }
    let mut lists = document
        .iter()
        .filter(|(key, _)| is_keyframe_key(key.get_ref()));
    let Some((key, list)) = lists.next() else {
        return Ok(opened);
    };
    let refuse =
        |place: Range<usize>, why: &str| bad_input!("line {}: {why}", line_of(text, place.start));
    // TOML takes [[keyframe]] and [[Keyframe]] for two lists, and loses their order.
    if let Some((other, _)) = lists.next() {
        return Err(refuse(
            other.span(),
            "write every [[keyframe]] in the same letters",
        ));
    }
    let malformed = || refuse(key.span(), "each keyframe must begin with [[keyframe]]");
    let items = list.get_ref().as_array().ok_or_else(malformed)?;
    if let Some(one_more) = items.get(MOST_KEYFRAMES) {
        return Err(refuse(
            one_more.span(),
            &format!("a tour has at most {MOST_KEYFRAMES} keyframes"),
        ));
    }
    for item in items {
        let table = item.get_ref().as_table().ok_or_else(malformed)?;
        opened.add(
            line_of(text, item.span().start),
            scene_file::settings(text, table),
            folder,
        )?;
    }
    Ok(opened)
}

impl OpenedTour {
    fn add(
        &mut self,
        first_line: usize,
        settings: Vec<Setting>,
        folder: Option<&Path>,
    ) -> Result<()> {
        let before = self.tour.keyframes.last().map(|keyframe| &keyframe.scene);
        let mut scene = before.cloned().unwrap_or_default();
        let mut lines = vec![("", first_line)];
        let mut time = None;
        let mut scene_settings = Vec::new();
        for setting in settings {
            let value = setting.text().map_err(|error| setting.blame(error))?;
            match setting.key.as_str() {
                "time" => {
                    let seconds = number(0.0..=LATEST_TIME)(value.trim());
                    time = Some(seconds.map_err(|why| setting.blame(bad_input!("time: {why}")))?);
                    lines.push(("time", setting.line));
                }
                "scene" => {
                    let opened = named_scene(value, folder)
                        .map_err(|error| setting.blame(error.at("scene")))?;
                    self.warnings.extend(opened.warnings);
                    scene = opened.scene;
                    // Pictures come in all sizes, and a film has one.
                    if let Some(before) = before {
                        scene.size = before.size;
                        scene.samples = before.samples;
                    }
                    lines.push(("scene", setting.line));
                }
                name => {
                    lines.extend(Key::named(name).map(|key| (key.name, setting.line)));
                    scene_settings.push(setting);
                }
            }
        }
        scene_file::apply(&mut scene, &scene_settings, folder)?;
        let time = time.ok_or_else(|| bad_input!("line {first_line}: the keyframe has no time"))?;
        self.tour.keyframes.push(Keyframe { time, scene, lines });
        Ok(())
    }
}

/// A file comes before a built-in place of the same name, as on the command line.
fn named_scene(name: &str, folder: Option<&Path>) -> Result<super::Opened> {
    let path = folder.map(|folder| folder.join(super::expand_home(name)));
    let place = super::PLACES
        .iter()
        .find(|(place, _)| place.eq_ignore_ascii_case(name));
    match (path, place) {
        (Some(path), place) if place.is_none() || path.is_file() => open_scene(&path, None),
        (_, Some((_, text))) => super::parse_scene(text),
        _ => Err(bad_input!("{} is not a built-in place", quoted(name))),
    }
}
