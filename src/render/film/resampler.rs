//! Makes frames from a map, on the job's device.

use super::{
    Descent, MapDecisions, MapSampler,
    chunks::Chunks,
    geometry::{Camera, projection},
    map::{Map, PIECES_AN_OCTAVE},
};
use crate::{
    color::{Linear, Shading, Tone, detail_needed},
    cpu::Cpu,
    error::{Result, bad_input},
    field::{Detail, Field},
    gpu::{self, Gpu, Session},
    pipeline::{
        Sample,
        film::{Projection, Tap},
    },
    render::Job,
    scene::{Look, Scene},
};
use std::{ops::Range, sync::Arc};

/// Gives each piece of a map by its number.
pub(crate) type StoredMap<'a> = &'a (dyn Fn(usize) -> Result<Field> + Sync);

/// Where the pieces of a map come from.
enum Source<'a> {
    Sampled(Box<MapSampler<'a>>),
    Stored(StoredMap<'a>),
}

impl Source<'_> {
    fn field(&mut self, map: &Map, pieces: Range<usize>) -> Result<Field> {
        let load = match self {
            Self::Sampled(sampler) => return sampler.field(pieces),
            Self::Stored(load) => load,
        };
        let checked = |piece: usize| {
            let expected: usize = map.samples_in(map.rings_of(piece));
            let field = Some(load(piece)?).filter(|field| field.len() == expected);
            field.ok_or_else(|| bad_input!("piece {piece} of the film's map has the wrong size"))
        };
        pieces
            .map(checked)
            .collect::<Result<_>>()
            .map(Field::joined)
    }

    fn samples_on(
        &mut self,
        gpu: &Gpu,
        session: &Session<'_>,
        map: &Map,
        pieces: Range<usize>,
        detail: Detail,
    ) -> Result<gpu::Samples> {
        match self {
            Self::Sampled(sampler) => sampler.samples_on(gpu, session, pieces),
            Self::Stored(_) => session.upload(session.on_host(|| self.field(map, pieces))?, detail),
        }
    }
}

/// Makes frames in order, holding only the rings in view.
pub(super) struct Resampler<'a> {
    job: Job<'a>,
    descent: Descent,
    source: Source<'a>,
    map: Map,
    projection: Arc<Projection>,
    /// The last frame's, with the look and the limit that it was made for.
    shading: Option<(Look, Shading)>,
    /// Once a GPU makes the frames, it goes on with them unless it fails.
    on_gpu: Option<(&'a Gpu, Chunks<gpu::Samples, gpu::Colors>)>,
    on_cpu: Chunks<Field, Vec<Linear>>,
}

impl<'a> Resampler<'a> {
    /// For the frames of `descent` down to one whose width has the logarithm `narrowest`.
    pub fn new(
        job: &Job<'a>,
        descent: Descent,
        decisions: MapDecisions,
        narrowest: f64,
    ) -> Result<Self> {
        let map = Map {
            lowest: (narrowest - descent.width()).max(0.0),
            ..descent.map()
        };
        let sampler = MapSampler::for_map(job, &descent, map, &decisions)?;
        Ok(Self::assemble(
            job,
            descent,
            map,
            Source::Sampled(Box::new(sampler)),
        ))
    }

    pub fn of_stored(job: &Job<'a>, descent: Descent, stored: StoredMap<'a>) -> Self {
        let map = descent.map();
        Self::assemble(job, descent, map, Source::Stored(stored))
    }

    fn assemble(job: &Job<'a>, descent: Descent, map: Map, source: Source<'a>) -> Self {
        // Several devices need more work at once than one, to finish it together.
        let pieces_a_chunk = if job.shares_work() {
            PIECES_AN_OCTAVE
        } else {
            1
        };
        Self {
            job: job.clone(),
            source,
            map,
            projection: Arc::new(projection(&map, descent.scene.size)),
            shading: None,
            on_gpu: None,
            on_cpu: Chunks::new(pieces_a_chunk),
            descent,
        }
    }

    /// The sRGB bytes of `scene`, whose width has the logarithm `width`, in the memory of a `spent` frame.
    pub fn frame(
        &mut self,
        scene: &Scene,
        width: f64,
        (limit, tone): (u64, Tone),
        mut spent: Vec<u8>,
    ) -> Result<Vec<u8>> {
        let Self {
            job,
            descent,
            source,
            map,
            projection,
            ..
        } = self;
        // A GPU keeps the palette for as long as it is the same one.
        self.shading.take_if(|(look, shading)| {
            *look != scene.look || shading.limit != limit || shading.ramp.is_some()
        });
        let (_, shading) = self.shading.get_or_insert_with(|| {
            let oversampled = Scene {
                size: map.size,
                ..scene.clone()
            };
            (
                scene.look.clone(),
                Shading::new(&oversampled, limit, tone.clone()),
            )
        });
        shading.tone = tone;
        let direction = if scene.flip { 1.0 } else { -1.0 };
        let turn = direction * (descent.scene.rotate - scene.rotate) / 360.0;
        let camera = Camera::at(
            map,
            (width - descent.width()).clamp(0.0, descent.octaves),
            turn,
        );
        if self.on_gpu.is_none() {
            let take_over = |gpu| {
                Some((
                    gpu,
                    Chunks::new(pieces_a_chunk_on(gpu, &descent.scene, map)?),
                ))
            };
            self.on_gpu = job.gpu().and_then(take_over);
        }
        if let Some((gpu, chunks)) = &mut self.on_gpu {
            let made = gpu.session(&job.control, |session| {
                let detail = detail_needed(&descent.scene);
                // A GPU that takes over from the CPU gets what that has sampled already.
                chunks.follow(map, &camera, |pieces| {
                    match self.on_cpu.copy_of(pieces.clone()) {
                        Some(field) => session.upload(field, detail),
                        None => source.samples_on(gpu, session, map, pieces, detail),
                    }
                })?;
                chunks.resample(
                    session,
                    (map, &camera),
                    projection,
                    shading,
                    std::mem::take(&mut spent),
                )
            });
            if let Some(rgb) = job.or_abandon(gpu, made)? {
                self.on_cpu.clear();
                return Ok(rgb);
            }
            self.on_gpu = None;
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
fn pieces_a_chunk_on(gpu: &Gpu, scene: &Scene, map: &Map) -> Option<usize> {
    let largest = gpu.largest_binding() as usize;
    let shown = Camera::at(map, 0.0, 0.0).rings(map);
    // Other frames may show one more ring of each level.
    let colors: usize = shown
        .iter()
        .enumerate()
        .map(|(level, rings)| (rings.len() + 1) * ((map.around >> level) + 1))
        .sum();
    let frame_fits = colors * size_of::<Linear>() <= largest
        && map.size.area() as usize * size_of::<Tap>() <= largest;
    let piece = gpu::SampleLayout {
        detail: detail_needed(scene),
        has_epochs: scene.has_long_limit(),
    }
    .bytes_for(map.rings_of(0).len() * map.around);
    let pieces = (largest / piece).min(PIECES_AN_OCTAVE).checked_ilog2()?;
    frame_fits.then_some(1 << pieces)
}
