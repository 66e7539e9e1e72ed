//! A view joined to the devices that sample it.

use super::{
    Arithmetic, Job,
    precision::{is_too_stretched_for_gpu, precision_for},
};
use crate::{
    deep::{CycleFinder, FormulaRequest, Request},
    error::{Result, bad_input},
    field::Task,
    gpu::Gpu,
    pipeline::{Sample, View},
    scene::{Precision, Scene, Viewport},
};

use std::sync::Arc;

pub(crate) struct Plan<'a> {
    pub job: Job<'a>,
    pub view: View,
    /// The same view for a GPU, where `view` is in `f64` and the job may yet use one.
    pub(super) gpu_view: Option<View>,
}

impl<'a> Job<'a> {
    /// Readies `scene` for samples within `viewport`, on the job's device.
    pub fn plan(
        &self,
        scene: &Scene,
        viewport: Viewport,
        arithmetic: Arithmetic,
    ) -> Result<Plan<'a>> {
        let instead_of_f64 = precision_for(scene, arithmetic.limit, true);
        self.plan_with(scene, viewport, arithmetic, instead_of_f64)
    }

    /// If the `arithmetic` is in `f64`, GPUs take the precision `instead_of_f64`, unless that is `f64` too.
    pub(super) fn plan_with(
        &self,
        scene: &Scene,
        viewport: Viewport,
        arithmetic: Arithmetic,
        instead_of_f64: Precision,
    ) -> Result<Plan<'a>> {
        self.check_device_runs(arithmetic.precision, scene)?;
        let is_f64 = arithmetic.precision == Precision::F64;
        let gpu_precision = if is_f64 {
            instead_of_f64
        } else {
            arithmetic.precision
        };
        let is_too_stretched = gpu_precision == Precision::Deep && is_too_stretched_for_gpu(scene);
        if is_too_stretched && self.renderer.demands_gpu() && self.gpu().is_some() {
            self.warn("stretch: a GPU's 24 bits cannot place this view's pixels within 1/50 of their size; use --device cpu".into());
        }
        let needs_cpu =
            gpu_precision == Precision::F64 || is_too_stretched && !self.renderer.demands_gpu();
        let job = if needs_cpu || !self.may_use_gpu() {
            self.on_cpu()
        } else {
            self.clone()
        };
        let in_gpus_precision = Arithmetic {
            precision: gpu_precision,
            ..arithmetic
        };
        let gpu_view = (is_f64 && job.may_use_gpu())
            .then(|| self.view_with_cycles(scene, viewport.clone(), in_gpus_precision))
            .transpose()?;
        let view = self.view_with_cycles(scene, viewport, arithmetic)?;
        Ok(Plan {
            job,
            view,
            gpu_view,
        })
    }

    /// A view that can also measure members, if the scene colours them by their cycles.
    pub(super) fn view_with_cycles(
        &self,
        scene: &Scene,
        viewport: Viewport,
        arithmetic: Arithmetic,
    ) -> Result<View> {
        let mut view = self.view(scene, viewport, arithmetic, self.renderer.shortcuts)?;
        if scene.look.interior.measure().is_some() {
            let limit = arithmetic.limit.min(CycleFinder::LONGEST_PERIOD);
            let request = formula_request(scene, &view, limit, true);
            let reference = self.formula_reference(request)?;
            view.cycles = Some(CycleFinder::new(reference, &request));
        }
        Ok(view)
    }

    /// A view for whole-image decisions. It is for the CPU, so that they are the same on every device.
    pub(super) fn probing_view(&self, scene: &Scene, limit: u64) -> Result<View> {
        let arithmetic = Arithmetic {
            limit,
            precision: precision_for(scene, limit, false),
        };
        self.view(scene, scene.viewport(), arithmetic, true)
    }

    fn view(
        &self,
        scene: &Scene,
        viewport: Viewport,
        arithmetic: Arithmetic,
        shortcuts: bool,
    ) -> Result<View> {
        scene.validate()?;
        let Arithmetic { limit, precision } = arithmetic;
        let request = Request {
            viewport: &viewport,
            julia: scene.julia.as_ref(),
            limit,
            radius: scene.escape_radius,
            shortcuts,
            spare_bits: 0,
            is_exact: precision == Precision::Integer,
        };
        let reference = (matches!(precision, Precision::Deep | Precision::Integer)
            && scene.is_quadratic())
        .then(|| self.reference(request))
        .transpose()?;
        let task = Task {
            shortcuts,
            ..Task::counts(precision, limit)
        };
        let mut view = View::new(scene, viewport, task, reference, &self.control)?;
        if view.program.is_some() && precision == Precision::Deep {
            let request = formula_request(scene, &view, limit, shortcuts);
            view.formula_reference = Some(Arc::new(self.formula_reference(request)?));
        }
        Ok(view)
    }

    pub(super) fn check_device_runs(&self, precision: Precision, scene: &Scene) -> Result<()> {
        match scene.precision {
            _ if precision != Precision::F64
                || self.gpu().is_none()
                || !self.renderer.demands_gpu() =>
            {
                Ok(())
            }
            Some(_) => Err(bad_input!(
                "precision f64 runs only on the CPU; use --precision deep or --device cpu"
            )),
            None => Err(bad_input!(
                "work-dir: the job was begun in precision f64, which runs only on the CPU; use --device cpu, \
                 or begin a new folder with --precision deep"
            )),
        }
    }
}

fn formula_request<'a>(
    scene: &'a Scene,
    view: &'a View,
    limit: u64,
    shortcuts: bool,
) -> FormulaRequest<'a> {
    FormulaRequest {
        program: view.steps(),
        viewport: &view.viewport,
        julia: scene.julia.as_ref(),
        start: &scene.start,
        limit,
        radius: scene.escape_radius,
        shortcuts,
        spare_bits: 0,
    }
}

impl<'a> Plan<'a> {
    /// The GPU, for as long as the work goes to one.
    pub fn gpu(&self) -> Option<&'a Gpu> {
        self.job.gpu()
    }

    /// The view that a back end samples.
    pub fn view_for<B: Sample>(&self, _: &B) -> &View {
        self.gpu_view
            .as_ref()
            .filter(|_| B::IS_GPU)
            .unwrap_or(&self.view)
    }

    /// The precision that a GPU runs, or else the CPU.
    pub fn precision(&self, is_on_gpu: bool) -> Precision {
        let view = self.gpu_view.as_ref().filter(|_| is_on_gpu);
        view.unwrap_or(&self.view).task.precision
    }
}
