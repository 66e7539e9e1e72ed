//! The escape-time kernels as functions from points to escapes.

use super::{
    Gpu, Pages,
    layout::{self, Lane},
    shaders::{Kernel, Shader},
};
use crate::{
    control::Control,
    error::Result,
    field::{Escapes, MEMBER, Points, Task, UNDECIDED},
};

fn shader_for(task: &Task, pages: Option<&Pages>) -> Shader {
    match pages {
        Some(_) => Shader::Perturb,
        None if task.precision.is_fixed() => Shader::Fixed,
        None => Shader::Float,
    }
}

fn lanes_for(shader: Shader, task: &Task, points: &Points) -> Vec<Lane> {
    let (julia, is_fixed) = (
        task.julia.filter(|_| shader.is_direct()),
        task.precision.is_fixed(),
    );
    points
        .iter()
        .map(|point| Lane {
            dz: [task.unit as f32, 0.0],
            ..Lane::new(point, julia, is_fixed, 1)
        })
        .collect()
}

impl Gpu {
    /// Iterates differences from the reference in `pages`; without one, directly, in fixed point or else in `f32`.
    pub fn iterate(
        &self,
        task: &Task,
        pages: Option<&Pages>,
        points: &Points,
        control: &Control,
    ) -> Result<Escapes> {
        self.escapes(
            shader_for(task, pages),
            task,
            points,
            &pages.map(Pages::buffers).unwrap_or_default(),
            control,
        )
    }

    /// The same for one batch, whose lanes stay on the device.
    pub(super) fn finished_lanes(
        &self,
        task: &Task,
        pages: Option<&Pages>,
        points: &Points,
        control: &Control,
    ) -> Result<wgpu::Buffer> {
        let (shader, pages) = (
            shader_for(task, pages),
            pages.map(Pages::buffers).unwrap_or_default(),
        );
        let kernel = Kernel::new(shader, task, self.is_tuned_for_software);
        self.run_batch(
            &kernel,
            task,
            &lanes_for(shader, task, points),
            &pages,
            control,
        )
    }

    pub fn iterate_as_taught(
        &self,
        task: &Task,
        points: &Points,
        control: &Control,
    ) -> Result<Escapes> {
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
        let mut lanes = lanes_for(shader, task, points);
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
