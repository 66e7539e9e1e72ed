//! OpenEXR: linear colour, and the raw channels that Kalles Fraktaler, Fraktaler 3 and zoomasm share.

use super::SCENE_KEYWORD;
use crate::{
    color::{Tone, decode, detail_needed},
    field::{Detail, Field, LONG_MEMBER, MEMBER, Strip},
    formats::raw_names::{self, ITERATIONS_BIAS},
    scene::{CycleMeasure, MOST_SHORT_ITERATIONS, Rgb, Scene, Size},
};
use exr::prelude::*;
use std::io::{Seek, Write};

/// Readers expect a fraction in [0, 1). At a small escape radius a smooth count may lie several
/// steps from the count, so those steps move into the whole part.
fn whole_and_fraction(count: u64, fraction: f32) -> (u64, f32) {
    let steps = fraction.floor();
    (
        count.saturating_add_signed(steps as i64),
        (fraction - steps).min(1_f32.next_down()),
    )
}

/// The channels of the measures that `detail` names. It takes members' distances out of the field, where
/// other programs expect none.
fn measure_channels(field: &mut Field, detail: Detail) -> Vec<AnyChannel<FlatSamples>> {
    if field.measures.is_empty() {
        return Vec::new();
    }
    let mut of_escaped = field.measures.clone();
    let mut of_members = vec![0.0; field.len()];
    for index in (0..field.len()).filter(|&index| field.counts[index] == MEMBER) {
        of_members[index] = std::mem::take(&mut of_escaped[index]);
        if detail.cycle == Some(CycleMeasure::Distance) {
            of_members[index] = std::mem::take(&mut field.distances[index])[0];
        }
    }
    let named = [
        (detail.statistic.map(raw_names::of_statistic), of_escaped),
        (detail.cycle.map(raw_names::of_cycle), of_members),
    ];
    let channel = |(name, values): (Option<String>, Vec<f32>)| {
        Some(AnyChannel::new(name?.as_str(), FlatSamples::F32(values)))
    };
    named.into_iter().filter_map(channel).collect()
}

pub(super) fn write(
    file: impl Write + Seek,
    mut image: Strip,
    size: Size,
    scene: Option<&Scene>,
    limit: u64,
    tone: Option<&Tone>,
) -> Result<()> {
    let measures = measure_channels(
        &mut image.field,
        scene.map_or(Detail::COUNTS, detail_needed),
    );
    let counts = image.field.whole_counts();
    let Field {
        fractions,
        distances,
        ..
    } = image.field;
    let has_fractions = !fractions.is_empty();
    let light = |channel: usize| {
        image
            .rgb
            .as_chunks()
            .0
            .iter()
            .map(move |&color| f16::from_f32(f32::from(decode(Rgb(color))[channel]) / 65535.0))
    };
    let mut channels: Vec<_> = ["R", "G", "B"]
        .into_iter()
        .enumerate()
        .map(|(i, name)| AnyChannel::new(name, FlatSamples::F16(light(i).collect())))
        .collect();
    channels.extend(measures);
    // Fields measure the fraction from radius 2, and files from their own radius.
    let shift = scene.map_or(0.0, |scene| {
        libm::log2(libm::log2(scene.escape_radius)) as f32
    });
    let split = |(index, &count): (usize, &u64)| match fractions.get(index) {
        _ if count == LONG_MEMBER => (u64::MAX, 0.0),
        Some(fraction) => whole_and_fraction(count + ITERATIONS_BIAS, fraction + shift),
        None => (count + ITERATIONS_BIAS, 0.0),
    };
    let (wholes, fractions): (Vec<u64>, Vec<f32>) = counts.iter().enumerate().map(split).unzip();
    let words: &[&str] = if limit > MOST_SHORT_ITERATIONS {
        &["N0", "N1"]
    } else {
        &["N"]
    };
    for (place, &name) in words.iter().enumerate() {
        let word = wholes.iter().map(|whole| (whole >> (32 * place)) as u32);
        channels.push(AnyChannel::new(name, FlatSamples::U32(word.collect())));
    }
    // Fixed point gives nothing but counts, and integers no distances.
    if has_fractions {
        let lead = |(&count, &whole): (&u64, &u64)| match count {
            LONG_MEMBER => f16::ZERO,
            _ => f16::from_f32((count + ITERATIONS_BIAS).wrapping_sub(whole).cast_signed() as f32),
        };
        let leads = counts.iter().zip(&wholes).map(lead).collect();
        channels.push(AnyChannel::new(
            raw_names::COUNT_LEAD,
            FlatSamples::F16(leads),
        ));
        channels.push(AnyChannel::new("NF", FlatSamples::F32(fractions)));
    }
    if !distances.is_empty() {
        for (part, name) in ["DEX", "DEY"].into_iter().enumerate() {
            channels.push(AnyChannel::new(
                name,
                FlatSamples::F32(distances.iter().map(|distance| distance[part]).collect()),
            ));
        }
    }
    let text = |text: &str| AttributeValue::Text(Text::from_slice_unchecked(text.as_bytes()));
    let mut attributes = LayerAttributes::default();
    attributes.other.insert(
        "Iterations".into(),
        i32::try_from(limit).map_or_else(|_| text(&limit.to_string()), AttributeValue::I32),
    );
    attributes.other.insert(
        "IterationsBias".into(),
        AttributeValue::I32(ITERATIONS_BIAS as i32),
    );
    attributes
        .other
        .extend(scene.map(|scene| (SCENE_KEYWORD.into(), text(&scene.to_toml()))));
    let tone = tone.and_then(|tone| serde_json::to_string(tone).ok());
    attributes
        .other
        .extend(tone.map(|tone| (raw_names::TONE.into(), text(&tone))));
    let encoding = Encoding {
        compression: Compression::ZIP16,
        blocks: Blocks::ScanLines,
        line_order: LineOrder::Increasing,
    };
    let layer = Layer::new(
        (size.width as usize, size.height as usize),
        attributes,
        encoding,
        AnyChannels::sort(channels.into()),
    );
    Image::from_layer(layer).write().to_buffered(file)
}
