//! A picture from saved raw data. Nothing is iterated.

use super::still::stream;
use crate::{
    color::{Shading, Tone, detail_needed, encode_row, encode_wide_row},
    control::Control,
    cpu::Cpu,
    error::{Result, bad_input},
    field::{Depth, Field, Strip},
    formats::{Format, Output, RawData, Writer},
    pipeline::Shade,
    render::{Layout, Renderer, nearest_pixels, tone_probes},
    scene::{Coloring, Samples, Scene},
};
use std::path::Path;

impl Renderer {
    /// Colours the raw data in an `.exr` file as `look` is coloured, and saves the picture. Nothing is
    /// iterated. Only the colour settings of `look` count; [`Scene::open`] gives those that the data had.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) if the file lacks what those colours need, and as for [`Self::save`].
    pub fn recolor(
        &self,
        data: impl AsRef<Path>,
        look: &Scene,
        path: impl AsRef<Path>,
        control: &Control,
    ) -> Result<()> {
        let data = RawData::open(data.as_ref())?;
        let scene = Scene {
            look: look.look.clone(),
            ..data
                .opened
                .as_ref()
                .map_or_else(|_| Scene::new(), |opened| opened.scene.clone())
        };
        run(&data, scene, (path.as_ref(), self.depth), control)
    }
}

/// `scene` is the data's, with the new colours.
pub(crate) fn run(
    data: &RawData,
    scene: Scene,
    (path, depth): (&Path, Depth),
    control: &Control,
) -> Result<()> {
    let scene = &Scene {
        size: data.size,
        samples: Samples::ONE,
        relief: false,
        ..scene
    };
    let format = Format::at_depth(path, depth)?;
    if !format.is_picture() {
        return Err(bad_input!(
            "output: recolor makes pictures; use .png, .jpg, .webp, .tiff or .ppm"
        ));
    }
    let field = data.field_for(scene)?;
    scene.validate()?;
    let mut writer = Writer::create_as(
        format,
        path,
        scene.size,
        data.opened.is_ok().then_some(scene),
    )?;
    let shading = Shading::for_depth(scene, data.limit, tone(data, scene, &field), depth);
    let layout = Layout::new(scene, false, false);
    let width = scene.size.width as usize;
    let strip = |band: usize| {
        control.check()?;
        let mut rgb = Vec::new();
        for row in layout.rows(band) {
            let first = row as usize * width;
            let colors =
                Cpu::on_this_thread(control).shade(&field.slice(first..first + width), &shading)?;
            let start = rgb.len();
            if depth == Depth::Sixteen {
                encode_wide_row(&colors, &mut rgb);
            } else {
                rgb.resize(start + 3 * width, 0);
                encode_row::<3>(&colors, shading.dither_row(row), &mut rgb[start..]);
            }
        }
        control.advance(1);
        Ok(Strip {
            rgb,
            field: Field::default(),
        })
    };
    control.begin("colouring", layout.bands() as u64);
    stream(&layout, &mut writer, strip)?;
    writer.finish(data.limit)?.map_or(Ok(()), Output::commit)
}

/// The recorded tone, or else that of the pixels which are nearest to where a render would probe.
fn tone(data: &RawData, scene: &Scene, field: &Field) -> Tone {
    let recorded = data
        .tone
        .clone()
        .filter(|_| scene.coloring() != Coloring::Histogram);
    let measured = || {
        let probed = field.select(&nearest_pixels(scene.size, &tone_probes(scene)?));
        Some(Tone::measure(&if detail_needed(scene).fractions {
            probed
        } else {
            probed.counts_alone()
        }))
    };
    recorded.or_else(measured).unwrap_or_default()
}
