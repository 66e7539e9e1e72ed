//! Strips as bytes, little-endian on every machine: four lengths, then the four lists.
//! Under a long limit, the counts' epochs follow. A strip with measures has them last, and marks that
//! in the length of its counts.

use crate::field::{Field, Strip};

const HAS_MEASURES: u64 = 1 << 63;

pub(crate) fn pack(strip: &Strip) -> Vec<u8> {
    let Field {
        counts,
        epochs,
        fractions,
        distances,
        measures,
    } = &strip.field;
    let mark = if measures.is_empty() { 0 } else { HAS_MEASURES };
    let lengths = [
        strip.rgb.len() as u64,
        counts.len() as u64 | mark,
        fractions.len() as u64,
        distances.len() as u64,
    ];
    let mut bytes = lengths.map(u64::to_le_bytes).concat();
    bytes.extend_from_slice(&strip.rgb);
    bytes.extend(counts.iter().flat_map(|count| count.to_le_bytes()));
    bytes.extend(
        fractions
            .iter()
            .chain(distances.as_flattened())
            .flat_map(|value| value.to_le_bytes()),
    );
    bytes.extend(epochs.iter().flat_map(|epoch| epoch.to_le_bytes()));
    bytes.extend(measures.iter().flat_map(|measure| measure.to_le_bytes()));
    bytes
}

pub(crate) fn unpack(bytes: &[u8]) -> Option<Strip> {
    let (lengths, mut rest) = bytes.split_first_chunk::<32>()?;
    let length_of = |list: usize| u64::from_le_bytes(lengths.as_chunks().0[list]);
    let mut take = |list: usize, size: usize| {
        let length = usize::try_from(length_of(list) & !HAS_MEASURES).ok()?;
        rest.split_off(..length.checked_mul(size)?)
    };
    let rgb = take(0, 1)?.to_vec();
    let words = |bytes: &[u8]| {
        bytes
            .as_chunks()
            .0
            .iter()
            .map(|&word| u32::from_le_bytes(word))
            .collect::<Vec<_>>()
    };
    let counts = words(take(1, 4)?);
    let floats = |bytes: &[u8]| {
        bytes
            .as_chunks()
            .0
            .iter()
            .map(|&word| f32::from_le_bytes(word))
            .collect::<Vec<_>>()
    };
    let fractions = floats(take(2, 4)?);
    let distances = floats(take(3, 8)?).as_chunks().0.to_vec();
    let measured = if length_of(1) & HAS_MEASURES == 0 {
        0
    } else {
        counts.len()
    };
    let (epochs, measures) = rest.split_at(rest.len().checked_sub(4 * measured)?);
    let epochs = words(epochs);
    (epochs.is_empty() || epochs.len() == counts.len()).then_some(Strip {
        rgb,
        field: Field {
            counts,
            epochs,
            fractions,
            distances,
            measures: floats(measures),
        },
    })
}
