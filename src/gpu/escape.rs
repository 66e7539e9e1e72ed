//! The escape-time kernels as functions from points to escapes.

use super::{
    Gpu, Pages,
    layout::{self, Lane},
    shaders::Shader,
};
use crate::{
    control::Control,
    error::Result,
    field::{Escapes, MEMBER, Points, Task, UNDECIDED},
};

impl Gpu {
    /// Iterates directly, in fixed point or else in `f32`.
    pub fn iterate(&self, task: &Task, points: &Points, control: &Control) -> Result<Escapes> {
        let shader = if task.precision.is_fixed() { Shader::Fixed } else { Shader::Float };
        self.escapes(shader, task, points, &[], control)
    }

    /// Iterates differences from a reference.
    pub fn perturb(&self, task: &Task, pages: &Pages, points: &Points, control: &Control) -> Result<Escapes> {
        self.escapes(Shader::Perturb, task, points, &pages.buffers(), control)
    }

    pub fn iterate_as_taught(&self, task: &Task, points: &Points, control: &Control) -> Result<Escapes> {
        self.escapes(Shader::Textbook, task, points, &[], control)
    }

    fn escapes(
        &self,
        shader: Shader,
        task: &Task,
        points: &Points,
        pages: &[[&wgpu::Buffer; 3]],
        control: &Control,
    ) -> Result<Escapes> {
        let julia = task.julia.filter(|_| shader.is_direct());
        let lane =
            |point| Lane { dz: [task.unit as f32, 0.0], ..Lane::new(point, julia, task.precision.is_fixed(), 1) };
        let mut lanes: Vec<Lane> = points.iter().map(lane).collect();
        self.run(shader, task, &mut lanes, pages, control)?;
        let mut escapes = Escapes::new(points.len(), task.detail);
        for (index, lane) in lanes.iter().enumerate() {
            let count = match lane.status {
                layout::ESCAPED => lane.n,
                layout::MEMBER => MEMBER,
                _ => UNDECIDED,
            };
            escapes.set(index, count, lane.z.map(f32::from_bits), lane.dz);
        }
        Ok(escapes)
    }
}
