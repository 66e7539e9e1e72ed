//! The tour that is being made: its keyframes, and the moment of it that the window shows.

use super::{Explorer, Export};
use crate::{
    error::{Result, bad_input},
    formats::{Container, DraftTour, Output},
    render::film::Film,
    scene::{Framing, Scene},
    tour::{Keyframe, LATEST_TIME, Leg, MOST_KEYFRAMES, Tour},
};

const PREVIEW_FPS: f64 = 60.0;
const SHORTEST_LEG: f64 = 0.1;
/// A new leg gets these seconds, and more for a long way.
const USUAL_LEG: f64 = 2.0;
const OCTAVES_A_SECOND: f64 = 2.0;
const LONGEST_NEW_LEG: f64 = 600.0;

/// Keyframes are counted from 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::explorer) enum TourEdit {
    /// Adds the view at the end.
    Add,
    /// Gives a keyframe the view.
    Replace(usize),
    Remove(usize),
    /// Exchanges a keyframe's view with that of the next. The times stay.
    Swap(usize),
    /// Moves a keyframe to this time, and the later ones along with it.
    Retime(usize, f64),
    Clear,
    Undo,
}

pub(in crate::explorer) struct TourEditor {
    pub tour: Tour,
    /// Or why there is none.
    pub film: Result<Film>,
    /// The moment that was last shown.
    pub time: f64,
    pub is_playing: bool,
    past: Vec<Tour>,
    last_edit: Option<TourEdit>,
}

impl TourEditor {
    pub fn new(tour: Tour) -> Self {
        Self {
            film: Film::of(&tour, PREVIEW_FPS),
            time: tour.keyframes.first().map_or(0.0, |keyframe| keyframe.time),
            tour,
            is_playing: false,
            past: Vec::new(),
            last_edit: None,
        }
    }

    pub fn can_undo(&self) -> bool {
        !self.past.is_empty()
    }

    /// The times of the first keyframe and of the last.
    pub fn times(&self) -> [f64; 2] {
        let keyframes = &self.tour.keyframes;
        [keyframes.first(), keyframes.last()]
            .map(|keyframe| keyframe.map_or(0.0, |keyframe| keyframe.time))
    }

    pub(super) fn is_changed(&self) -> bool {
        self.last_edit.is_some()
    }

    /// Takes another tour, as a step that can be undone.
    pub(super) fn open(&mut self, tour: Tour) {
        self.past.push(self.tour.clone());
        self.take(tour, TourEdit::Clear);
    }

    fn take(&mut self, mut tour: Tour, edit: TourEdit) {
        // Errors name keyframes by their numbers, since lines would be those of a file that is now changed.
        tour.keyframes
            .iter_mut()
            .for_each(|keyframe| keyframe.lines.clear());
        self.film = Film::of(&tour, PREVIEW_FPS);
        self.tour = tour;
        self.last_edit = Some(edit);
        self.is_playing = false;
    }

    pub(super) fn apply(&mut self, edit: TourEdit, view: &Scene) -> Result<()> {
        let mut tour = self.tour.clone();
        let keyframes = &mut tour.keyframes;
        let first = keyframes.first().map_or(view, |keyframe| &keyframe.scene);
        let scene = Scene {
            size: if keyframes.is_empty() {
                Scene::new().size
            } else {
                first.size
            },
            samples: first.samples,
            framing: Framing::Zoom(view.zoom()),
            ..view.clone()
        };
        match edit {
            TourEdit::Add => {
                let time = keyframes.last().map_or(0.0, |last| {
                    let octaves = Leg::new(last.scene.clone(), scene.clone()).octaves();
                    last.time
                        + (USUAL_LEG + octaves / OCTAVES_A_SECOND)
                            .round()
                            .min(LONGEST_NEW_LEG)
                });
                keyframes.push(Keyframe {
                    time,
                    scene,
                    lines: Vec::new(),
                });
            }
            TourEdit::Replace(index) if index < keyframes.len() => keyframes[index].scene = scene,
            TourEdit::Remove(index) if index < keyframes.len() => drop(keyframes.remove(index)),
            TourEdit::Swap(index) if index + 1 < keyframes.len() => {
                let (earlier, later) = keyframes.split_at_mut(index + 1);
                std::mem::swap(&mut earlier[index].scene, &mut later[0].scene);
            }
            TourEdit::Retime(index, time) if index < keyframes.len() => {
                let earliest = keyframes[..index]
                    .last()
                    .map_or(0.0, |before| before.time + SHORTEST_LEG);
                let shift = time.max(earliest) - keyframes[index].time;
                for keyframe in &mut keyframes[index..] {
                    keyframe.time = ((keyframe.time + shift) * 1000.0).round() / 1000.0;
                }
            }
            TourEdit::Clear => keyframes.clear(),
            TourEdit::Undo => tour = self.past.pop().unwrap_or(tour),
            _ => return Ok(()),
        }
        if tour.keyframes.len() > MOST_KEYFRAMES
            || tour
                .keyframes
                .last()
                .is_some_and(|last| last.time > LATEST_TIME)
        {
            return Err(bad_input!(
                "a tour has at most {MOST_KEYFRAMES} keyframes and {LATEST_TIME} seconds"
            ));
        }
        // A drag is one step.
        let goes_on = matches!((self.last_edit, edit), (Some(TourEdit::Retime(a, _)), TourEdit::Retime(b, _)) if a == b);
        if edit != TourEdit::Undo && !goes_on {
            self.past.push(self.tour.clone());
        }
        self.take(tour, edit);
        Ok(())
    }
}

impl Explorer {
    /// Shows a moment of the tour.
    pub(super) fn scrub(&mut self, time: f64) -> Result<()> {
        let [first, last] = self.tour.times();
        self.tour.time = time.clamp(first, last);
        let film = self.tour.film.as_ref().map_err(Clone::clone)?;
        let frame = ((self.tour.time - first) * PREVIEW_FPS).round() as u32;
        let scene = Scene {
            samples: self.scene().samples,
            ..film.still(frame)
        };
        self.end_welcome();
        self.navigator.adjust(scene);
        Ok(())
    }

    /// Plays from the moment that was last shown, or from the start if that is the end.
    pub(super) fn play_tour(&mut self) -> Result<()> {
        let [first, last] = self.tour.times();
        self.scrub(if self.tour.time < last {
            self.tour.time
        } else {
            first
        })?;
        self.tour.is_playing = true;
        Ok(())
    }

    pub(super) fn play_on(&mut self, seconds: f64) {
        if self.tour.is_playing {
            self.tour.is_playing = self.scrub(self.tour.time + seconds).is_ok()
                && self.tour.time < self.tour.times()[1];
        }
    }

    /// Saves the tour's file if the form names a `.toml`, and else films it.
    pub(super) fn export_tour(&mut self, form: &Export) -> Result<()> {
        let mut tour = self.tour.tour.clone();
        if let Some(size) = form.size()? {
            tour.keyframes
                .iter_mut()
                .for_each(|keyframe| keyframe.scene.size = size);
        }
        let path = self.exports.path_for(form)?;
        let fps = Container::of(&path).unwrap_or(Container::Mp4).usual_fps();
        let is_text = crate::formats::extension(&path) == "toml";
        self.exports.start(
            path,
            self.device.clone(),
            &self.wake,
            move |renderer, path, control| {
                if is_text {
                    Output::save(path, tour.to_toml().as_bytes())
                } else {
                    renderer.save_film(&tour, fps, path, control)
                }
            },
        );
        Ok(())
    }

    /// Records the tour for the next start.
    pub(super) fn keep_tour(&mut self) {
        if self.keeps_user_files && self.tour.is_changed() {
            DraftTour::of_user()
                .write(&self.tour.tour)
                .unwrap_or_else(|error| self.notices.report(error));
        }
    }
}
