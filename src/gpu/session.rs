//! One thread's work on a GPU: it records commands, and submits them together.
//!
//! Stages only record. [`Session::read_bytes`] submits all that is recorded and waits for it, and so does
//! the end of the session. Other sessions are not held up meanwhile, so their work runs while this
//! one's answer is read and used.
//!
//! An upload goes to the queue at once, and takes effect before whatever is submitted next. So it may
//! only go to a buffer that no recorded command uses.

use super::{
    Gpu,
    ledger::Ledger,
    permits::Permit,
    pipeline::Pipeline,
    pool::{Buffer, Purpose, READBACK_HEADER_BYTES},
    shaders::{Kernel, PASS_ROW, PASS_WORKGROUP},
    waiting::Timing,
};
use crate::{control::Control, error::Result};
use bytemuck::Pod;
use std::{
    cell::{Cell, RefCell, RefMut},
    sync::{Arc, mpsc},
    time::Instant,
};

pub(super) const UNFINISHED_WORK: &str = "it left pixels unfinished";
/// Every device can bind a uniform at a multiple of this, and none of ours is larger.
const UNIFORM_SLOT: usize = 256;
const UNIFORM_SLOTS: usize = 64;
const HEADER_BYTES: usize = READBACK_HEADER_BYTES as usize;

pub(crate) struct Session<'a> {
    pub(super) gpu: &'a Gpu,
    pub(super) control: &'a Control,
    ledger: &'a Ledger,
    /// `None` while the host works.
    permit: RefCell<Option<Permit<'a>>>,
    /// A shader sets this word when it meets a sample that no kernel finished.
    pub(super) has_lost_work: Buffer,
    /// Of the last readback's submission.
    pub(super) last_timing: Cell<Option<Timing>>,
    recording: RefCell<Option<Recording>>,
    /// The uniforms since the last submit, which share one buffer and one upload.
    uniforms: RefCell<Option<(Buffer, Vec<u8>)>>,
}

struct Recording {
    /// Open for as long as dispatches follow one another.
    pass: Option<wgpu::ComputePass<'static>>,
    encoder: wgpu::CommandEncoder,
    /// Keeps the buffers that the commands use out of the pool.
    used: Vec<Buffer>,
    /// The passes that have ended, each with a stamp of the ledger.
    stamps: u32,
}

impl Recording {
    fn open_pass(&mut self) -> &mut wgpu::ComputePass<'static> {
        let descriptor = wgpu::ComputePassDescriptor {
            label: Some("stages"),
            timestamp_writes: None,
        };
        self.pass.get_or_insert_with(|| {
            self.encoder
                .begin_compute_pass(&descriptor)
                .forget_lifetime()
        })
    }

    fn end_pass(&mut self, ledger: &Ledger) {
        if let Some(pass) = self.pass.take() {
            ledger.stamp(pass);
            self.stamps += 1;
        }
    }
}

/// What a shader is given, in the order of its bindings.
pub(super) struct Bindings<'a> {
    pub buffers: Vec<&'a Buffer>,
    pub texture: Option<&'a wgpu::TextureView>,
}

impl<'a> Bindings<'a> {
    pub fn of(buffers: &[&'a Buffer]) -> Self {
        Self {
            buffers: buffers.to_vec(),
            texture: None,
        }
    }

    /// These bindings, with others before them.
    pub fn after(&self, earlier: &[&'a Buffer]) -> Self {
        Self {
            buffers: [earlier, &self.buffers].concat(),
            texture: self.texture,
        }
    }
}

/// A kernel with its buffers.
pub(super) struct Bound {
    pipeline: Arc<Pipeline>,
    group: wgpu::BindGroup,
    buffers: Vec<Buffer>,
}

/// How many workgroups to dispatch.
pub(super) enum Groups<'a> {
    One,
    /// Enough of a pass's for this many items.
    ForItems(usize),
    /// As many as a shader has written here.
    In(&'a Buffer),
}

impl<'a> Session<'a> {
    pub(super) fn new(gpu: &'a Gpu, control: &'a Control) -> Result<Self> {
        let permit = gpu.permits.take();
        let has_lost_work = gpu.pool.take(Purpose::Storage, 4)?;
        let session = Self {
            gpu,
            control,
            ledger: gpu.ledger()?,
            permit: RefCell::new(Some(permit)),
            has_lost_work,
            last_timing: Cell::default(),
            recording: RefCell::default(),
            uniforms: RefCell::default(),
        };
        session.clear(&session.has_lost_work, 4);
        Ok(session)
    }

    /// Lets other sessions have the device while `work` runs.
    pub(super) fn without_permit<T>(&self, work: impl FnOnce() -> T) -> T {
        drop(self.permit.take());
        let value = work();
        self.permit.replace(Some(self.gpu.permits.take()));
        value
    }

    pub(super) fn finish(self) -> Result<()> {
        if self.recording.borrow().is_none() {
            return Ok(());
        }
        self.read_bytes(&self.has_lost_work, 4, |_| ())
    }

    pub(super) fn storage(&self, bytes: usize) -> Result<Buffer> {
        self.gpu.pool.take(Purpose::Storage, bytes)
    }

    pub(super) fn zeroed(&self, bytes: usize) -> Result<Buffer> {
        self.storage(bytes)
            .inspect(|buffer| self.clear(buffer, bytes))
    }

    pub(super) fn store<T: Pod>(&self, values: &[T]) -> Result<Buffer> {
        self.storage(size_of_val(values))
            .inspect(|buffer| self.write(buffer, values))
    }

    pub(super) fn write<T: Pod>(&self, buffer: &Buffer, values: &[T]) {
        self.gpu
            .queue
            .write_buffer(buffer.raw(), buffer.offset(), bytemuck::cast_slice(values));
    }

    pub(super) fn uniform<T: Pod>(&self, value: &T) -> Result<Buffer> {
        const { assert!(size_of::<T>() <= UNIFORM_SLOT) };
        let is_full = |(_, bytes): &(Buffer, Vec<u8>)| bytes.len() == UNIFORM_SLOT * UNIFORM_SLOTS;
        if self.uniforms.borrow().as_ref().is_some_and(is_full) {
            self.upload_uniforms();
        }
        let mut uniforms = self.uniforms.borrow_mut();
        let (buffer, bytes) = match &mut *uniforms {
            Some(open) => open,
            closed => closed.insert((
                self.gpu
                    .pool
                    .take(Purpose::Control, UNIFORM_SLOT * UNIFORM_SLOTS)?,
                Vec::new(),
            )),
        };
        let offset = bytes.len();
        bytes.extend_from_slice(bytemuck::bytes_of(value));
        bytes.resize(offset + UNIFORM_SLOT, 0);
        Ok(buffer.part(offset, UNIFORM_SLOT))
    }

    fn upload_uniforms(&self) {
        if let Some((buffer, bytes)) = self.uniforms.take() {
            self.write(&buffer, &bytes);
        }
    }

    fn recording(&self) -> RefMut<'_, Recording> {
        let begin = || Recording {
            pass: None,
            encoder: self
                .gpu
                .device
                .create_command_encoder(&wgpu::CommandEncoderDescriptor {
                    label: Some("session"),
                }),
            used: Vec::new(),
            stamps: 0,
        };
        RefMut::map(self.recording.borrow_mut(), |recording| {
            recording.get_or_insert_with(begin)
        })
    }

    /// Records a command other than a dispatch, which uses these buffers.
    pub(super) fn encode(&self, used: &[&Buffer], command: impl FnOnce(&mut wgpu::CommandEncoder)) {
        let mut recording = self.recording();
        recording.end_pass(self.ledger);
        recording.used.extend(used.iter().copied().cloned());
        command(&mut recording.encoder);
    }

    fn clear(&self, buffer: &Buffer, bytes: usize) {
        self.encode(&[buffer], |encoder| {
            encoder.clear_buffer(buffer.raw(), buffer.offset(), Some(bytes as u64))
        });
    }

    pub(super) fn bind(
        &self,
        kernel: &Kernel,
        Bindings { buffers, texture }: Bindings<'_>,
    ) -> Result<Bound> {
        let pipeline = self.gpu.pipeline(kernel)?;
        let resources = buffers.iter().map(|buffer| buffer.binding());
        let texture = texture.map(wgpu::BindingResource::TextureView);
        let group = pipeline.bind(&self.gpu.device, resources.chain(texture));
        Ok(Bound {
            pipeline,
            group,
            buffers: buffers.iter().copied().cloned().collect(),
        })
    }

    pub(super) fn dispatch(&self, bound: &Bound, groups: Groups<'_>) {
        let mut recording = self.recording();
        recording.used.extend_from_slice(&bound.buffers);
        let pass = recording.open_pass();
        pass.set_pipeline(&bound.pipeline.handle);
        pass.set_bind_group(0, &bound.group, &[]);
        match groups {
            Groups::One => pass.dispatch_workgroups(1, 1, 1),
            Groups::ForItems(items) => {
                let groups = (items as u32).div_ceil(PASS_WORKGROUP);
                pass.dispatch_workgroups(groups.min(PASS_ROW), groups.div_ceil(PASS_ROW), 1);
            }
            Groups::In(sizes) => pass.dispatch_workgroups_indirect(sizes.raw(), sizes.offset()),
        }
    }

    /// Records one invocation of `kernel` for each of `items`.
    pub(super) fn pass(&self, kernel: &Kernel, buffers: &[&Buffer], items: usize) -> Result<()> {
        let bound = self.bind(kernel, Bindings::of(buffers))?;
        self.dispatch(&bound, Groups::ForItems(items));
        Ok(())
    }

    pub(super) fn read_value<T: Pod>(&self, source: &Buffer) -> Result<T> {
        self.read_bytes(source, size_of::<T>(), bytemuck::pod_read_unaligned)
    }

    /// Submits what is recorded, waits for it, and gives `take` the first `bytes` of `source`.
    pub(super) fn read_bytes<T>(
        &self,
        source: &Buffer,
        bytes: usize,
        take: impl FnOnce(&[u8]) -> T,
    ) -> Result<T> {
        let gpu = self.gpu;
        let copied = bytes.next_multiple_of(4);
        let staging = gpu.pool.take(Purpose::Readback, HEADER_BYTES + copied)?;
        let expected_sum = self.submit_and_map(source, &staging, copied as u64)?;
        let view = staging
            .raw()
            .get_mapped_range(..(HEADER_BYTES + copied) as u64)
            .map_err(|cause| gpu.failure(cause))?;
        let [sum, has_lost_work]: [u32; 2] = bytemuck::pod_read_unaligned(&view[..8]);
        if sum != expected_sum {
            return Err(gpu.failure("it reported work as done that it never ran"));
        }
        if has_lost_work != 0 {
            return Err(gpu.failure(UNFINISHED_WORK));
        }
        let value = take(&view[HEADER_BYTES..][..bytes]);
        drop(view);
        staging.raw().unmap();
        Ok(value)
    }

    /// Submits what is recorded, and then copies of the header and of `source` to `staging`. Waits until
    /// that is mapped, and gives the sum that the header should hold.
    fn submit_and_map(&self, source: &Buffer, staging: &Buffer, bytes: u64) -> Result<u32> {
        let gpu = self.gpu;
        self.upload_uniforms();
        // Without a stamp, the loss of this submission would leave the sum as it should be.
        self.recording().open_pass();
        self.encode(&[source], |encoder| {
            let to = staging.raw();
            encoder.copy_buffer_to_buffer(
                source.raw(),
                source.offset(),
                to,
                READBACK_HEADER_BYTES,
                bytes,
            );
            encoder.copy_buffer_to_buffer(self.has_lost_work.raw(), 0, to, 4, 4);
            // Last, so that the right sum vouches for the other copies as well.
            encoder.copy_buffer_to_buffer(&self.ledger.sum, 0, to, 0, 4);
        });
        let recording = self.recording.take().expect("copies were just recorded");
        let commands = vec![recording.encoder.finish()];
        let submitting = Instant::now();
        let (index, expected_sum) = gpu.submit(commands, recording.stamps);
        drop(recording.used);

        let (sender, mapping) = mpsc::channel();
        let report = move |result| drop(sender.send(result));
        staging
            .raw()
            .map_async(wgpu::MapMode::Read, ..READBACK_HEADER_BYTES + bytes, report);
        self.last_timing
            .set(Some(gpu.wait(index, submitting, &mapping)?));
        Ok(expected_sum)
    }
}
