//! Raw data from EXR files: ours, Kalles Fraktaler's and Fraktaler 3's.

use super::{Opened, fraktaler, kfr, open_scene};
use crate::{
    color::{Tone, detail_needed},
    error::{Result, bad_input},
    field::{Field, MEMBER, split_count},
    formats::{raw_names, write::SCENE_KEYWORD},
    formula::{Program, Statistic},
    memory,
    scene::{
        Coloring, CycleMeasure, LONGEST_SIDE, MOST_ITERATIONS, MOST_SHORT_ITERATIONS, Scene, Size,
    },
};
use exr::{
    meta::{MetaData, attribute::AttributeValue, header::Header},
    prelude::{FlatSamples, ReadChannels, ReadLayers},
};
use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

pub(crate) struct RawData {
    path: PathBuf,
    pub size: Size,
    pub limit: u64,
    /// What it shows, or why that is not known.
    pub opened: Result<Opened>,
    /// The tone that `smooth` had, if the file records it.
    pub tone: Option<Tone>,
    is_ours: bool,
    /// Another program's own. Its scene does not bring that along.
    escape_radius: Option<f64>,
    /// Fraktaler 3 measures distances with y down.
    is_y_down: bool,
    bias: u64,
    channels: HashMap<String, FlatSamples>,
}

fn attribute<'a>(header: &'a Header, name: &str) -> Option<&'a AttributeValue> {
    let mut all = header
        .own_attributes
        .other
        .iter()
        .chain(&header.shared_attributes.other);
    all.find(|(key, _)| key.bytes() == name.as_bytes())
        .map(|(_, value)| value)
}

fn text_attribute(header: &Header, name: &str) -> Option<String> {
    match attribute(header, name)? {
        AttributeValue::Text(text) => Some(super::text::decode(text.bytes())),
        _ => None,
    }
}

/// A number too large for an attribute is written as text.
fn whole_attribute(header: &Header, name: &str) -> Option<u64> {
    match attribute(header, name)? {
        AttributeValue::I32(value) => u64::try_from(*value).ok(),
        AttributeValue::Text(text) => text.to_string().trim().parse().ok(),
        _ => None,
    }
}

impl RawData {
    pub fn open(path: &Path) -> Result<Self> {
        let unreadable =
            |cause: exr::error::Error| bad_input!("cannot read {} as EXR: {cause}", path.display());
        let headers = MetaData::read_from_file(path, false)
            .map_err(unreadable)?
            .headers;
        let header = headers
            .first()
            .ok_or_else(|| bad_input!("{} holds no image", path.display()))?;
        let side = |side: usize| {
            u32::try_from(side)
                .ok()
                .filter(|side| (1..=LONGEST_SIDE).contains(side))
        };
        let size = side(header.layer_size.0).zip(side(header.layer_size.1));
        let (width, height) = size.ok_or_else(|| {
            bad_input!(
                "{} has a side of more than {LONGEST_SIDE} pixels",
                path.display()
            )
        })?;
        let size = Size::new(width, height);
        let bytes_a_pixel = 4 * header.channels.list.len() as u64 + 32;
        memory::require(
            size.area() * bytes_a_pixel,
            "raw data of this size",
            "render it again in the new colours",
        )?;

        let reader = exr::prelude::read()
            .no_deep_data()
            .largest_resolution_level()
            .all_channels();
        let image = reader
            .first_valid_layer()
            .all_attributes()
            .from_file(path)
            .map_err(unreadable)?;
        let whole_channels = image
            .layer_data
            .channel_data
            .list
            .into_iter()
            .filter(|channel| channel.sample_data.len() as u64 == size.area());
        let tone = text_attribute(header, raw_names::TONE)
            .and_then(|text| serde_json::from_str(&text).ok());
        let of_fraktaler = text_attribute(header, "Fraktaler3");
        let of_kalles = text_attribute(header, "KallesFraktaler2+")
            .or(text_attribute(header, "KallesFraktaler2"));
        let escape_radius = of_fraktaler.as_deref().and_then(fraktaler::escape_radius);
        let escape_radius = escape_radius.or(of_kalles.as_deref().and_then(kfr::escape_radius));
        let mut data = Self {
            path: path.to_owned(),
            size,
            limit: 1,
            opened: open_scene(path, None),
            tone,
            is_ours: attribute(header, SCENE_KEYWORD).is_some(),
            escape_radius: escape_radius.filter(|radius| (2.0..1e30).contains(radius)),
            is_y_down: of_fraktaler.is_some(),
            bias: whole_attribute(header, "IterationsBias").unwrap_or(0),
            channels: whole_channels
                .map(|channel| (channel.name.to_string(), channel.sample_data))
                .collect(),
        };
        let highest = data.wholes()?.into_iter().flatten().max().unwrap_or(0);
        data.limit = whole_attribute(header, "Iterations")
            .unwrap_or(highest.unsigned_abs())
            .clamp(1, MOST_ITERATIONS);
        Ok(data)
    }

    /// Values that are not finite read as zero.
    fn floats(&self, name: &str) -> Option<Vec<f32>> {
        let values = self.channels.get(name)?.values_as_f32();
        Some(
            values
                .map(|value| if value.is_finite() { value } else { 0.0 })
                .collect(),
        )
    }

    /// The whole part of each smooth count; `None` for a member.
    fn wholes(&self) -> Result<Vec<Option<i64>>> {
        let words = |name: &str| match self.channels.get(name) {
            Some(FlatSamples::U32(words)) => Some(words),
            _ => None,
        };
        let low = words("N").or(words("N0")).ok_or_else(|| {
            bad_input!(
                "{} is a picture without raw data: it lacks the counts, in the channel N",
                self.path.display()
            )
        })?;
        let high = words("N1");
        let whole = |index: usize| {
            let high = high.map(|high| high[index]);
            let is_member = low[index] == u32::MAX && high.is_none_or(|high| high == u32::MAX);
            let biased = u64::from(high.unwrap_or(0)) << 32 | u64::from(low[index]);
            (!is_member).then(|| {
                biased.min(2 * MOST_ITERATIONS) as i64 - self.bias.min(MOST_ITERATIONS) as i64
            })
        };
        Ok((0..low.len()).map(whole).collect())
    }

    /// The channel that a `setting` needs.
    fn demand(&self, name: &str, setting: impl std::fmt::Display) -> Result<Vec<f32>> {
        self.floats(name).ok_or_else(|| {
            let remedy = if self.is_ours {
                "render the data again with that setting"
            } else {
                "save the data with it, if its program can"
            };
            bad_input!(
                "{setting} needs the channel {name}, which {} lacks; {remedy}",
                self.path.display()
            )
        })
    }

    /// The samples, with all that the colours of `scene` need.
    pub fn field_for(&self, scene: &Scene) -> Result<Field> {
        let detail = detail_needed(scene);
        let coloring = format!("coloring {}", scene.coloring());
        let mut field = self.counts_and_fractions(scene)?;
        if field.fractions.is_empty() && scene.coloring().needs_floats() {
            self.demand("NF", &coloring)?;
        }
        if detail.distances {
            field.distances = vec![[0.0; 2]; field.len()];
        }
        if scene.look.slope > 0.0 || scene.coloring() == Coloring::Distance {
            let setting = if scene.look.slope > 0.0 {
                "slope"
            } else {
                &coloring
            };
            let across = self.demand("DEX", setting)?;
            let up = self.demand("DEY", setting)?;
            field.distances = across
                .into_iter()
                .zip(up)
                .map(|(x, y)| [x, if self.is_y_down { -y } else { y }])
                .collect();
        }
        if detail.has_measures() {
            field.measures = match detail.statistic {
                Some(statistic) => self.statistic(statistic, scene, &coloring)?,
                None => vec![0.0; field.len()],
            };
        }
        if let Some(measure) = detail.cycle {
            let values = self.demand(
                &raw_names::of_cycle(measure),
                format_args!("interior {measure}"),
            )?;
            for index in (0..field.len()).filter(|&index| field.counts[index] == MEMBER) {
                field.measures[index] = values[index];
                if measure == CycleMeasure::Distance {
                    field.distances[index] = [values[index], 0.0];
                }
            }
        }
        Ok(field)
    }

    fn counts_and_fractions(&self, scene: &Scene) -> Result<Field> {
        let fractions = self.floats("NF");
        let leads = self.floats(raw_names::COUNT_LEAD);
        // Fields measure the fraction from radius 2, and files from their own radius.
        let doublings = |radius: f64| libm::log2(libm::log2(radius));
        let shift = match self.escape_radius {
            Some(radius) => doublings(radius) / Program::of(scene).log_degree(),
            None => doublings(scene.escape_radius),
        } as f32;
        let mut field = Field::default();
        for (index, whole) in self.wholes()?.into_iter().enumerate() {
            let lead = leads.as_ref().map_or(0, |leads| leads[index] as i16);
            let count = whole.map(|whole| (whole + i64::from(lead)).clamp(1, self.limit as i64));
            let (part, epoch) = match count {
                None => (MEMBER, 0),
                Some(count) if self.limit > MOST_SHORT_ITERATIONS => split_count(count as u64),
                Some(count) => (count as u32, 0),
            };
            field.counts.push(part);
            field
                .epochs
                .extend((self.limit > MOST_SHORT_ITERATIONS).then_some(epoch));
            let beyond_count = whole.zip(count).map_or(0, |(whole, count)| whole - count) as f32;
            field.fractions.extend(
                fractions
                    .as_ref()
                    .map(|fractions| fractions[index] + beyond_count - shift),
            );
        }
        Ok(field)
    }

    fn statistic(&self, statistic: Statistic, scene: &Scene, setting: &str) -> Result<Vec<f32>> {
        // The peers save the last z's angle in turns. Only under z² + c does it double at the next step.
        if statistic == Statistic::Decomposition
            && scene.has_plain_steps()
            && self.opened.is_ok()
            && let Some((turns, fractions)) = self.floats("T").zip(self.floats("NF"))
        {
            let term = |turns: f32| {
                let (sin, cos) = (turns * std::f32::consts::TAU).sin_cos();
                statistic.after(0.0, [cos, sin], [0.0; 2])
            };
            let blended = |(turns, fraction): (f32, f32)| {
                term(turns) + fraction * (term(2.0 * turns) - term(turns))
            };
            return Ok(turns.into_iter().zip(fractions).map(blended).collect());
        }
        self.demand(&raw_names::of_statistic(statistic), setting)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use exr::prelude::{
        AnyChannel, AnyChannels, Encoding, Image, Layer, LayerAttributes, Text, WritableImage,
    };

    /// An escaped pixel and a member, as the program that leaves this attribute would save them.
    fn saved_by(attribute: &str, text: &str, names: &[&str]) -> RawData {
        let samples = |name: &str| match name {
            "N" => FlatSamples::U32(vec![1024 + 30, u32::MAX]),
            _ => FlatSamples::F32(vec![0.25, 0.0]),
        };
        let channels: Vec<_> = names
            .iter()
            .map(|&name| AnyChannel::new(name, samples(name)))
            .collect();
        let mut attributes = LayerAttributes::default();
        attributes
            .other
            .insert(attribute.into(), AttributeValue::Text(Text::from(text)));
        attributes
            .other
            .insert("IterationsBias".into(), AttributeValue::I32(1024));
        let layer = Layer::new(
            (2, 1),
            attributes,
            Encoding::UNCOMPRESSED,
            AnyChannels::sort(channels.into()),
        );
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("data.exr");
        Image::from_layer(layer).write().to_file(&path).unwrap();
        RawData::open(&path).unwrap()
    }

    #[test]
    fn the_peers_radius_and_axes_are_allowed_for() {
        let lit = Scene::new().with("slope", "1").unwrap();
        let all = ["N", "NF", "DEX", "DEY"];
        let fraktaler = saved_by("Fraktaler3", "bailout.escape_radius = 256", &all);
        let kalles = saved_by(
            "KallesFraktaler2+",
            "Re: 0\nIm: 0\nZoom: 1\nBailoutRadiusPreset: 1",
            &all,
        );
        for (data, smooth, up) in [(fraktaler, 27.25, -0.25), (kalles, 30.25, 0.25)] {
            let field = data.field_for(&lit).unwrap();
            assert_eq!(
                (field.smooth(0), field.distances[0], field.counts[1]),
                (smooth, [0.25, up], MEMBER)
            );
        }
        let error = saved_by("Fraktaler3", "", &["N"])
            .field_for(&lit)
            .unwrap_err();
        assert!(
            error
                .to_string()
                .contains("coloring smooth needs the channel NF")
        );
    }
}
