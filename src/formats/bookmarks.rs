//! The user's bookmarks: a TOML file of names and scene files.

use super::{Output, read_text, scene_file::check_version};
use crate::{
    error::{Error, Result, bad_input},
    scene::Scene,
};
use std::path::PathBuf;
use toml::{Table, Value};

const VERSION: u32 = 1;

#[derive(Debug)]
pub(crate) struct Bookmarks {
    path: PathBuf,
    entries: Vec<(String, Scene)>,
}

impl Bookmarks {
    /// Empty until it is reloaded.
    pub fn of_user() -> Self {
        let path = dirs::config_dir()
            .unwrap_or_default()
            .join("mandelscope")
            .join("bookmarks.toml");
        Self {
            path,
            entries: Vec::new(),
        }
    }

    pub fn entries(&self) -> &[(String, Scene)] {
        &self.entries
    }

    pub fn reload(&mut self) -> Result<()> {
        if self.path.exists() {
            let entries = read_text(&self.path)
                .and_then(|text| parse(&text).map_err(|error| error.at(self.path.display())));
            self.entries = entries.map_err(|error| {
                bad_input!("{error}. The bookmarks file is kept as it is; mend or move it")
            })?;
        }
        Ok(())
    }

    pub fn add(&mut self, name: &str, scene: &Scene) -> Result<()> {
        self.change(|entries| entries.push((name.into(), scene.clone())))
    }

    pub fn remove(&mut self, name: &str, scene: &Scene) -> Result<()> {
        self.change(|entries| {
            if let Some(index) = entries
                .iter()
                .position(|entry| (entry.0.as_str(), &entry.1) == (name, scene))
            {
                entries.remove(index);
            }
        })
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
        let folder = self.path.parent().unwrap_or(&self.path);
        std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
        Output::save(&self.path, text.as_bytes())?;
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
        Bookmarks {
            path: folder.path().join("new/bookmarks.toml"),
            entries: Vec::new(),
        }
    }

    #[test]
    fn two_windows_keep_each_others_bookmarks() {
        let folder = tempfile::tempdir().unwrap();
        let deep = Scene::new().with("zoom", "1e999").unwrap();
        let mut one = at(&folder);
        let mut other = at(&folder);
        one.add("it's \"odd\"\n'''", &deep).unwrap();
        other.add("plain", &Scene::new()).unwrap();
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
        let mut bookmarks = Bookmarks {
            path: folder.path().join("bookmarks.toml"),
            entries: Vec::new(),
        };
        std::fs::write(&bookmarks.path, released).unwrap();
        bookmarks.add("new", &Scene::new()).unwrap();
        assert_eq!(bookmarks.entries().len(), 3);
        assert!(
            std::fs::read_to_string(&bookmarks.path)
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
            std::fs::write(&bookmarks.path, text).unwrap();
            let error = bookmarks
                .add("second", &Scene::new())
                .unwrap_err()
                .to_string();
            assert!(
                error.contains(cause) && error.contains("bookmarks.toml"),
                "{error}"
            );
            assert_eq!(std::fs::read_to_string(&bookmarks.path).unwrap(), text);
        }
    }
}
