//! The part of a film's map that is in view, held by one back end.

use super::{
    geometry::{Camera, in_tap_units},
    map::Map,
};
use crate::{
    color::Shading,
    error::Result,
    field::Field,
    pipeline::film::{Frame, LEVELS, Projection, Resample, Ring, Zone},
};
use std::{collections::BTreeMap, ops::Range, sync::Arc};

/// A *chunk* is a run of pieces within one octave, whose samples are one list. `S` and `C` are a back
/// end's samples and colours.
pub(super) struct Chunks<S, C> {
    pieces_a_chunk: usize,
    /// By number: the samples, and where among them each ring starts, and then where they end.
    held: BTreeMap<usize, (S, Vec<u32>)>,
    scratch: Option<C>,
}

impl<S, C> Chunks<S, C> {
    pub fn new(pieces_a_chunk: usize) -> Self {
        Self {
            pieces_a_chunk,
            held: BTreeMap::new(),
            scratch: None,
        }
    }

    fn rings_a_chunk(&self, map: &Map) -> usize {
        map.rings_of(0).len() * self.pieces_a_chunk
    }

    /// Forgets the chunks that the camera has passed, and has `fetch` give the pieces of new ones.
    pub fn follow(
        &mut self,
        map: &Map,
        camera: &Camera,
        mut fetch: impl FnMut(Range<usize>) -> Result<S>,
    ) -> Result<()> {
        let rings = self.rings_a_chunk(map);
        let shown = camera.rings(map);
        let in_view =
            || (0..LEVELS).flat_map(|level| shown[level].clone().map(move |ring| ring << level));
        let first = in_view().min().unwrap_or(0) / rings;
        let last = in_view().max().unwrap_or(0) / rings;
        self.held.retain(|chunk, _| (first..=last).contains(chunk));
        for chunk in (first..=last)
            .filter(|chunk| !self.held.contains_key(chunk))
            .collect::<Vec<_>>()
        {
            let mut starts = vec![0];
            for ring in 0..rings {
                starts.push(starts[ring] + map.samples_of(chunk * rings + ring) as u32);
            }
            let samples = fetch(chunk * self.pieces_a_chunk..(chunk + 1) * self.pieces_a_chunk)?;
            self.held.insert(chunk, (samples, starts));
        }
        Ok(())
    }

    /// The sRGB bytes of the frame that was last followed.
    pub fn resample<B: Resample<Samples = S, Colors = C>>(
        &mut self,
        backend: &B,
        (map, camera): (&Map, &Camera),
        projection: &Arc<Projection>,
        shading: &Shading,
        spent: Vec<u8>,
    ) -> Result<Vec<u8>> {
        let rings_a_chunk = self.rings_a_chunk(map);
        let mut frame = Frame {
            projection,
            rings: Vec::new(),
            zones: [Zone::default(); LEVELS],
            colors: 0,
        };
        for (level, shown) in camera.rings(map).into_iter().enumerate() {
            let samples = (map.around >> level) as u32;
            let first = frame.colors as u32;
            let numbers: Vec<usize> = shown.clone().map(|ring| ring << level).collect();
            for run in
                numbers.chunk_by(|outer, inner| outer / rings_a_chunk == inner / rings_a_chunk)
            {
                let (chunk, starts) = &self.held[&(run[0] / rings_a_chunk)];
                let turn = camera.distance_factor(map.home_of(run[0]));
                let ring = |&number: &usize| {
                    let source = starts[number % rings_a_chunk];
                    let stride = (starts[number % rings_a_chunk + 1] - source) / samples;
                    let destination = frame.colors as u32;
                    frame.colors += samples as usize + 1;
                    Ring {
                        source,
                        stride,
                        destination,
                        samples,
                        turn,
                    }
                };
                let rings = run.iter().map(ring).collect();
                frame.rings.push((chunk, rings));
            }
            frame.zones[level] = Zone {
                first,
                last_pair: (frame.colors as u32).saturating_sub(2),
                samples,
                inward: in_tap_units(camera.corner_ring / f64::from(1 << level))
                    .wrapping_sub(in_tap_units(shown.start as f64)),
                round: in_tap_units(camera.turn.rem_euclid(1.0) * f64::from(samples)),
                padding: [0; 3],
            };
        }
        backend.resample(&frame, shading, &mut self.scratch, spent)
    }
}

impl<C> Chunks<Field, C> {
    /// A copy of these pieces' samples, if they are all held and make up whole chunks.
    pub fn copy_of(&self, pieces: Range<usize>) -> Option<Field> {
        if !pieces.len().is_multiple_of(self.pieces_a_chunk) {
            return None;
        }
        let chunks = pieces.start / self.pieces_a_chunk..pieces.end / self.pieces_a_chunk;
        let fields = chunks.map(|chunk| Some(self.held.get(&chunk)?.0.clone()));
        fields.collect::<Option<_>>().map(Field::joined)
    }

    pub fn clear(&mut self) {
        self.held.clear();
        self.scratch = None;
    }
}
