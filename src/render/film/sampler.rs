//! Samples a film's map.

use super::{Descent, MapDecisions, map::Map};
use crate::{
    color::detail_needed,
    error::Result,
    field::{Field, Points},
    pipeline::{CPU_BATCH, Pattern, Row, Sample},
    render::{Arithmetic, Job, Plan},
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
        let patterns = self.patterns(pieces)?;
        self.plan
            .field(&patterns, detail_needed(&self.descent.scene), CPU_BATCH)
    }

    /// The same, left with the back end.
    pub(super) fn sample<B: Sample>(
        &mut self,
        backend: &B,
        pieces: Range<usize>,
    ) -> Result<B::Samples> {
        let patterns = backend.on_host(|| self.patterns(pieces))?;
        backend.sample(
            &self.plan.view,
            &patterns,
            detail_needed(&self.descent.scene),
        )
    }

    /// Readies the plan too. No pattern crosses from one piece to the next, so a piece's samples are
    /// the same alone as among others.
    fn patterns(&mut self, pieces: Range<usize>) -> Result<Vec<Pattern>> {
        let map = self.map;
        let home = map.home_of(map.rings_of(pieces.start).start);
        if self.home != Some(home) {
            let scene = self.descent.view_at(home);
            self.plan = self
                .job
                .plan(&scene, scene.viewport(), self.decisions.at(home))?;
            self.home = Some(home);
        }
        let row = |&ring: &usize| Row {
            scale: map.corner()
                * libm::exp2(map.top - home - ring as f64 / map.rings_an_octave as f64),
            shift: [0.0; 2],
        };
        let mut patterns = Vec::new();
        for piece in pieces {
            let rings: Vec<usize> = map
                .rings_of(piece)
                .filter(|&ring| map.samples_of(ring) > 0)
                .collect();
            for alike in
                rings.chunk_by(|&outer, &inner| map.samples_of(outer) == map.samples_of(inner))
            {
                let directions: Points = self
                    .directions
                    .iter()
                    .step_by(map.around / map.samples_of(alike[0]))
                    .collect();
                patterns.push(
                    self.plan
                        .view
                        .scaled_rows(&directions, &alike.iter().map(row).collect::<Vec<_>>()),
                );
            }
        }
        Ok(patterns)
    }
}
