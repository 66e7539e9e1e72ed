//! The pictures of the way in, which are kept for the way out, and which pictures show a view best.

use super::{Mapping, Picture};
use crate::scene::{Scene, Viewport};
use std::sync::Arc;

const MOST_BYTES: u64 = 192 << 20;
/// A picture with samples no wider than this many pixels replaces any other of its depth.
const SHARP_ENOUGH: f64 = 2.5;
/// A kept picture goes over the newest only if it is this many times sharper, and is enlarged no more than
/// this. Otherwise it would hide the work that is going on.
const CLEARLY_SHARPER: f64 = 3.0;
const MOST_ENLARGEMENT: f64 = 3.0;

/// One picture for each doubling of the zoom, all of one set in one look.
#[derive(Debug, Default)]
pub(in crate::explorer) struct Layers {
    kept: Vec<Picture>,
    newest: Option<Arc<Picture>>,
}

/// A picture, and where its pixels lie in the view.
pub(in crate::explorer) struct Layer<'a> {
    pub picture: &'a Picture,
    pub placing: Mapping,
    covers_view: bool,
}

impl<'a> Layer<'a> {
    /// `None` if the picture has nothing in common with the view.
    pub fn of(picture: &'a Picture, scene: &Scene, view: &Viewport) -> Option<Self> {
        let sources = Mapping::between(view, &picture.viewport)?;
        let [width, height] = view.size.to_f64();
        let sides = picture.viewport.size.to_f64();
        let is_covered = |corner: [f64; 2]| {
            let source = sources.apply(corner);
            (0..2).all(|axis| (-0.5..=sides[axis] + 0.5).contains(&source[axis]))
        };
        picture
            .request
            .scene
            .has_same_set_as(scene)
            .then_some(Self {
                picture,
                placing: Mapping::between(&picture.viewport, view)?,
                covers_view: [[0.0, 0.0], [width, 0.0], [0.0, height], [width, height]]
                    .into_iter()
                    .all(is_covered),
            })
    }

    fn enlargement(&self) -> f64 {
        1.0 / self.placing.magnification()
    }

    /// The width of its coarsest samples, in the view's pixels.
    pub fn coarseness(&self) -> f64 {
        self.picture.blur * self.enlargement()
    }
}

impl Layers {
    pub fn take_in(&mut self, picture: Arc<Picture>) {
        if self
            .newest
            .as_ref()
            .is_some_and(|newest| Arc::ptr_eq(newest, &picture))
        {
            return;
        }
        let scene = &picture.request.scene;
        let exponent = picture.viewport.exponent;
        self.kept.retain(|kept| {
            let old = &kept.request.scene;
            let is_alike = old.has_same_set_as(scene) && old.look == scene.look && !scene.relief;
            let is_better = || {
                picture.blur > SHARP_ENOUGH.max(kept.blur)
                    && Mapping::between(&picture.viewport, &kept.viewport).is_some()
            };
            is_alike && (kept.viewport.exponent != exponent || is_better())
        });
        if !scene.relief
            && self
                .kept
                .iter()
                .all(|kept| kept.viewport.exponent != exponent)
        {
            self.kept.push(Picture {
                counts: Arc::default(),
                ..Picture::clone(&picture)
            });
        }
        self.kept
            .sort_by_key(|kept| kept.viewport.exponent.abs_diff(exponent));
        self.kept
            .truncate((MOST_BYTES / (4 * scene.size.area())).max(3) as usize);
        self.newest = Some(picture);
    }

    pub fn newest(&self) -> Option<&Picture> {
        self.newest.as_deref()
    }

    /// What to draw for the scene, from the bottom up. A software adapter pays for each layer, so they are
    /// few: the newest picture, the best that covers the view, and the best to go over both.
    pub fn showing(&self, scene: &Scene) -> Vec<Layer<'_>> {
        let view = scene.viewport();
        let newest = self
            .newest()
            .and_then(|picture| Layer::of(picture, scene, &view));
        let needs_no_other =
            |layer: &Layer<'_>| layer.covers_view && layer.picture.blur < CLEARLY_SHARPER;
        if newest.as_ref().is_some_and(needs_no_other) {
            return Vec::from_iter(newest);
        }
        let mut kept: Vec<Layer<'_>> = self
            .kept
            .iter()
            .filter_map(|picture| Layer::of(picture, scene, &view))
            .collect();
        kept.retain(|layer| {
            newest.as_ref().is_none_or(|newest| {
                newest.picture.viewport != layer.picture.viewport
                    || layer.picture.blur < newest.picture.blur
            })
        });
        kept.sort_by(|a, b| a.coarseness().total_cmp(&b.coarseness()));

        let covering = kept
            .iter()
            .position(|layer| layer.covers_view)
            .map(|place| kept.remove(place));
        // Each picture has a tone of its own, so an inner one shows as a box. It must be worth that.
        let needs_inner = covering
            .as_ref()
            .is_none_or(|layer| layer.enlargement() > MOST_ENLARGEMENT);
        let is_inner = |layer: &Layer<'_>| {
            layer.picture.blur <= SHARP_ENOUGH
                && (0.25..=MOST_ENLARGEMENT).contains(&layer.enlargement())
        };
        let inner = kept.into_iter().rfind(is_inner).filter(|_| needs_inner);
        let rank = |layer: &Layer<'_>| match layer.enlargement() <= MOST_ENLARGEMENT {
            true => layer.coarseness().max(1.0) * CLEARLY_SHARPER,
            false => f64::MAX,
        };
        let mut layers: Vec<(f64, Layer<'_>)> = covering
            .into_iter()
            .chain(inner)
            .map(|layer| (rank(&layer), layer))
            .collect();
        layers.extend(newest.map(|layer| (layer.coarseness(), layer)));
        layers.sort_by(|a, b| b.0.total_cmp(&a.0));
        let hidden = layers
            .iter()
            .rposition(|(_, layer)| layer.covers_view)
            .unwrap_or(0);
        layers
            .into_iter()
            .skip(hidden)
            .map(|(_, layer)| layer)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        explorer::picture::{Image, Quality, Request},
        jobs::Report,
        render::Device,
        scene::Precision,
    };

    fn at(zoom: &str) -> Scene {
        crate::testing::scene(&format!("size 80x60 center 0,1 zoom {zoom}"))
    }

    fn picture(scene: Scene, blur: f64) -> Arc<Picture> {
        Arc::new(Picture {
            viewport: scene.viewport(),
            request: Arc::new(Request {
                scene,
                device: Device::Cpu,
                screen: None,
                is_for_comparing: false,
            }),
            image: Image::Memory(Arc::default()),
            counts: Arc::default(),
            terrain: None,
            quality: Quality::Rough,
            blur,
            took: Default::default(),
            report: Report {
                devices: Vec::new(),
                precision: Precision::Deep,
                limit: 1,
            },
        })
    }

    fn zooms(layers: &Layers, scene: &Scene) -> Vec<String> {
        layers
            .showing(scene)
            .iter()
            .map(|layer| layer.picture.request.scene.zoom().to_string())
            .collect()
    }

    #[test]
    fn the_way_out_shows_the_pictures_of_the_way_in() {
        let mut layers = Layers::default();
        for zoom in ["1", "2", "4", "8"] {
            layers.take_in(picture(at(zoom), 1.0));
        }
        assert_eq!(zooms(&layers, &at("9")), ["8"]);
        assert_eq!(zooms(&layers, &at("3")), ["2", "8"]);
        // A blocky picture stays beneath them, until it is sharp.
        layers.take_in(picture(at("3"), 32.0));
        assert_eq!(zooms(&layers, &at("3")), ["2"]);
        layers.take_in(picture(at("3"), 1.0));
        assert_eq!(zooms(&layers, &at("3")), ["3"]);
        for elsewhere in [at("1e50"), at("3").with("power", "3").unwrap()] {
            assert!(layers.showing(&elsewhere).is_empty());
        }
    }
}
