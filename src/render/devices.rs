//! Which devices a job's work goes to, and how much of it each has done.
//!
//! A job's [`Choice`] is made once, but the devices that it stands for can change: a trial may end, and a GPU
//! may be *abandoned* because it refused or failed some work. Under `gpu` and `all`, the first question about
//! GPUs opens them, which takes a while. Under `auto` only a trial does that.

use super::{Job, choice::is_gpu_worthwhile, dealer::Dealer, trial::Trial};
use crate::{
    control::lock,
    cpu::Cpu,
    error::{Error, Result},
    gpu::{Gpu, Session},
};
use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

/// The CPU's number. A GPU's is one more than its place among the renderer's.
pub(super) const CPU: usize = 0;

/// The devices that a job has chosen.
#[derive(Debug, Clone)]
pub(super) enum Choice {
    Cpu,
    /// The renderer's best GPU if it has one that works, and else the CPU.
    Gpu,
    All,
    /// The CPU until the trial has ended, and then the GPU if that is worth it for a job of this length.
    ByTrial {
        trial: Arc<Trial>,
        cpu_seconds: f64,
    },
}

/// The device that does one piece of work.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Processor<'a> {
    Cpu,
    Gpu(&'a Gpu),
}

/// What a job has seen of its devices. Each list is by their numbers.
#[derive(Debug, Default)]
pub(super) struct DeviceRecords {
    /// The GPUs that have refused or failed this job.
    abandoned: Mutex<Vec<usize>>,
    samples_done: Mutex<Vec<f64>>,
    pub dealer: Mutex<Dealer>,
}

/// One device's part in a job.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DeviceShare {
    /// `None` is the CPU.
    pub adapter: Option<String>,
    /// Of the job's samples, from 0 to 1.
    pub share: f64,
}

impl<'a> Job<'a> {
    pub(super) fn number_of(&self, processor: Processor<'_>) -> usize {
        let Processor::Gpu(gpu) = processor else {
            return CPU;
        };
        let mut gpus = self.renderer.gpus.get().iter();
        1 + gpus
            .position(|own| **own == *gpu)
            .expect("a job's GPUs are its renderer's")
    }

    /// Whether several devices work on it at once.
    pub(super) fn shares_work(&self) -> bool {
        matches!(self.choice.get(), Some(Choice::All))
    }

    /// The GPUs that its work may go to now.
    pub(super) fn gpus(&self) -> Vec<&'a Gpu> {
        let wanted = match self.choice.get() {
            None | Some(Choice::Cpu) => return Vec::new(),
            Some(Choice::Gpu) => 1,
            Some(Choice::All) => usize::MAX,
            Some(Choice::ByTrial { trial, cpu_seconds }) => match trial.speedup() {
                Some(speedup) if is_gpu_worthwhile(speedup, *cpu_seconds) => 1,
                _ => return Vec::new(),
            },
        };
        let gpus = self.renderer.working_gpus().take(wanted);
        gpus.filter(|gpu| !self.has_abandoned(gpu)).collect()
    }

    pub(super) fn has_abandoned(&self, gpu: &Gpu) -> bool {
        let number = self.number_of(Processor::Gpu(gpu));
        lock(&self.devices.abandoned).contains(&number)
    }

    /// Whether any of its work may go to a GPU, now or later.
    pub(super) fn may_use_gpu(&self) -> bool {
        // In this order, a trial that ends meanwhile is seen by one question or the other.
        let awaits_trial =
            matches!(self.choice.get(), Some(Choice::ByTrial { trial, .. }) if trial.is_running());
        awaits_trial || !self.gpus().is_empty()
    }

    /// The GPU for work that one device must do alone. Among all devices, that is a GPU only once it
    /// has proved to be the fastest.
    pub fn gpu(&self) -> Option<&'a Gpu> {
        let mut gpus = self.gpus().into_iter();
        if !self.shares_work() {
            return gpus.next();
        }
        let fastest = lock(&self.devices.dealer).fastest()?;
        gpus.find(|&gpu| self.number_of(Processor::Gpu(gpu)) == fastest)
    }

    /// Does one piece of work on the calling thread, with the processor's back end. Work on the CPU is
    /// interrupted if a trial finds the GPU far faster, so pass the outcome through [`Self::or_redo`].
    pub fn run_on<T>(
        &self,
        processor: Processor<'_>,
        on_gpu: impl FnOnce(&Session<'_>) -> Result<T>,
        on_cpu: impl FnOnce(&Cpu<'_>) -> Result<T>,
    ) -> Result<T> {
        match (processor, self.choice.get()) {
            (Processor::Gpu(gpu), _) => gpu.session(&self.control, on_gpu),
            (Processor::Cpu, Some(Choice::ByTrial { trial, .. })) if self.may_use_gpu() => on_cpu(
                &Cpu::on_this_thread(&self.control.interrupted_by(&trial.is_decisive)),
            ),
            (Processor::Cpu, _) => on_cpu(&Cpu::on_this_thread(&self.control)),
        }
    }

    /// Whether the job's decisions should be those for a GPU.
    ///
    /// A work folder records them for later runs, which may demand a GPU. So there `all` decides for its
    /// GPUs, and `auto` waits a little for its trial to end.
    pub(super) fn decides_for_gpu(&self) -> bool {
        const SHARE_TO_WAIT: f64 = 0.1;
        const MAX_WAIT_SECONDS: f64 = 15.0;
        if !self.has_work_folder() {
            return self.gpu().is_some();
        }
        if let Some(Choice::ByTrial { trial, cpu_seconds }) = self.choice.get() {
            let deadline = self.seconds() + (SHARE_TO_WAIT * cpu_seconds).min(MAX_WAIT_SECONDS);
            while trial.is_running() && self.seconds() < deadline && !self.control.is_cancelled() {
                std::thread::sleep(Duration::from_millis(2));
            }
        }
        !self.gpus().is_empty()
    }

    /// The device for work that one device must do alone.
    pub(super) fn processor(&self) -> Processor<'a> {
        self.gpu().map_or(Processor::Cpu, Processor::Gpu)
    }

    /// Does one piece of work on one device. If a GPU that was not demanded fails, another device does it.
    pub fn on_device<T>(&self, mut work: impl FnMut(Processor<'a>) -> Result<T>) -> Result<T> {
        loop {
            let processor = self.processor();
            if let Some(value) = self.or_redo(processor, work(processor))? {
                return Ok(value);
            }
        }
    }

    /// Passes on the outcome of a piece of work. `None` means that another device must do it again.
    pub(super) fn or_redo<T>(
        &self,
        processor: Processor<'_>,
        outcome: Result<T>,
    ) -> Result<Option<T>> {
        match (processor, outcome) {
            (Processor::Gpu(gpu), outcome) => self.or_abandon(gpu, outcome),
            // Unless the whole job was cancelled, a trial has interrupted it.
            (Processor::Cpu, Err(Error::Cancelled)) => self.control.check().map(|()| None),
            (Processor::Cpu, outcome) => outcome.map(Some),
        }
    }

    /// Passes on the outcome of work on a GPU. `None` means that the job has abandoned that GPU, and another
    /// device must do the work.
    pub fn or_abandon<T>(&self, gpu: &Gpu, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(Error::Device(cause)) if !self.renderer.demands_gpu() => {
                let number = self.number_of(Processor::Gpu(gpu));
                lock(&self.devices.abandoned).push(number);
                let rest = if self.renderer.uses_all_devices() {
                    "other devices"
                } else {
                    "CPU"
                };
                self.warn(format!("{cause}; finishing on the {rest}"));
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    /// Counts samples as a device's work. A negative number takes back work that was lost.
    pub(super) fn credit(&self, processor: Processor<'_>, samples: f64) {
        let number = self.number_of(processor);
        let mut done = lock(&self.devices.samples_done);
        let len = done.len().max(number + 1);
        done.resize(len, 0.0);
        done[number] += samples;
    }

    /// The devices that have done its work, the CPU first. With `all`, those that did none are listed too.
    /// Before any work, it is the device that would do it.
    pub fn device_shares(&self) -> Vec<DeviceShare> {
        let mut done = lock(&self.devices.samples_done).clone();
        let total: f64 = done.iter().sum();
        if total <= 0.0 {
            let adapter = self.gpu().map(|gpu| gpu.adapter.to_string());
            return vec![DeviceShare {
                adapter,
                share: 1.0,
            }];
        }
        let lists_all = self.renderer.uses_all_devices();
        if lists_all {
            done.resize(1 + self.renderer.gpus.get().len(), 0.0);
        }
        let share_of = |(number, samples): (usize, f64)| DeviceShare {
            adapter: (number != CPU)
                .then(|| self.renderer.gpus.get()[number - 1].adapter.to_string()),
            share: samples / total,
        };
        let listed = done
            .into_iter()
            .enumerate()
            .filter(|&(_, samples)| lists_all || samples > 0.0);
        listed.map(share_of).collect()
    }
}
