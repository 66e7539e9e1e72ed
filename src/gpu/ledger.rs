//! Proof that the device ran everything that was submitted.
//!
//! A driver can drop work and still report it as done; Metal does so when it aborts a command buffer.
//! Pooled buffers then hold an earlier picture, which looks plausible. It is not enough for a readback to
//! check its own submission, because one session's uploads travel with whichever submission comes next.
//!
//! So the device keeps one running sum. Submissions are numbered, and each uploads its number. Every
//! compute pass ends with a *stamp*, a dispatch that adds that number to the sum. The host does the same
//! arithmetic, and every readback brings the device's sum with it. A lost pass or a lost upload leaves the
//! sum too low from then on, so no later readback is believed either.

use super::{
    diagnostics::Diagnostics,
    pipeline::Pipeline,
    shaders::{Kernel, Shader},
};
use wgpu::BufferUsages;

#[derive(Debug)]
pub(super) struct Ledger {
    pipeline: Pipeline,
    bindings: wgpu::BindGroup,
    submission_number: wgpu::Buffer,
    pub sum: wgpu::Buffer,
}

/// The host's side of the ledger.
#[derive(Debug, Default)]
pub(super) struct Account {
    pub submissions: u32,
    /// What the device's sum will be once all of them have run.
    pub expected_sum: u32,
}

impl Account {
    /// Enters the next submission, which has this many stamps.
    pub fn enter(&mut self, stamps: u32) {
        self.submissions = self.submissions.wrapping_add(1);
        let added = self.submissions.wrapping_mul(stamps);
        self.expected_sum = self.expected_sum.wrapping_add(added);
    }
}

impl Ledger {
    pub fn new(device: &wgpu::Device, diagnostics: &Diagnostics) -> Self {
        let kernel = Kernel::new(Shader::Ledger);
        let source = kernel.source();
        diagnostics.save_shader(&kernel, &source);
        let pipeline = Pipeline::new(device, &kernel, source, None);
        let buffer = |usage| {
            device.create_buffer(&wgpu::BufferDescriptor {
                label: Some("ledger"),
                size: 16,
                usage,
                mapped_at_creation: false,
            })
        };
        let submission_number = buffer(BufferUsages::UNIFORM | BufferUsages::COPY_DST);
        let sum = buffer(BufferUsages::STORAGE | BufferUsages::COPY_SRC);
        let resources = [&submission_number, &sum].map(wgpu::Buffer::as_entire_binding);
        Self {
            bindings: pipeline.bind(device, resources),
            pipeline,
            submission_number,
            sum,
        }
    }

    /// Ends a compute pass.
    pub fn stamp(&self, mut pass: wgpu::ComputePass<'_>) {
        pass.set_pipeline(&self.pipeline.handle);
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.dispatch_workgroups(1, 1, 1);
    }

    /// Where a submission uploads its number.
    pub fn submission_number(&self) -> &wgpu::Buffer {
        &self.submission_number
    }
}
