//! Samples a film's map.

use super::{Descent, MapDecisions, map::Map};
use crate::{
    color::detail_needed,
    cpu::Cpu,
    error::Result,
    field::{Field, Points},
    gpu::{self, Gpu, SampleLayout, Session},
    pipeline::{CPU_BATCH, GPU_BATCH, Pattern, Row, Sample},
    render::{Arithmetic, Job, Plan, Processor, Units},
};
use std::{f64::consts::TAU, ops::Range};

/// Samples the map's pieces, all with one reference orbit. A run of pieces lies within one octave.
pub(crate) struct MapSampler<'a> {
    job: Job<'a>,
    descent: Descent,
    decisions: MapDecisions,
    map: Map,
    /// The directions of a full ring's samples.
    directions: Points,
    plan: Plan<'a>,
    /// The height of the view that `plan` is for. The first plan is for none.
    home: Option<f64>,
}

impl<'a> MapSampler<'a> {
    pub fn new(job: &Job<'a>, descent: &Descent, decisions: &MapDecisions) -> Result<Self> {
        Self::for_map(job, descent, descent.map(), decisions)
    }

    pub(super) fn for_map(
        job: &Job<'a>,
        descent: &Descent,
        map: Map,
        decisions: &MapDecisions,
    ) -> Result<Self> {
        decisions.all().try_for_each(|arithmetic| {
            job.check_device_runs(arithmetic.precision, &descent.scene)
        })?;
        // The deepest view goes first and with the highest limit, so that its orbit serves all the others.
        let deepest = descent.view_at(0.0);
        let arithmetic = Arithmetic {
            limit: decisions.highest_limit(),
            ..decisions.at(0.0)
        };
        let plan = job.plan(&deepest, deepest.viewport(), arithmetic)?;
        let direction = |step: usize| {
            let (sin, cos) = libm::sincos(TAU * step as f64 / map.around as f64);
            [cos, sin]
        };
        let directions = (0..map.around).map(direction).collect();
        Ok(Self {
            job: job.clone(),
            descent: descent.clone(),
            decisions: decisions.clone(),
            map,
            directions,
            plan,
            home: None,
        })
    }

    /// The pieces' rings, one after another, in memory.
    pub fn field(&mut self, pieces: Range<usize>) -> Result<Field> {
        let rings = self.map.rings_in(pieces);
        self.plan_for(rings.start)?;
        let job = &self.plan.job;
        if job.shares_work() {
            return self.shared_field(rings);
        }
        job.on_device(|processor| {
            let field = match processor {
                Processor::Gpu(gpu) => {
                    gpu.session(&job.control, |gpu| self.take(gpu, rings.clone()))
                }
                Processor::Cpu => {
                    self.take(&Cpu::on_all_threads(&job.control, CPU_BATCH), rings.clone())
                }
            };
            field.inspect(|field| job.credit(processor, field.len() as f64))
        })
    }

    fn shared_field(&self, rings: Range<usize>) -> Result<Field> {
        let job = &self.plan.job;
        let units = Units {
            count: rings.len(),
            samples_per_unit: self.map.samples_in(rings.clone()) as f64 / rings.len() as f64,
            gpu_batch: &|gpu| {
                let fitting = gpu.largest_binding() as usize / SampleLayout::LARGEST.bytes_for(1);
                (GPU_BATCH.min(fitting) / self.map.around).max(1)
            },
            max_waiting: Units::UNLIMITED,
        };
        let sample = |processor, part: Range<usize>| {
            let part = rings.start + part.start..rings.start + part.end;
            job.run_on(
                processor,
                |gpu| self.take(gpu, part.clone()),
                |cpu| self.take(cpu, part.clone()),
            )
        };
        let mut parts = Vec::new();
        job.share(units, sample, |part| {
            parts.push(part);
            Ok(())
        })?;
        Ok(Field::joined(parts))
    }

    /// The pieces' rings, in a `session` on the `gpu` that makes the frames.
    pub(super) fn samples_on(
        &mut self,
        gpu: &Gpu,
        session: &Session<'_>,
        pieces: Range<usize>,
    ) -> Result<gpu::Samples> {
        let rings = self.map.rings_in(pieces.clone());
        session.on_host(|| self.plan_for(rings.start))?;
        let job = &self.plan.job;
        if job.shares_work() || job.gpu() != Some(gpu) {
            let field = session.on_host(|| self.field(pieces))?;
            return session.upload(field, detail_needed(&self.descent.scene));
        }
        let samples = self.sample(session, rings.clone())?;
        job.credit(Processor::Gpu(gpu), self.map.samples_in(rings) as f64);
        Ok(samples)
    }

    fn plan_for(&mut self, ring: usize) -> Result<()> {
        let home = self.map.home_of(ring);
        if self.home != Some(home) {
            let scene = self.descent.view_at(home);
            self.plan = self
                .job
                .plan(&scene, scene.viewport(), self.decisions.at(home))?;
            self.home = Some(home);
        }
        Ok(())
    }

    fn take<B: Sample>(&self, backend: &B, rings: Range<usize>) -> Result<Field> {
        if self.map.samples_in(rings.clone()) == 0 {
            return Ok(Field::default());
        }
        backend.take(self.sample(backend, rings)?)
    }

    /// The plan must be for these rings. No pattern crosses from one piece to the next, so a piece's samples
    /// are the same alone as among others.
    fn sample<B: Sample>(&self, backend: &B, rings: Range<usize>) -> Result<B::Samples> {
        let map = self.map;
        let view = self.plan.view_for(backend);
        let home = map.home_of(rings.start);
        let row = |&ring: &usize| Row {
            scale: map.corner()
                * libm::exp2(map.top - home - ring as f64 / map.rings_an_octave as f64),
            shift: [0.0; 2],
        };
        let rings_per_piece = map.rings_of(0).len();
        let are_alike = |&outer: &usize, &inner: &usize| {
            outer / rings_per_piece == inner / rings_per_piece
                && map.samples_of(outer) == map.samples_of(inner)
        };
        let pattern = |alike: &[usize]| {
            let stride = map.around / map.samples_of(alike[0]);
            let directions: Points = self.directions.iter().step_by(stride).collect();
            view.scaled_rows(&directions, &Vec::from_iter(alike.iter().map(row)))
        };
        let sampled: Vec<usize> = rings.filter(|&ring| map.samples_of(ring) > 0).collect();
        let patterns: Vec<Pattern> = sampled.chunk_by(are_alike).map(pattern).collect();
        backend.sample(view, &patterns, detail_needed(&self.descent.scene))
    }
}
