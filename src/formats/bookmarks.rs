//! The places that the user has kept: bookmarks, as a TOML file of names and scene files, and the last view.

use super::{scene_file::check_version, user_files::UserFile};
use crate::{
    error::{Error, Result, bad_input},
    scene::Scene,
};
use toml::{Table, Value};

const VERSION: u32 = 1;

/// A scene file.
pub(crate) struct LastView(UserFile);

impl LastView {
    pub fn of_user() -> Self {
        Self(UserFile::named("last-view.toml"))
    }

    pub fn read(&self) -> Result<Option<Scene>> {
        self.0.read(str::parse)
    }

    /// A file that cannot be read may be a newer release's, and is left alone.
    pub fn write(&self, scene: &Scene) -> Result<()> {
        self.read()?;
        self.0.write(&scene.to_toml())
    }
}

#[derive(Debug)]
pub(crate) struct Bookmarks {
    file: UserFile,
    entries: Vec<(String, Scene)>,
}

fn place_of(entries: &[(String, Scene)], name: &str, scene: &Scene) -> Option<usize> {
    entries
        .iter()
        .position(|entry| (entry.0.as_str(), &entry.1) == (name, scene))
}

impl Bookmarks {
    /// Empty until it is reloaded.
    fn in_file(file: UserFile) -> Self {
        Self {
            file,
            entries: Vec::new(),
        }
    }

    pub fn of_user() -> Self {
        Self::in_file(UserFile::named("bookmarks.toml"))
    }

    /// They have a file of their own, so that the first release can still read the others.
    pub fn deleted_by_user() -> Self {
        Self::in_file(UserFile::named("deleted-bookmarks.toml"))
    }

    pub fn entries(&self) -> &[(String, Scene)] {
        &self.entries
    }

    pub fn reload(&mut self) -> Result<()> {
        if let Some(entries) = self.file.read(parse)? {
            self.entries = entries;
        }
        Ok(())
    }

    pub fn add(&mut self, name: &str, scene: &Scene) -> Result<()> {
        self.change(|entries| entries.push((name.into(), scene.clone())))
    }

    pub fn remove(&mut self, name: &str, scene: &Scene) -> Result<()> {
        self.change(|entries| {
            drop(place_of(entries, name, scene).map(|place| entries.remove(place)))
        })
    }

    pub fn rename(&mut self, name: &str, scene: &Scene, new_name: &str) -> Result<()> {
        self.change(|entries| {
            if let Some(place) = place_of(entries, name, scene) {
                entries[place].0 = new_name.into();
            }
        })
    }

    pub fn keep_latest(&mut self, most: usize) -> Result<()> {
        self.change(|entries| drop(entries.drain(..entries.len().saturating_sub(most))))
    }

    /// Reads the file first, so that neither another window's bookmarks nor a damaged file is overwritten.
    fn change(&mut self, change: impl FnOnce(&mut Vec<(String, Scene)>)) -> Result<()> {
        self.reload()?;
        let mut entries = self.entries.clone();
        change(&mut entries);
        let mut text = format!("version = {VERSION}\n");
        for (name, scene) in &entries {
            let [name, scene] = [name.clone(), scene.to_toml()].map(Value::String);
            text += &format!("\n[[bookmark]]\nname = {name}\nscene = {scene}\n");
        }
        self.file.write(&text)?;
        self.entries = entries;
        Ok(())
    }
}

fn parse(text: &str) -> Result<Vec<(String, Scene)>> {
    // This reader's errors name the line.
    super::read::toml_document(text)?;
    let mut table: Table = text.parse().map_err(|cause| bad_input!("{cause}"))?;
    let version = table.remove("version");
    let list = table.remove("bookmark").unwrap_or(Value::Array(Vec::new()));
    check_version(
        &version.map_or_else(|| VERSION.to_string(), |version| version.to_string()),
        VERSION,
    )?;
    let list = list.as_array().filter(|_| table.is_empty());
    let list =
        list.ok_or_else(|| bad_input!("it may hold only version and [[bookmark]] tables"))?;
    let entry = |(index, entry): (usize, &Value)| {
        let text = |key: &str| {
            entry
                .get(key)
                .and_then(Value::as_str)
                .ok_or_else(|| bad_input!("it has no {key}"))
        };
        let read = || Ok((text("name")?.to_owned(), text("scene")?.parse()?));
        read().map_err(|error: Error| error.at(format_args!("bookmark {}", index + 1)))
    };
    list.iter().enumerate().map(entry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(folder: &tempfile::TempDir) -> Bookmarks {
        Bookmarks::in_file(UserFile::at(path_in(folder)))
    }

    fn path_in(folder: &tempfile::TempDir) -> std::path::PathBuf {
        folder.path().join("bookmarks.toml")
    }

    #[test]
    fn two_windows_keep_each_others_bookmarks() {
        let folder = tempfile::tempdir().unwrap();
        let deep = Scene::new().with("zoom", "1e999").unwrap();
        let mut one = at(&folder);
        let mut other = at(&folder);
        one.add("it's \"odd\"\n'''", &deep).unwrap();
        other.add("unnamed", &Scene::new()).unwrap();
        one.rename("unnamed", &Scene::new(), "plain").unwrap();
        one.add("gone", &deep).unwrap();
        other.remove("gone", &deep).unwrap();
        one.reload().unwrap();
        assert_eq!(
            one.entries(),
            [
                ("it's \"odd\"\n'''".into(), deep),
                ("plain".into(), Scene::new())
            ]
        );
    }

    #[test]
    fn a_file_of_version_1_opens() {
        let entries = parse(include_str!("../../tests/fixtures/bookmarks-v1.toml")).unwrap();
        assert_eq!(
            (
                entries[0].0.as_str(),
                entries[0].1.get("zoom").unwrap().as_str()
            ),
            ("Dendrite", "1e1000")
        );
    }

    #[test]
    fn the_first_releases_bookmarks_open_whole_and_survive_a_change() {
        let released = include_str!("../../tests/fixtures/release-0.1/bookmarks.toml");
        let folder = tempfile::tempdir().unwrap();
        let mut bookmarks = at(&folder);
        std::fs::write(path_in(&folder), released).unwrap();
        bookmarks.add("new", &Scene::new()).unwrap();
        assert_eq!(bookmarks.entries().len(), 3);
        assert!(
            std::fs::read_to_string(path_in(&folder))
                .unwrap()
                .starts_with(released)
        );
    }

    #[test]
    fn a_damaged_or_newer_file_is_reported_and_kept() {
        let folder = tempfile::tempdir().unwrap();
        let mut bookmarks = at(&folder);
        bookmarks.add("first", &Scene::new()).unwrap();
        let cases = [
            ("[[bookmark", "line 1"),
            ("version = 2", "newer"),
            ("[[bookmark]]\nname = 'a'", "no scene"),
        ];
        for (text, cause) in cases.into_iter().chain([("[[bookmarks]]", "only version")]) {
            std::fs::write(path_in(&folder), text).unwrap();
            let error = bookmarks
                .add("second", &Scene::new())
                .unwrap_err()
                .to_string();
            assert!(
                error.contains(cause) && error.contains("bookmarks.toml"),
                "{error}"
            );
            assert_eq!(std::fs::read_to_string(path_in(&folder)).unwrap(), text);
        }
    }
}
