//! Tells a request that the device refuses from a device that has failed.
//!
//! wgpu reports both to one handler, after which nothing from the device is trusted. But a device that
//! lacks the memory for one job, or whose compiler rejects one kernel, is still good for the next job.

use wgpu::ErrorFilter;

/// Makes something on the device, or says why the device refused. The device stays usable.
pub(super) fn or_refusal<T>(
    device: &wgpu::Device,
    create: impl FnOnce() -> T,
) -> Result<T, String> {
    let filters = [
        ErrorFilter::OutOfMemory,
        ErrorFilter::Validation,
        ErrorFilter::Internal,
    ];
    let scopes = filters.map(|filter| device.push_error_scope(filter));
    let created = create();
    // Scopes must be closed in reverse order.
    let errors: Vec<wgpu::Error> = scopes
        .into_iter()
        .rev()
        .filter_map(|scope| pollster::block_on(scope.pop()))
        .collect();
    match errors.first() {
        Some(error) => Err(error.to_string().trim().to_owned()),
        None => Ok(created),
    }
}
