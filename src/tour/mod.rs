//! Tours: scenes at set times, and the views between them.

mod blend;
mod flight;
mod leg;
#[cfg(test)]
mod tests;

pub(crate) use flight::{End, Pose};
pub(crate) use leg::Leg;

use crate::{
    error::{Error, Result, bad_input},
    scene::Scene,
};

pub(crate) const MOST_KEYFRAMES: usize = 1000;
pub(crate) const LATEST_TIME: f64 = 86_400.0;

/// Scenes at set times, which [`Renderer::save_film`](crate::Renderer::save_film) films one after another.
///
/// Between two of them the camera backs out, crosses and dives in, and the other settings blend.
///
/// ```
/// use mandelscope::{Scene, Tour};
///
/// let whole = Scene::new().with("size", "640x360")?;
/// let deep = whole.clone().with("center", "0,1")?.with("zoom", "1e30")?;
/// let tour = Tour::new().with(0.0, whole)?.with(20.0, deep)?;
/// assert!(tour.to_toml().contains("time = 20"));
/// # Ok::<(), mandelscope::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Tour {
    /// By rising time.
    pub(crate) keyframes: Vec<Keyframe>,
}

#[derive(Debug, Clone)]
pub(crate) struct Keyframe {
    /// In seconds.
    pub time: f64,
    pub scene: Scene,
    /// The line of each of its keys, if it is from a file.
    pub lines: Vec<(&'static str, usize)>,
}

impl Tour {
    /// A tour with no keyframes yet. A film needs two.
    pub fn new() -> Self {
        Self::default()
    }

    /// This tour with one more keyframe at its end, `seconds` from the start.
    ///
    /// # Errors
    /// [`Error::Input`] if the time is not after the last keyframe's, or if the scene differs from
    /// that one's in a setting that cannot be blended, such as the formula or the size.
    pub fn with(mut self, seconds: f64, scene: Scene) -> Result<Self> {
        self.keyframes.push(Keyframe {
            time: seconds,
            scene,
            lines: Vec::new(),
        });
        self.check_keyframe(self.keyframes.len() - 1).map(|()| self)
    }

    /// Refuses a tour that cannot be filmed.
    pub(crate) fn check(&self) -> Result<()> {
        if self.keyframes.len() < 2 {
            return Err(bad_input!(
                "a tour needs at least two keyframes, and this has {}",
                self.keyframes.len()
            ));
        }
        (0..self.keyframes.len()).try_for_each(|index| self.check_keyframe(index))
    }

    fn check_keyframe(&self, index: usize) -> Result<()> {
        let Keyframe { time, scene, .. } = &self.keyframes[index];
        let refuse = |key: &str, error: Error| Err(self.blame(index, key, error));
        if index >= MOST_KEYFRAMES {
            return refuse(
                "",
                bad_input!("a tour has at most {MOST_KEYFRAMES} keyframes"),
            );
        }
        if !(0.0..=LATEST_TIME).contains(time) {
            return refuse(
                "time",
                bad_input!("time: {time} is not from 0 to {LATEST_TIME} seconds"),
            );
        }
        scene.validate().or_else(|error| refuse("", error))?;
        let Some(before) = self.keyframes[..index].last() else {
            return Ok(());
        };
        if *time <= before.time {
            return refuse(
                "time",
                bad_input!(
                    "time: {time} is not after the {} of the keyframe before",
                    before.time
                ),
            );
        }
        match blend::obstacle(&before.scene, scene) {
            Some((key, why)) => refuse(key, bad_input!("{key} {why}")),
            None => Ok(()),
        }
    }

    /// Says which keyframe an error is about, and on which line `key` got its value.
    pub(crate) fn blame(&self, index: usize, key: &str, error: Error) -> Error {
        let lines = &self.keyframes[index].lines;
        let find = |key: &str| lines.iter().find(|(name, _)| *name == key);
        let error = error.at(format_args!("keyframe {}", index + 1));
        match find(key).or(find("scene")).or(lines.first()) {
            Some((_, line)) => error.at(format_args!("line {line}")),
            None => error,
        }
    }
}
