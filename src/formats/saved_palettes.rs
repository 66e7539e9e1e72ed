//! The palettes that the user has saved: a TOML file of names and stops.

use super::{read::toml_document, scene_file::check_version, user_files::UserFile};
use crate::{
    error::{Result, bad_input, quoted},
    scene::Palette,
};
use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;
const LONGEST_NAME: usize = 60;

#[derive(Debug)]
pub(crate) struct SavedPalettes(UserFile);

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    version: u32,
    #[serde(default)]
    palette: Vec<Entry>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    name: String,
    stops: String,
}

impl SavedPalettes {
    pub fn of_user() -> Self {
        Self(UserFile::named("palettes.toml"))
    }

    pub fn all(&self) -> Result<Vec<(String, Palette)>> {
        Ok(self.0.read(parse)?.unwrap_or_default())
    }

    /// In any letter case.
    pub fn named(&self, name: &str) -> Result<Option<Palette>> {
        let found = self
            .all()?
            .into_iter()
            .find(|(saved, _)| is_same(saved, name));
        Ok(found.map(|(_, palette)| palette))
    }

    /// Replaces any palette of that name.
    pub fn save(&self, name: &str, palette: &Palette) -> Result<()> {
        let is_plain = |letter: char| letter.is_alphanumeric() || " -_".contains(letter);
        if name.is_empty() || name.chars().count() > LONGEST_NAME || !name.chars().all(is_plain) {
            return Err(bad_input!(
                "a palette's name has 1 to {LONGEST_NAME} letters, digits, spaces, - and _, unlike {}",
                quoted(name)
            ));
        }
        if name.parse::<Palette>().is_ok() {
            return Err(bad_input!(
                "{name} is a built-in palette; give yours another name"
            ));
        }
        self.replace(name, Some(palette))
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        self.replace(name, None)
    }

    /// Reads the file first, so that neither another window's palettes nor a damaged file is overwritten.
    fn replace(&self, name: &str, palette: Option<&Palette>) -> Result<()> {
        let mut all = self.all()?;
        all.retain(|(saved, _)| !is_same(saved, name));
        all.extend(palette.map(|palette| (name.to_owned(), palette.clone())));
        let entry = |(name, palette): (String, Palette)| Entry {
            name,
            stops: palette.without_name().to_string(),
        };
        let stored = Stored {
            version: VERSION,
            palette: all.into_iter().map(entry).collect(),
        };
        self.0
            .write(&toml::to_string(&stored).map_err(|cause| bad_input!("{cause}"))?)
    }
}

fn is_same(name: &str, other: &str) -> bool {
    name.to_lowercase() == other.to_lowercase()
}

fn parse(text: &str) -> Result<Vec<(String, Palette)>> {
    // The version goes first: a newer file may well hold keys that are unknown here.
    let version = toml_document(text)?
        .get("version")
        .and_then(|version| super::read::toml_scalar(version.get_ref()));
    check_version(&version.unwrap_or_default(), VERSION)?;
    let stored: Stored = toml::from_str(text).map_err(|cause| bad_input!("{}", cause.message()))?;
    let entry = |Entry { name, stops }| match stops.parse() {
        Ok(palette) => Ok((name, palette)),
        Err(why) => Err(bad_input!("palette {}: {why}", quoted(&name))),
    };
    stored.palette.into_iter().map(entry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn palettes_are_kept_by_name_and_a_damaged_file_is_left_alone() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/palettes.toml");
        let saved = SavedPalettes(UserFile::at(path.clone()));
        let fire: Palette = "#000@0,#f80@0.3".parse().unwrap();
        saved.save("Feu d été", &"grey".parse().unwrap()).unwrap();
        saved.save("feu d ÉTÉ", &fire).unwrap();
        assert_eq!(saved.all().unwrap(), [("feu d ÉTÉ".into(), fire.clone())]);
        for name in ["", "Ember", "a.map", "a,b"] {
            assert!(saved.save(name, &fire).is_err(), "{name}");
        }
        for (text, cause) in [("version = 2\nnew = 1", "newer"), ("[[palette", "line 1")] {
            std::fs::write(&path, text).unwrap();
            assert!(
                saved
                    .save("other", &fire)
                    .unwrap_err()
                    .to_string()
                    .contains(cause)
            );
            assert_eq!(std::fs::read_to_string(&path).unwrap(), text);
        }
    }

    #[test]
    fn a_file_of_version_1_opens() {
        let all = parse(include_str!("../../tests/fixtures/palettes-v1.toml")).unwrap();
        assert_eq!(
            all,
            [("dusk".into(), "#102030@0,#ff8800@0.4".parse().unwrap())]
        );
    }
}
