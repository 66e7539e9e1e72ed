//! Runs a kernel in short rounds until every lane has finished. The host of `shaders/rounds.wgsl`.

use super::{
    Gpu,
    layout::{Cycle, Lane, RUNNING, Round, Trail},
    shaders::{Kernel, LONGEST_BLOCK, Shader},
};
use crate::{control::Control, error::Result, field::Task};
use std::time::Instant;
use wgpu::BufferUsages;

pub(super) const UNFINISHED: &str = "it left pixels unfinished";

/// Mesa ends a shader's loops silently after 65,535 trips in all.
fn most_steps(shader: Shader) -> u32 {
    // A step of perturbation searches up to 24 levels of skips, and adds up to 32 plain steps.
    if shader == Shader::Perturb {
        1024
    } else {
        32768
    }
}

impl Gpu {
    /// Finishes `lanes` in place. Rounds take turns with the `pages`, each the buffers of group 1.
    pub(super) fn run(
        &self,
        shader: Shader,
        task: &Task,
        lanes: &mut [Lane],
        pages: &[[&wgpu::Buffer; 3]],
        control: &Control,
    ) -> Result<()> {
        let kernel = Kernel::new(shader, task, self.is_tuned_for_software);
        for batch in lanes.chunks_mut(self.most_lanes()) {
            let state = self.run_batch(&kernel, task, batch, pages, control)?;
            self.exclusively(|_| self.submit_and_read(self.encoder(), &state, 0, batch))?;
            if batch.iter().any(|lane| lane.status == RUNNING) {
                return Err(self.failure(UNFINISHED));
            }
        }
        Ok(())
    }

    /// Gives the buffer of finished lanes.
    pub(super) fn run_batch(
        &self,
        kernel: &Kernel,
        task: &Task,
        lanes: &[Lane],
        pages: &[[&wgpu::Buffer; 3]],
        control: &Control,
    ) -> Result<wgpu::Buffer> {
        self.exclusively(|pipelines| {
            let pipeline = self.pipeline(pipelines, kernel);
            let uniform = self.buffer(size_of::<Round>(), BufferUsages::UNIFORM);
            let state = self.upload(lanes, BufferUsages::STORAGE);
            let queues =
                [(); 2].map(|()| self.buffer(4 * (lanes.len() + 1), BufferUsages::STORAGE));
            let extra_bytes = if kernel.shader == Shader::Perturb {
                size_of::<Trail>()
            } else {
                size_of::<Cycle>()
            };
            let extra = (!kernel.shader.is_direct())
                .then(|| self.buffer(lanes.len() * extra_bytes, BufferUsages::STORAGE));
            let groups = [0, 1].map(|from| {
                let buffers: Vec<_> = [&uniform, &state, &queues[from], &queues[1 - from]]
                    .into_iter()
                    .chain(&extra)
                    .collect();
                self.bind(pipeline, 0, &buffers)
            });
            let pages: Vec<_> = pages
                .iter()
                .map(|page| self.bind(pipeline, 1, page))
                .collect();

            let mut round = Round {
                lanes: lanes.len() as u32,
                steps: 0,
                limit: task.limit,
                is_first: 1,
                bound: (task.radius * task.radius) as f32,
                unit: task.derivative_step() as f32,
            };
            let mut taken = 0_u32;
            for turn in 0_usize.. {
                control.check()?;
                // Early rounds are short, because most pixels finish early.
                let block = if kernel.shader.is_direct() {
                    LONGEST_BLOCK
                } else {
                    2
                };
                let wanted = taken
                    .saturating_mul(3)
                    .clamp(4 * block, most_steps(kernel.shader));
                let affordable =
                    (pipeline.budget / u64::from(round.lanes)).min(wanted.into()) as u32;
                // Whole blocks, so that no result depends on where the rounds happen to end.
                round.steps = (affordable / block).max(1) * block;
                if kernel.shader.is_direct() {
                    round.steps = round.steps.min(task.limit - 1 - taken);
                }
                self.queue
                    .write_buffer(&uniform, 0, bytemuck::bytes_of(&round));
                let next_queue = &queues[1 - turn % 2];
                let mut encoder = self.encoder();
                encoder.clear_buffer(next_queue, 0, Some(4));
                let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
                pass.set_pipeline(&pipeline.handle);
                pass.set_bind_group(0, &groups[turn % 2], &[]);
                if !pages.is_empty() {
                    pass.set_bind_group(1, &pages[turn % pages.len()], &[]);
                }
                pass.dispatch_workgroups(round.lanes.div_ceil(kernel.lanes_per_workgroup), 1, 1);
                drop(pass);
                let (began, mut running) = (Instant::now(), [0_u32]);
                self.submit_and_read(encoder, next_queue, 0, &mut running)?;
                let [running] = running;
                // A pipeline's first round includes compiling it, and a round that emptied did little.
                if turn > 0 && running > round.lanes / 2 {
                    let pace = self
                        .round_time
                        .div_duration_f64(began.elapsed())
                        .clamp(0.25, 2.0);
                    if pace < 1.0 || affordable < wanted {
                        pipeline.budget = ((pipeline.budget as f64 * pace) as u64).max(1 << 14);
                    }
                }
                if running == 0 {
                    break;
                }
                if running > round.lanes || kernel.shader.is_direct() && round.steps == 0 {
                    return Err(self.failure("it gave an impossible answer"));
                }
                (round.lanes, round.is_first, taken) =
                    (running, 0, taken.saturating_add(round.steps));
            }
            Ok(state)
        })
    }
}
