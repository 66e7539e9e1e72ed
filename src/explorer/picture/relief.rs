//! A landscape's samples do not lie on the flat view's grid, so it is drawn whole, and small at first.

use super::{Image, Picture, Quality, drawing::Drawing};
use crate::{
    error::Result,
    field::Channels,
    jobs::Report,
    scene::{Samples, Scene, Size},
};
use egui::ColorImage;
use std::sync::Arc;

/// The first picture's sides are this many times shorter.
const ROUGH_SHRINKAGE: u32 = 4;

impl Drawing<'_> {
    /// New colours for the last view need no small picture first, since its samples are at hand.
    pub fn draw_relief(&self, is_recoloring: bool) -> Result<()> {
        let scene = &self.request.scene;
        let limit = self.findings.limit(&self.job)?;
        let plain = Scene {
            samples: Samples::ONE,
            ..scene.clone()
        };
        let Size { width, height } = scene.size;
        let small = Scene {
            size: Size::new(
                width.div_ceil(ROUGH_SHRINKAGE),
                height.div_ceil(ROUGH_SHRINKAGE),
            ),
            ..plain.clone()
        };
        if !is_recoloring {
            self.publish_relief(&small, limit, Quality::Rough)?;
            self.mailbox.check_for_newer()?;
        }
        if plain != *scene {
            self.publish_relief(&plain, limit, Quality::Sharp)?;
            self.mailbox.check_for_newer()?;
        }
        self.publish_relief(scene, limit, Quality::Finished)
    }

    fn publish_relief(&self, scene: &Scene, limit: u64, quality: Quality) -> Result<()> {
        let painter = self.painter(scene, limit, Channels::COLOR)?;
        let sides = [scene.size.width as usize, scene.size.height as usize];
        self.mailbox.publish(Picture {
            request: Arc::clone(self.request),
            viewport: self.request.scene.viewport(),
            image: Image::Memory(Arc::new(ColorImage::from_rgb(sides, &painter.whole()?.rgb))),
            counts: Arc::default(),
            quality,
            report: Report::of(&painter.plan),
        });
        Ok(())
    }
}
