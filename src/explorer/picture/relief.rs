//! A landscape's samples do not lie on the flat view's grid, so it is drawn whole, and small at first.

use super::{Image, Picture, Quality, drawing::Drawing};
use crate::{
    error::Result,
    field::Channels,
    jobs::Report,
    render::{Decisions, Painter, Terrain},
    scene::{Samples, Scene, Size},
};
use egui::ColorImage;
use std::sync::Arc;

/// The first picture's sides are this many times shorter.
const ROUGH_SHRINKAGE: u32 = 4;

impl Drawing<'_> {
    pub fn draw_relief(&self) -> Result<()> {
        let scene = &self.request.scene;
        let plain = Scene {
            samples: Samples::ONE,
            ..scene.clone()
        };
        // For new colours the samples are at hand, and a small picture would only flicker.
        if self.findings.known_limit().is_none() {
            self.draw_small(&plain)?;
        }
        let painter = self.painter(&plain, Channels::COLOR)?;
        let terrain = painter.terrain()?.map(Arc::new);
        if plain != *scene {
            self.publish_relief(&painter, terrain.clone(), Quality::Sharp)?;
            self.mailbox.check_for_newer()?;
        }
        self.publish_relief(
            &self.painter(scene, Channels::COLOR)?,
            terrain,
            Quality::Finished,
        )
    }

    fn draw_small(&self, scene: &Scene) -> Result<()> {
        let Size { width, height } = scene.size;
        let small = Scene {
            size: Size::new(
                width.div_ceil(ROUGH_SHRINKAGE),
                height.div_ceil(ROUGH_SHRINKAGE),
            ),
            ..scene.clone()
        };
        let limit = self.job.limit(&small)?;
        let decisions = Decisions {
            arithmetic: self.job.arithmetic(&small, limit),
            tone: self.job.tone(&small, limit)?,
        };
        let painter = self.job.painter_by(&decisions, &small, Channels::COLOR)?;
        self.publish_relief(&painter, painter.terrain()?.map(Arc::new), Quality::Rough)?;
        self.mailbox.check_for_newer()
    }

    fn publish_relief(
        &self,
        painter: &Painter<'_>,
        terrain: Option<Arc<Terrain>>,
        quality: Quality,
    ) -> Result<()> {
        let size = painter.layout.size;
        let sides = [size.width as usize, size.height as usize];
        self.mailbox.publish(Picture {
            request: Arc::clone(self.request),
            viewport: self.request.scene.viewport(),
            image: Image::Memory(Arc::new(ColorImage::from_rgb(sides, &painter.whole()?.rgb))),
            counts: Arc::default(),
            terrain,
            quality,
            blur: 1.0,
            took: self.began.elapsed(),
            report: Report::of(&painter.plan),
        });
        Ok(())
    }
}
