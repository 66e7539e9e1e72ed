//! One piece of work on a renderer. Jobs that share a renderer share nothing but its device.

use super::{
    Renderer,
    devices::{Choice, DeviceRecords},
};
use crate::{
    control::{Control, lock},
    deep::{
        FormulaOrbits, FormulaReference, FormulaRequest, Orbit, OrbitStore, Reference, Request,
    },
    error::Result,
};
use std::{
    sync::{Arc, Mutex, OnceLock},
    time::Instant,
};

/// Clones stand for the same job.
#[derive(Debug, Clone)]
pub(crate) struct Job<'a> {
    pub renderer: &'a Renderer,
    pub control: Control,
    orbits: Arc<OrbitCache>,
    orbit_store: Option<Arc<dyn OrbitStore>>,
    /// Chosen once.
    pub(super) choice: Arc<OnceLock<Choice>>,
    pub(super) devices: Arc<DeviceRecords>,
    began: Instant,
}

/// The last reference orbit, which may serve the next view too.
#[derive(Debug, Default)]
pub(crate) struct OrbitCache {
    latest: Mutex<Option<Arc<Orbit>>>,
    latest_of_formula: Mutex<Option<Arc<FormulaOrbits>>>,
    /// Precision to spare for deeper views.
    spare_bits: usize,
}

impl OrbitCache {
    /// For views that follow one another, as in the window.
    pub fn for_exploring() -> Arc<Self> {
        Arc::new(Self {
            spare_bits: 64,
            ..Self::default()
        })
    }
}

impl<'a> Job<'a> {
    pub fn new(renderer: &'a Renderer, control: &Control) -> Self {
        Self::with_orbits(renderer, control, &Arc::default())
    }

    pub fn with_orbits(
        renderer: &'a Renderer,
        control: &Control,
        orbits: &Arc<OrbitCache>,
    ) -> Self {
        Self {
            renderer,
            control: control.clone(),
            orbits: Arc::clone(orbits),
            orbit_store: None,
            choice: Arc::default(),
            devices: Arc::default(),
            began: Instant::now(),
        }
    }

    /// The same job in a work folder, where its long orbits are saved as they grow.
    pub fn saving_orbits_in(&self, store: Arc<dyn OrbitStore>) -> Self {
        Self {
            orbit_store: Some(store),
            ..self.clone()
        }
    }

    /// The same job, for work whose stages are too short and many to show as progress.
    pub fn without_progress(&self) -> Self {
        Self {
            control: self.control.for_a_part(),
            ..self.clone()
        }
    }

    /// The same job and orbit, on the CPU.
    pub fn on_cpu(&self) -> Self {
        Self {
            choice: Arc::new(Choice::Cpu.into()),
            ..self.clone()
        }
    }

    /// The same job and orbit, on the renderer's GPU if it has or finds one, whatever the work.
    pub fn on_any_gpu(&self) -> Self {
        Self {
            choice: Arc::new(Choice::Gpu.into()),
            ..self.clone()
        }
    }

    pub(super) fn has_work_folder(&self) -> bool {
        self.orbit_store.is_some()
    }

    /// Since the job began.
    pub(super) fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    pub fn warn(&self, text: String) {
        self.control.warnings().add(&text);
        self.renderer.warnings.add(&text);
    }

    /// As [`Self::reference`], for another formula than z² + c.
    pub(super) fn formula_reference(
        &self,
        request: FormulaRequest<'_>,
    ) -> Result<FormulaReference> {
        let request = FormulaRequest {
            spare_bits: self.orbits.spare_bits,
            ..request
        };
        let kept = lock(&self.orbits.latest_of_formula)
            .take()
            .filter(|orbits| orbits.serves(&request));
        let orbits = kept.map_or_else(
            || FormulaOrbits::compute(&request, &self.control).map(Arc::new),
            Ok,
        )?;
        *lock(&self.orbits.latest_of_formula) = Some(Arc::clone(&orbits));
        FormulaReference::new(&orbits, &request, &self.control)
    }

    /// A reference for the view: from the last orbit if that serves, or else from a new one.
    pub(super) fn reference(&self, request: Request<'_>) -> Result<Reference> {
        let request = Request {
            spare_bits: self.orbits.spare_bits,
            ..request
        };
        // The orbit stays there even if this is cancelled, and the next view may go on with it.
        let mut kept = lock(&self.orbits.latest).take();
        let reference = Reference::new(
            &mut kept,
            &request,
            &self.control,
            self.orbit_store.as_deref(),
        );
        *lock(&self.orbits.latest) = kept;
        reference
    }
}
