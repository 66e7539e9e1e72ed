//! Samples a film's map.

use super::{Film, FilmDecisions, map::Map};
use crate::{
    color::detail_needed,
    error::Result,
    field::{Field, Points},
    render::{Arithmetic, Job, Plan},
};
use std::f64::consts::TAU;

/// Samples the map's pieces, all with one reference orbit.
pub(crate) struct Surveyor<'a> {
    film: &'a Film,
    decisions: &'a FilmDecisions,
    map: Map,
    /// The plan in use, and its home. At first it is that of no home.
    current: (Plan<'a>, Option<f64>),
}

impl<'a> Surveyor<'a> {
    pub fn new(job: &Job<'a>, film: &'a Film, decisions: &'a FilmDecisions) -> Result<Self> {
        let map = Map::new(film);
        film.choose_device(job, decisions.highest_limit());
        decisions
            .all()
            .try_for_each(|arithmetic| job.check_device_runs(arithmetic.precision, &film.scene))?;
        // The deepest view goes first and with the highest limit, so that its orbit serves all the others.
        let deepest = film.view_at(&map, 0.0);
        let arithmetic = Arithmetic {
            limit: decisions.highest_limit(),
            ..decisions.at(0.0)
        };
        Ok(Self {
            film,
            decisions,
            map,
            current: (job.plan(&deepest, deepest.viewport(), arithmetic)?, None),
        })
    }

    pub fn plan(&self) -> &Plan<'a> {
        &self.current.0
    }

    /// The piece's rings, one after another.
    pub fn piece(&mut self, piece: usize) -> Result<Field> {
        let (map, rings) = (self.map, self.map.rings_of(piece));
        let home = map.home_of(rings.start);
        if Some(home) != self.current.1 {
            let view = self.film.view_at(&map, home);
            self.current = (
                self.plan()
                    .job
                    .plan(&view, view.viewport(), self.decisions.at(home))?,
                Some(home),
            );
        }
        let directions: Vec<(f64, f64)> = (0..map.around)
            .map(|step| libm::sincos(TAU * step as f64 / map.around as f64))
            .collect();
        let mut offsets = Points::default();
        for ring in rings.filter(|&ring| map.samples_of(ring) > 0) {
            let radius = map.corner()
                * libm::exp2(map.top - home - ring as f64 / map.rings_an_octave as f64);
            let directions = directions.iter().step_by(map.around / map.samples_of(ring));
            offsets
                .x
                .extend(directions.clone().map(|(_, cos)| radius * cos));
            offsets.y.extend(directions.map(|(sin, _)| radius * sin));
        }
        let plan = self.plan();
        plan.sample_in_parallel(&offsets, detail_needed(&self.film.scene), plan.batch())
    }
}
