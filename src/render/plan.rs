//! A view joined to the device that samples it.

use super::{
    Arithmetic, Job,
    precision::{is_too_stretched_for_gpu, precision_for},
};
use crate::{
    cpu::Cpu,
    deep::{CycleFinder, FormulaRequest, Request},
    error::{Result, bad_input},
    field::{Detail, Field, Task},
    gpu::{Gpu, Session},
    pipeline::{Pattern, Sample, View},
    scene::{Precision, Scene, Viewport},
};

use std::sync::Arc;

pub(crate) struct Plan<'a> {
    pub job: Job<'a>,
    pub view: View,
}

impl<'a> Job<'a> {
    /// Readies `scene` for samples within `viewport`, on the job's device.
    pub fn plan(
        &self,
        scene: &Scene,
        viewport: Viewport,
        arithmetic: Arithmetic,
    ) -> Result<Plan<'a>> {
        self.check_device_runs(arithmetic.precision, scene)?;
        let is_too_stretched =
            arithmetic.precision == Precision::Deep && is_too_stretched_for_gpu(scene);
        if is_too_stretched && self.renderer.demands_gpu() && self.gpu().is_some() {
            self.warn("stretch: a GPU's 24 bits cannot place this view's pixels within 1/50 of their size; use --device cpu".into());
        }
        let job = if arithmetic.precision == Precision::F64
            || is_too_stretched && !self.renderer.demands_gpu()
        {
            self.on_cpu()
        } else {
            self.clone()
        };
        let mut view = self.view(scene, viewport, arithmetic, self.renderer.shortcuts)?;
        if scene.look.interior.measure().is_some() {
            let limit = arithmetic.limit.min(CycleFinder::LONGEST_PERIOD);
            let request = formula_request(scene, &view, limit, true);
            let reference = self.formula_reference(request)?;
            view.cycles = Some(CycleFinder::new(reference, &request));
        }
        Ok(Plan { job, view })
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

    /// Samples whole patterns into memory. A CPU gives `chunk` samples at a time to each of its threads.
    pub fn field(&self, patterns: &[Pattern], detail: Detail, chunk: usize) -> Result<Field> {
        self.job.on_device(
            |gpu| gpu.take(gpu.sample(&self.view, patterns, detail)?),
            || Cpu::on_all_threads(&self.job.control, chunk).sample(&self.view, patterns, detail),
        )
    }

    /// Does one piece of work on the calling thread, with whichever back end is the job's.
    pub fn on_backend<T>(
        &self,
        on_gpu: impl FnOnce(&Session<'_>) -> Result<T>,
        on_cpu: impl FnOnce(&Cpu<'_>) -> Result<T>,
    ) -> Result<T> {
        self.job
            .on_device(on_gpu, || on_cpu(&Cpu::on_this_thread(&self.job.control)))
    }
}
