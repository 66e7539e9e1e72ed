//! Plots the orbits of a density image on a job's devices.
//!
//! Each device adds to bins of its own, and those are summed at the end. A GPU that fails takes its bins
//! with it, so all its rows are then plotted again.

use super::{Plan, Processor, Units, grid::Subsample};
use crate::{
    control::lock,
    cpu::Cpu,
    error::Result,
    field::{Binning, Detail, Plotting, Subjects},
    gpu::{self, Gpu},
    pipeline::{Backend, CPU_BATCH, GPU_BATCH, Plot},
    scene::Size,
};
use std::{
    ops::Range,
    sync::{Arc, Mutex, OnceLock},
};

pub(super) struct Plotter<'p, 'a> {
    pub plan: &'p Plan<'a>,
    pub binning: &'p Binning,
    pub subjects: Subjects,
    /// Of the samples.
    pub grid: Size,
    /// The rows of the grid above this one stand for their mirror images too.
    pub mirrored_rows: u32,
}

/// The bins of the GPUs that have taken work so far.
#[derive(Default)]
struct GpuBins<'a>(Mutex<Vec<(&'a Gpu, Arc<gpu::Bins>)>>);

impl<'a> Plotter<'_, 'a> {
    /// The hits in each pixel, from these rows of the grid.
    pub fn hits_of(&self, mut rows: Vec<u32>) -> Result<Vec<u32>> {
        let job = &self.plan.job;
        let cpu = Cpu::on_this_thread(&job.control);
        let cpu_bins = OnceLock::new();
        let mut hits = Vec::new();
        while !rows.is_empty() {
            let gpu_bins = GpuBins::default();
            let done = self.plot_rows(&rows, &cpu_bins, &gpu_bins)?;
            rows.clear();
            for (gpu, bins) in std::mem::take(&mut *lock(&gpu_bins.0)) {
                if let Some(more) = self.read(gpu, bins)? {
                    add_hits(&mut hits, more);
                    continue;
                }
                for piece in done
                    .iter()
                    .filter(|piece| piece.processor == Processor::Gpu(gpu))
                {
                    job.credit(piece.processor, -piece.samples);
                    rows.extend(&piece.rows);
                }
            }
        }
        // The CPU's bins also stand in where there were no rows at all.
        let cpu_bins = cpu_bins
            .into_inner()
            .or_else(|| hits.is_empty().then(|| cpu.bins(self.binning)));
        if let Some(bins) = cpu_bins {
            add_hits(&mut hits, cpu.read_bins(bins?)?);
        }
        Ok(hits)
    }

    fn plot_rows(
        &self,
        rows: &[u32],
        cpu_bins: &OnceLock<Result<<Cpu<'_> as Plot>::Bins>>,
        gpu_bins: &GpuBins<'a>,
    ) -> Result<Vec<PlottedPiece<'a>>> {
        let job = &self.plan.job;
        let width = self.grid.width as usize;
        let groups: Vec<&[u32]> = rows.chunks((CPU_BATCH / width).max(1)).collect();
        let samples_per_unit = groups[0].len() * width;
        let units = Units {
            count: groups.len(),
            samples_per_unit: samples_per_unit as f64,
            gpu_batch: &|gpu| {
                (GPU_BATCH.min(gpu.largest_binding() as usize / 4) / samples_per_unit).max(1)
            },
            max_waiting: Units::UNLIMITED,
        };
        let plot = |processor: Processor<'a>, places: Range<usize>| {
            let samples = (places.len() * samples_per_unit) as f64;
            let rows = groups[places].concat();
            match processor {
                Processor::Gpu(gpu) => {
                    let bins = self.bins_on(gpu, gpu_bins)?;
                    gpu.session(&job.control, |gpu| self.plot(gpu, &rows, &bins))?;
                }
                Processor::Cpu => {
                    let cpu = Cpu::on_this_thread(&job.control);
                    let bins = cpu_bins.get_or_init(|| cpu.bins(self.binning));
                    self.plot(&cpu, &rows, bins.as_ref().map_err(Clone::clone)?)?;
                }
            }
            job.control.advance(rows.len() as u64);
            Ok(PlottedPiece {
                processor,
                rows,
                samples,
            })
        };
        job.control.begin("orbits", rows.len() as u64);
        let mut done = Vec::new();
        job.share(units, plot, |piece| {
            done.push(piece);
            Ok(())
        })?;
        Ok(done)
    }

    fn bins_on(&self, gpu: &'a Gpu, all: &GpuBins<'a>) -> Result<Arc<gpu::Bins>> {
        let mut all = lock(&all.0);
        if let Some((_, bins)) = all.iter().find(|(owner, _)| *owner == gpu) {
            return Ok(Arc::clone(bins));
        }
        let bins = Arc::new(gpu.session(&self.plan.job.control, |gpu| gpu.bins(self.binning))?);
        all.push((gpu, Arc::clone(&bins)));
        Ok(bins)
    }

    fn plot<B: Backend>(&self, backend: &B, rows: &[u32], bins: &B::Bins) -> Result<()> {
        let view = self.plan.view_for(backend);
        let columns = Subsample::CENTER.columns(view, self.grid.width);
        let is_mirrored = |row: u32| row < self.mirrored_rows;
        for alike in rows.chunk_by(|&one, &next| is_mirrored(one) == is_mirrored(next)) {
            let up = |&row: &u32| Subsample::CENTER.up(row, self.grid.height);
            let pattern = view.grid(&columns, &Vec::from_iter(alike.iter().map(up)));
            let plotting = Plotting {
                binning: self.binning,
                subjects: self.subjects,
                is_mirrored: is_mirrored(alike[0]),
            };
            let counts = backend.sample(view, std::slice::from_ref(&pattern), Detail::COUNTS)?;
            backend.plot(view, &pattern, &counts, plotting, bins)?;
        }
        Ok(())
    }

    /// `None` if the job has left the GPU, whose bins may then hold a part of a piece.
    fn read(&self, gpu: &Gpu, bins: Arc<gpu::Bins>) -> Result<Option<Vec<u32>>> {
        let job = &self.plan.job;
        if job.has_abandoned(gpu) {
            return Ok(None);
        }
        let bins = Arc::into_inner(bins).expect("all plotting has ended");
        job.or_abandon(gpu, gpu.session(&job.control, |gpu| gpu.read_bins(bins)))
    }
}

struct PlottedPiece<'a> {
    processor: Processor<'a>,
    rows: Vec<u32>,
    /// What the processor was credited with.
    samples: f64,
}

/// `hits` is empty at first.
fn add_hits(hits: &mut Vec<u32>, more: Vec<u32>) {
    if hits.is_empty() {
        *hits = more;
        return;
    }
    for (sum, more) in hits.iter_mut().zip(more) {
        *sum = sum.saturating_add(more);
    }
}
