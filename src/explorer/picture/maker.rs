//! Draws one request after another, and keeps what the next may use: a device, an orbit and samples.

use super::{
    Request, drawing::Drawing, findings::Findings, mailbox::Mailbox, progress::ViewProgress,
};
use crate::{
    control::Control,
    error::{Error, Result},
    gpu::Gpu,
    render::{Device, Job, OrbitCache, Renderer},
};
use std::sync::Arc;

/// The default one opens its device for the first request.
#[derive(Default)]
pub(in crate::explorer) struct PictureMaker {
    renderer: Option<(Device, Renderer)>,
    orbits: Arc<OrbitCache>,
    /// The window's GPU, if the renderer is on it.
    resident: Option<Arc<Gpu>>,
    progress: Option<ViewProgress>,
    findings: Option<Findings>,
}

impl PictureMaker {
    pub fn on(device: &Device, resident: Option<&Arc<Gpu>>) -> Result<Self> {
        let renderer = match resident {
            Some(gpu) => Renderer::on(device.clone(), Arc::clone(gpu)),
            None => Renderer::new(device.clone())?,
        };
        Ok(Self {
            renderer: Some((device.clone(), renderer)),
            orbits: OrbitCache::for_exploring(),
            resident: resident.cloned(),
            progress: None,
            findings: None,
        })
    }

    pub(super) fn take_warnings(&self) -> Vec<String> {
        self.renderer
            .iter()
            .flat_map(|(_, renderer)| renderer.take_warnings())
            .collect()
    }

    pub(super) fn draw(
        &mut self,
        request: &Arc<Request>,
        mailbox: &Mailbox,
        control: &Control,
    ) -> Result<()> {
        let has_device = self
            .renderer
            .as_ref()
            .is_some_and(|(device, _)| *device == request.device);
        if !has_device || self.resident.as_ref() != request.resident_gpu() {
            *self = Self::on(&request.device, request.resident_gpu())?;
        }
        let (_, renderer) = self.renderer.as_ref().expect("it was opened just above");
        let job = Job::with_orbits(renderer, control, &self.orbits).on_any_gpu();
        let findings = Findings::after(self.findings.take(), request);
        let drawing = Drawing::new(request, job, mailbox, self.findings.insert(findings));
        let outcome = if request.scene.relief {
            drawing.draw_relief()
        } else {
            ViewProgress::after(self.progress.take(), request)
                .and_then(|progress| drawing.draw_flat(self.progress.insert(progress)))
        };
        // A GPU that failed is opened afresh for the next request.
        if matches!(outcome, Err(Error::Device(_))) {
            self.renderer = None;
        }
        outcome
    }
}
