//! Makes a film's frames from its map, on the job's device.

use super::{
    Film, FilmDecisions, MapSampler,
    chunks::Chunks,
    geometry::{Camera, projection},
    map::{Map, PIECES_AN_OCTAVE},
    tones::Tones,
};
use crate::{
    color::{Linear, Shading, Tone, detail_needed},
    cpu::Cpu,
    error::{Result, bad_input},
    field::{Detail, Field},
    gpu::{self, Gpu},
    pipeline::{
        Sample,
        film::{Projection, Tap},
    },
    render::Job,
    scene::{Precision, Scene},
};
use std::{ops::Range, sync::Arc};

/// Where the pieces of a map come from.
pub(crate) enum Source<'a> {
    Sampled(Box<MapSampler<'a>>),
    Stored(&'a (dyn Fn(usize) -> Result<Field> + Sync)),
}

impl Source<'_> {
    fn field(&mut self, map: &Map, pieces: Range<usize>) -> Result<Field> {
        let load = match self {
            Self::Sampled(sampler) => return sampler.field(pieces),
            Self::Stored(load) => load,
        };
        let checked = |piece: usize| {
            let expected: usize = map.rings_of(piece).map(|ring| map.samples_of(ring)).sum();
            let field = Some(load(piece)?).filter(|field| field.len() == expected);
            field.ok_or_else(|| bad_input!("piece {piece} of the film's map has the wrong size"))
        };
        pieces
            .map(checked)
            .collect::<Result<_>>()
            .map(Field::joined)
    }

    fn samples<B: Sample>(
        &mut self,
        backend: &B,
        map: &Map,
        pieces: Range<usize>,
        detail: Detail,
    ) -> Result<B::Samples> {
        match self {
            Self::Sampled(sampler) => sampler.sample(backend, pieces),
            Self::Stored(_) => backend.upload(self.field(map, pieces)?, detail),
        }
    }
}

/// Makes the frames in order, holding only the rings in view.
pub(crate) struct FrameMaker<'a> {
    job: Job<'a>,
    film: &'a Film,
    decisions: &'a FilmDecisions,
    source: Source<'a>,
    map: Map,
    projection: Arc<Projection>,
    shading: Shading,
    tones: Tones,
    /// `None` if the frames are the CPU's, whichever device samples the map.
    on_gpu: Option<Chunks<gpu::Samples, gpu::Colors>>,
    on_cpu: Chunks<Field, Vec<Linear>>,
}

impl<'a> FrameMaker<'a> {
    pub fn new(
        job: &Job<'a>,
        film: &'a Film,
        decisions: &'a FilmDecisions,
        source: Source<'a>,
    ) -> Self {
        let map = Map::new(film);
        let needs_cpu = decisions
            .all()
            .any(|arithmetic| arithmetic.precision == Precision::F64);
        let gpu = job.gpu().filter(|_| !needs_cpu);
        let oversampled = Scene {
            size: map.size,
            ..film.scene.clone()
        };
        Self {
            job: job.clone(),
            film,
            decisions,
            source,
            map,
            projection: Arc::new(projection(&map, film.scene.size)),
            shading: Shading::new(&oversampled, decisions.highest_limit(), Tone::default()),
            tones: Tones::default(),
            on_gpu: gpu
                .and_then(|gpu| pieces_a_chunk_on(gpu, film, &map))
                .map(Chunks::new),
            on_cpu: Chunks::new(1),
        }
    }

    /// The frame's sRGB bytes, in the memory of a `spent` frame.
    pub fn frame(&mut self, frame: u32, mut spent: Vec<u8>) -> Result<Vec<u8>> {
        self.shading.tone = self
            .tones
            .steady(&self.job, self.film, self.decisions, frame)?;
        let Self {
            job,
            source,
            map,
            projection,
            shading,
            ..
        } = self;
        let camera = Camera::of(self.film, map, frame);
        if let Some((gpu, chunks)) = job.gpu().zip(self.on_gpu.as_mut()) {
            let made = gpu.session(&job.control, |gpu| {
                chunks.follow(map, &camera, |pieces| {
                    source.samples(gpu, map, pieces, detail_needed(&self.film.scene))
                })?;
                chunks.resample(
                    gpu,
                    (map, &camera),
                    projection,
                    shading,
                    std::mem::take(&mut spent),
                )
            });
            if let Some(rgb) = job.or_fall_back(made)? {
                return Ok(rgb);
            }
        }
        self.on_cpu
            .follow(map, &camera, |pieces| source.field(map, pieces))?;
        self.on_cpu.resample(
            &Cpu::on_this_thread(&job.control),
            (map, &camera),
            projection,
            shading,
            spent,
        )
    }
}

/// The longest chunks that fit the GPU's buffers; `None` if a frame does not.
fn pieces_a_chunk_on(gpu: &Gpu, film: &Film, map: &Map) -> Option<usize> {
    let largest = gpu.largest_binding() as usize;
    let shown = Camera::of(film, map, 0).rings(map);
    // Other frames may show one more ring of each level.
    let colors: usize = shown
        .iter()
        .enumerate()
        .map(|(level, rings)| (rings.len() + 1) * ((map.around >> level) + 1))
        .sum();
    let frame_fits = colors * size_of::<Linear>() <= largest
        && map.size.area() as usize * size_of::<Tap>() <= largest;
    let piece = gpu::SampleLayout {
        detail: detail_needed(&film.scene),
        has_epochs: film.scene.has_long_limit(),
    }
    .bytes_for(map.rings_of(0).len() * map.around);
    let pieces = (largest / piece).min(PIECES_AN_OCTAVE).checked_ilog2()?;
    frame_fits.then_some(1 << pieces)
}
