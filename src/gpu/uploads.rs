//! What stays on the device for as long as its source lives on the host: a reference orbit, a
//! palette, a film's taps.

use crate::{control::lock, error::Result};
use std::{
    any::Any,
    sync::{Arc, Mutex, Weak},
};

type Shared = dyn Any + Send + Sync;

/// Each source, and what it became on the device.
#[derive(Debug, Default)]
pub(super) struct Uploads(Mutex<Vec<(Weak<Shared>, Arc<Shared>)>>);

impl Uploads {
    /// What `upload` makes of `source`. It is called the first time only.
    pub fn of<S: Any + Send + Sync, U: Any + Send + Sync>(
        &self,
        source: &Arc<S>,
        upload: impl FnOnce() -> Result<U>,
    ) -> Result<Arc<U>> {
        let mut uploads = lock(&self.0);
        uploads.retain(|(source, _)| source.strong_count() > 0);
        let known = uploads
            .iter()
            .filter(|(known, _)| std::ptr::addr_eq(known.as_ptr(), Arc::as_ptr(source)))
            .find_map(|(_, uploaded)| Arc::clone(uploaded).downcast().ok());
        if let Some(uploaded) = known {
            return Ok(uploaded);
        }
        let uploaded = Arc::new(upload()?);
        uploads.push((Arc::<S>::downgrade(source), Arc::<U>::clone(&uploaded)));
        Ok(uploaded)
    }
}
