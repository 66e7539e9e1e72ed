//! Strips as bytes, little-endian on every machine: four lengths, then the four lists.
//! Under a long limit, the counts' epochs follow.

use crate::field::{Field, Strip};

pub(crate) fn pack(strip: &Strip) -> Vec<u8> {
    let Field {
        counts,
        epochs,
        fractions,
        distances,
    } = &strip.field;
    let lengths = [
        strip.rgb.len(),
        counts.len(),
        fractions.len(),
        distances.len(),
    ];
    let mut bytes: Vec<u8> = lengths
        .into_iter()
        .flat_map(|length| (length as u64).to_le_bytes())
        .collect();
    bytes.extend_from_slice(&strip.rgb);
    bytes.extend(counts.iter().flat_map(|count| count.to_le_bytes()));
    bytes.extend(
        fractions
            .iter()
            .chain(distances.as_flattened())
            .flat_map(|value| value.to_le_bytes()),
    );
    bytes.extend(epochs.iter().flat_map(|epoch| epoch.to_le_bytes()));
    bytes
}

pub(crate) fn unpack(bytes: &[u8]) -> Option<Strip> {
    let (lengths, mut rest) = bytes.split_first_chunk::<32>()?;
    let mut take = |list: usize, size: usize| {
        let length = usize::try_from(u64::from_le_bytes(lengths.as_chunks().0[list])).ok()?;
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
    let epochs = words(rest);
    (epochs.is_empty() || epochs.len() == counts.len()).then_some(Strip {
        rgb,
        field: Field {
            counts,
            epochs,
            fractions,
            distances,
        },
    })
}
