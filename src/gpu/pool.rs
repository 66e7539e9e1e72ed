//! Buffers that are used again, since making one costs far more than a dispatch.
//!
//! A buffer goes back to the pool when its last handle is dropped. A session holds a handle to every
//! buffer that its unsubmitted commands use. So whoever gets the buffer next can only submit later, and
//! the queue keeps the two apart. A buffer from the pool holds whatever its last user left.

use super::refusal::or_refusal;
use crate::{
    control::lock,
    error::{Error, Result},
};
use std::sync::{Arc, Mutex};
use wgpu::BufferUsages;

/// The buffers that have been idle longest are freed past this.
const MOST_IDLE_BYTES: u64 = 256 << 20;
const SMALLEST_BYTES: u64 = 256;
/// A readback starts with the ledger's sum and the session's `has_lost_work`, padded to keep its data aligned.
pub(super) const READBACK_HEADER_BYTES: u64 = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Storage,
    /// Uniforms and the sizes of dispatches, which a shader may write too.
    Control,
    Readback,
}

impl Purpose {
    fn describe(self) -> (&'static str, BufferUsages) {
        let storage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        match self {
            Self::Storage => ("pooled storage", storage),
            Self::Control => (
                "pooled control",
                storage | BufferUsages::UNIFORM | BufferUsages::INDIRECT,
            ),
            Self::Readback => (
                "pooled readback",
                BufferUsages::MAP_READ | BufferUsages::COPY_DST,
            ),
        }
    }
}

#[derive(Debug)]
pub(super) struct Pool {
    device: wgpu::Device,
    largest: u64,
    /// The longest idle first.
    idle: Mutex<Vec<(Purpose, wgpu::Buffer)>>,
}

/// A handle on some bytes of a pooled buffer.
#[derive(Debug, Clone)]
pub(crate) struct Buffer {
    lease: Arc<Lease>,
    offset: u64,
    size: u64,
}

#[derive(Debug)]
struct Lease {
    pool: Arc<Pool>,
    purpose: Purpose,
    buffer: wgpu::Buffer,
}

impl Pool {
    pub fn new(device: &wgpu::Device) -> Self {
        let limits = device.limits();
        let largest = limits
            .max_storage_buffer_binding_size
            .min(limits.max_buffer_size - READBACK_HEADER_BYTES)
            & !15;
        Self {
            device: device.clone(),
            largest,
            idle: Mutex::default(),
        }
    }

    pub fn largest(&self) -> u64 {
        self.largest
    }

    pub fn take(self: &Arc<Self>, purpose: Purpose, bytes: usize) -> Result<Buffer> {
        // No back end takes an empty binding, and some want a uniform's size rounded up.
        let size = (bytes as u64).max(32).next_multiple_of(16);
        let largest = match purpose {
            Purpose::Readback => self.largest + READBACK_HEADER_BYTES,
            _ => self.largest,
        };
        if size > largest {
            return Err(Error::Device(format!(
                "the GPU's buffers hold {} bytes, and the job needs {size}",
                self.largest
            )));
        }
        // Four sizes to a doubling waste little, and still let buffers be found again.
        let capacity = size
            .next_multiple_of((size.next_power_of_two() / 8).max(SMALLEST_BYTES))
            .min(largest);
        let reused = {
            let mut idle = lock(&self.idle);
            let fits = |(found, buffer): &(Purpose, wgpu::Buffer)| {
                *found == purpose && (capacity..=2 * capacity).contains(&buffer.size())
            };
            idle.iter()
                .rposition(fits)
                .map(|index| idle.remove(index).1)
        };
        let buffer = reused.map_or_else(|| self.create(purpose, capacity), Ok)?;
        Ok(Buffer {
            lease: Arc::new(Lease {
                pool: Arc::clone(self),
                purpose,
                buffer,
            }),
            offset: 0,
            size,
        })
    }

    fn create(&self, purpose: Purpose, size: u64) -> Result<wgpu::Buffer> {
        let (label, usage) = purpose.describe();
        let descriptor = wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage,
            mapped_at_creation: false,
        };
        or_refusal(&self.device, || self.device.create_buffer(&descriptor)).map_err(|cause| {
            Error::Device(format!("the GPU has no room for {size} bytes: {cause}"))
        })
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut idle = lock(&self.pool.idle);
        idle.push((self.purpose, self.buffer.clone()));
        let mut bytes: u64 = idle.iter().map(|(_, buffer)| buffer.size()).sum();
        while bytes > MOST_IDLE_BYTES {
            bytes -= idle.remove(0).1.size();
        }
    }
}

impl Buffer {
    pub(super) fn raw(&self) -> &wgpu::Buffer {
        &self.lease.buffer
    }

    pub(super) fn offset(&self) -> u64 {
        self.offset
    }

    pub(super) fn part(&self, offset: usize, bytes: usize) -> Self {
        Self {
            lease: Arc::clone(&self.lease),
            offset: self.offset + offset as u64,
            size: bytes as u64,
        }
    }

    pub(super) fn binding(&self) -> wgpu::BindingResource<'_> {
        wgpu::BindingResource::Buffer(wgpu::BufferBinding {
            buffer: self.raw(),
            offset: self.offset,
            size: wgpu::BufferSize::new(self.size),
        })
    }
}
