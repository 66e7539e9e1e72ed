//! Whole images in memory, for library users.

use super::{Job, Painter, Renderer, Units};
use crate::{
    control::Control,
    error::{Result, bad_input},
    field::{Channels, Strip},
    memory,
    scene::{MOST_SHORT_ITERATIONS, Scene, Size},
};

/// A rendered picture.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Image {
    size: Size,
    rgb: Vec<u8>,
}

impl Image {
    /// The width in pixels.
    pub fn width(&self) -> u32 {
        self.size.width
    }

    /// The height in pixels.
    pub fn height(&self) -> u32 {
        self.size.height
    }

    /// Three sRGB bytes for each pixel, top row first.
    pub fn rgb(&self) -> &[u8] {
        &self.rgb
    }
}

impl Renderer {
    /// Renders a scene's picture in memory.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) for settings that cannot work together or a picture too
    /// large for memory, [`Error::Device`](crate::Error::Device) if a demanded GPU fails, and
    /// [`Error::Cancelled`](crate::Error::Cancelled).
    pub fn image(&self, scene: &Scene, control: &Control) -> Result<Image> {
        let rgb = self.whole(scene, Channels::COLOR, control)?.rgb;
        Ok(Image {
            size: scene.size,
            rgb,
        })
    }

    /// The count at each pixel's centre, top row first; 0 for members.
    ///
    /// # Errors
    /// As for [`Self::image`], and [`Error::Input`](crate::Error::Input) for a limit above
    /// 4,000,000,000, which needs [`Self::long_counts`].
    pub fn counts(&self, scene: &Scene, control: &Control) -> Result<Vec<u32>> {
        if scene.has_long_limit() {
            return Err(bad_input!(
                "iterations: counts above {MOST_SHORT_ITERATIONS} do not fit Renderer::counts; call Renderer::long_counts"
            ));
        }
        Ok(self.whole(scene, Channels::COUNTS, control)?.field.counts)
    }

    /// As [`Self::counts`], for any limit.
    ///
    /// # Errors
    /// As for [`Self::image`].
    pub fn long_counts(&self, scene: &Scene, control: &Control) -> Result<Vec<u64>> {
        Ok(self
            .whole(scene, Channels::COUNTS, control)?
            .field
            .whole_counts())
    }

    pub(crate) fn whole(
        &self,
        scene: &Scene,
        channels: Channels,
        control: &Control,
    ) -> Result<Strip> {
        memory::require(
            scene.size.area() * 16,
            "an image of this size",
            "lower the size, or write it to a file",
        )?;
        Job::new(self, control).painter(scene, channels)?.whole()
    }
}

impl Painter<'_> {
    pub(crate) fn whole(&self) -> Result<Strip> {
        let bands = self.layout.bands();
        let mut image = Strip::default();
        let mut upper = Vec::new();
        self.plan.job.control.begin("rendering", bands as u64);
        self.share(
            bands,
            1,
            Units::UNLIMITED,
            |source, bands| source.strips(&Vec::from_iter(bands)).collect(),
            |strips: Vec<Strip>| {
                upper.extend(strips);
                Ok(())
            },
        )?;
        upper.iter().for_each(|strip| image.append(strip));
        for (_, strip) in upper
            .into_iter()
            .enumerate()
            .rev()
            .filter(|(band, _)| self.layout.has_mirror_image(*band))
        {
            image.append(&strip.mirrored(self.layout.size.width as usize, self.depth()));
        }
        Ok(image)
    }
}
