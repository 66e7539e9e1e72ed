//! Samples a film's map.

use super::{Film, map::Map};
use crate::{
    color::detail_needed,
    control::Control,
    error::Result,
    field::{Field, Points},
    render::{Plan, Renderer},
    scene::Scene,
};
use std::f64::consts::TAU;

/// Samples the map's pieces, all with one limit and one reference orbit.
pub(crate) struct Surveyor<'a> {
    renderer: &'a Renderer,
    film: &'a Film,
    map: Map,
    pub limit: u32,
    /// The plan in use, and its home.
    current: (Plan<'a>, f64),
}

impl<'a> Surveyor<'a> {
    pub fn new(renderer: &'a Renderer, film: &'a Film, control: &Control) -> Result<Self> {
        renderer.forget_orbit();
        let (map, limit) = (Map::new(film), renderer.limit(&film.scene, control)?);
        // The deepest view goes first, because its orbit serves all the others.
        let plan = Self::plan_at(renderer, film, &map, limit, 0.0, control)?;
        Ok(Self { renderer, film, map, limit, current: (plan, 0.0) })
    }

    fn plan_at(
        renderer: &'a Renderer,
        film: &Film,
        map: &Map,
        limit: u32,
        home: f64,
        control: &Control,
    ) -> Result<Plan<'a>> {
        let mut scene = Scene { size: map.size, ..film.scene.clone() };
        scene.magnify(-home, 15);
        let samples = (map.octaves * map.rings_an_octave * map.around) as f64;
        renderer.plan(&scene, scene.viewport(), limit, samples, control)
    }

    pub fn plan(&self) -> &Plan<'a> {
        &self.current.0
    }

    /// The piece's rings, one after another.
    pub fn piece(&mut self, piece: usize, control: &Control) -> Result<Field> {
        let (map, rings) = (self.map, self.map.rings_of(piece));
        let home = map.home_of(rings.start);
        if home != self.current.1 {
            self.current = (Self::plan_at(self.renderer, self.film, &map, self.limit, home, control)?, home);
        }
        let directions: Vec<(f64, f64)> =
            (0..map.around).map(|step| libm::sincos(TAU * step as f64 / map.around as f64)).collect();
        let mut offsets = Points::default();
        for ring in rings.filter(|&ring| map.samples_of(ring) > 0) {
            let radius = map.corner() * libm::exp2(map.top - home - ring as f64 / map.rings_an_octave as f64);
            let directions = directions.iter().step_by(map.around / map.samples_of(ring));
            offsets.x.extend(directions.clone().map(|(_, cos)| radius * cos));
            offsets.y.extend(directions.map(|(sin, _)| radius * sin));
        }
        let plan = self.plan();
        plan.sample_in_parallel(&offsets, detail_needed(&self.film.scene), plan.batch(), control)
    }
}
