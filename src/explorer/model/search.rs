//! Ways to another scene that take a while: opening a file, reading pasted text, finding a minibrot.

use super::Explorer;
use crate::{
    error::{Error, Result, bad_input},
    explorer::background::BackgroundTask,
    formats::{
        Opened, OpenedTour, PALETTE_EXTENSIONS, PLACES, expand_home, extension, open_scene,
        open_tour, palette_text, parse_scene, scene_text,
    },
    render::frame_minibrot,
    scene::Scene,
    tour::Tour,
};
use std::path::{Path, PathBuf};

/// The share of the view around the cursor in which a minibrot is looked for first.
const BESIDE_THE_CURSOR: f64 = 0.02;

/// A minibrot that takes fewer doublings of the zoom to frame is in plain sight, or is the set around us.
const LEAST_OCTAVES_IN: f64 = 1.0;
/// Failing the whole view, it is searched in this many parts along each side.
const PARTS: u32 = 9;

/// Offsets, each with a share of the view's radius, in the order in which to search them.
fn areas_to_search(scene: &Scene, cursor: Option<[f64; 2]>) -> Vec<([f64; 2], f64)> {
    let sides = scene.size.to_f64();
    let middle = |index: u32, side: f64| ((f64::from(index) + 0.5) / f64::from(PARTS) - 0.5) * side;
    let part = |index: u32| {
        [
            middle(index % PARTS, sides[0]),
            middle(index / PARTS, sides[1]),
        ]
    };
    let mut parts: Vec<[f64; 2]> = (0..PARTS * PARTS).map(part).collect();
    let [right, up] = cursor.unwrap_or_default();
    parts.sort_by_key(|[x, y]| libm::hypot(x - right, y - up) as u32);
    let first = cursor
        .map(|cursor| (cursor, BESIDE_THE_CURSOR))
        .into_iter()
        .chain([([0.0; 2], 1.0)]);
    first
        .chain(parts.into_iter().map(|part| (part, 0.5 / f64::from(PARTS))))
        .collect()
}

/// A scene to go to, and what to say on arrival.
pub(in crate::explorer) struct Destination {
    scene: Scene,
    remarks: Vec<String>,
    /// The tour that begins there.
    tour: Option<Tour>,
}

impl From<Opened> for Destination {
    fn from(Opened { scene, warnings }: Opened) -> Self {
        Self {
            scene,
            remarks: warnings,
            tour: None,
        }
    }
}

/// What a file holds. One that has only a palette gives that to the scene that is `here`.
pub(in crate::explorer) fn open_over(here: Scene, path: &Path) -> Result<Destination> {
    let Some(OpenedTour { tour, mut warnings }) = open_tour(path)? else {
        return scene_over(here, path).map(Destination::from);
    };
    warnings.push(format!(
        "A tour of {} keyframes; the Tour page plays it",
        tour.keyframes.len()
    ));
    Ok(Destination {
        scene: tour
            .keyframes
            .first()
            .map_or(here, |keyframe| keyframe.scene.clone()),
        remarks: warnings,
        tour: Some(tour),
    })
}

fn scene_over(here: Scene, path: &Path) -> Result<Opened> {
    let extension = extension(path);
    // A .kfp has more of a look than its palette.
    if extension == "kfp" {
        let opened = open_scene(path, None)?;
        let scene = Scene {
            look: opened.scene.look,
            ..here
        };
        return Ok(Opened { scene, ..opened });
    }
    if !PALETTE_EXTENSIONS.contains(&extension.as_str()) {
        return open_scene(path, None);
    }
    Ok(Opened {
        scene: here.with(
            "palette",
            &palette_text(&path.to_string_lossy(), Path::new(""))?,
        )?,
        warnings: Vec::new(),
    })
}

impl Explorer {
    /// Goes to the scene that `open` gives, which runs in the background.
    pub fn look_for(
        &mut self,
        open: impl FnOnce() -> Result<Option<Destination>> + Send + 'static,
    ) {
        self.search = Some(BackgroundTask::start(&self.wake, |_| open()));
    }

    pub fn open(&mut self, path: PathBuf) {
        let here = self.scene().clone();
        self.look_for(move || open_over(here, &path).map(Some));
    }

    pub(super) fn paste(&mut self, text: String) {
        let name = text.trim().trim_matches(['"', '\'']);
        let path = expand_home(name.strip_prefix("file://").unwrap_or(name));
        if path.is_file() || PLACES.iter().any(|(place, _)| *place == name) {
            return self.open(path);
        }
        let here = self.scene().clone();
        self.look_for(move || {
            let opened = match here.with("center", &scene_text(&text)) {
                Ok(scene) => Opened {
                    scene,
                    warnings: Vec::new(),
                },
                Err(_) => parse_scene(&text)
                    .map_err(|error| error.at("the pasted text is no location"))?,
            };
            Ok(Some(opened.into()))
        });
    }

    pub(super) fn find_minibrot(&mut self) {
        let scene = self.scene().clone();
        let areas = areas_to_search(&scene, self.cursor);
        self.search = Some(BackgroundTask::start(&self.wake, move |control| {
            let is_closer = |found: &Scene| {
                found.zoom().to_wide().log2() > scene.zoom().to_wide().log2() + LEAST_OCTAVES_IN
            };
            for (offset, share) in areas {
                let found = frame_minibrot(&scene, offset, share, control)?;
                if let Some((period, scene)) = found.filter(|(_, found)| is_closer(found)) {
                    let remarks = vec![format!("A minibrot of period {period}")];
                    return Ok(Some(Destination {
                        scene,
                        remarks,
                        tour: None,
                    }));
                }
            }
            Err(bad_input!(
                "there is no minibrot nearby; move closer to the edge of the set"
            ))
        }));
    }

    pub(super) fn collect_search(&mut self) -> Result<()> {
        match BackgroundTask::collect(&mut self.search) {
            Some(Ok(Some(Destination {
                scene,
                remarks,
                tour,
            }))) => {
                tour.into_iter().for_each(|tour| self.tour.open(tour));
                remarks
                    .into_iter()
                    .for_each(|remark| self.notices.tell(remark));
                self.go(scene)
            }
            Some(Ok(None) | Err(Error::Cancelled)) | None => Ok(()),
            Some(Err(error)) => Err(error),
        }
    }
}
