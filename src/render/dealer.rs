//! Decides how much of a job each device takes next, when several share it.
//!
//! Work comes in equal *units*, such as bands. Each device has some threads, which
//! ask for a piece whenever they are free. A piece is as large as the device likes it, until the end of the
//! job comes near: then it is cut so that all devices finish together, and a slow one gets nothing.
//!
//! This is arithmetic only. Devices are numbers here, and times are seconds from any start.

/// A piece has at most this many times the units of the device's last. A GPU does far more in a second
/// once its pieces are large enough to fill it, so it must get to try those.
const MAX_GROWTH: usize = 8;
/// A speed is forgotten after this many times the length of the piece that showed it. A device that was
/// too slow for one part of a job thus gets another try, which costs little.
const PIECES_TO_FORGET: f64 = 50.0;

#[derive(Debug, Clone, Copy)]
struct Speed {
    /// Of one thread.
    seconds_per_sample: f64,
    forgotten_at: f64,
}

#[derive(Debug, Clone, Default)]
struct DeviceState {
    threads: usize,
    speed: Option<Speed>,
    last_units: usize,
}

/// What a thread has done.
#[derive(Debug, Clone, Copy)]
pub(super) struct FinishedPiece {
    pub units: usize,
    pub samples: f64,
    pub began: f64,
    pub ended: f64,
    /// Whether it had to wait for a compiler, in which case its time says nothing.
    pub was_cold: bool,
}

/// The work that is not finished yet.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outstanding {
    /// Units that are waiting or being worked on.
    pub units: usize,
    pub samples_per_unit: f64,
}

#[derive(Debug, Default)]
pub(super) struct Dealer {
    devices: Vec<DeviceState>,
}

impl Dealer {
    /// Lists the devices that are in the job now, each with its threads.
    pub fn set_threads(&mut self, devices: impl IntoIterator<Item = (usize, usize)>) {
        self.devices.iter_mut().for_each(|state| state.threads = 0);
        for (device, threads) in devices {
            if self.devices.len() <= device {
                self.devices.resize(device + 1, DeviceState::default());
            }
            self.devices[device].threads = threads;
        }
    }

    pub fn learn(&mut self, device: usize, piece: FinishedPiece) {
        let state = &mut self.devices[device];
        if piece.was_cold {
            return;
        }
        let seconds = (piece.ended - piece.began).max(1e-9);
        let latest = seconds / piece.samples.max(1.0);
        // Neighbouring units differ, so earlier pieces count too. Not so while the pieces still grow.
        let earlier = state.speed.filter(|_| piece.units <= state.last_units);
        state.speed = Some(Speed {
            seconds_per_sample: earlier
                .map_or(latest, |speed| speed.seconds_per_sample.midpoint(latest)),
            forgotten_at: piece.ended + PIECES_TO_FORGET * seconds,
        });
        state.last_units = piece.units;
    }

    /// The most units that a thread of `device` should take now. That may be none, but never for the device
    /// that finishes a single unit soonest.
    pub fn units_for(&self, device: usize, outstanding: Outstanding, now: f64) -> usize {
        let state = &self.devices[device];
        let Some(speed) = state.speed.filter(|speed| now < speed.forgotten_at) else {
            return 1;
        };
        let samples_per_second: f64 = self
            .working()
            .map(|(_, threads, pace)| threads as f64 / pace)
            .sum();
        let samples_to_do = outstanding.units as f64 * outstanding.samples_per_unit;
        let seconds_to_go = samples_to_do / samples_per_second;
        let units_in_time =
            seconds_to_go / (speed.seconds_per_sample * outstanding.samples_per_unit);
        let is_first_to_finish = self
            .working()
            .all(|(_, _, pace)| speed.seconds_per_sample <= pace);
        if units_in_time < 1.0 && !is_first_to_finish {
            return 0;
        }
        // Half, since the speeds are only estimates.
        ((units_in_time / 2.0) as usize).clamp(1, MAX_GROWTH * state.last_units)
    }

    /// The device that does the most in a second, among those whose speed is known.
    pub fn fastest(&self) -> Option<usize> {
        let rates = self
            .working()
            .map(|(device, threads, pace)| (device, threads as f64 / pace));
        rates
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(device, _)| device)
    }

    /// Each device that is in the job and has been timed, with its threads and the seconds that one takes for a sample.
    fn working(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let states = self
            .devices
            .iter()
            .enumerate()
            .filter(|(_, state)| state.threads > 0);
        states.filter_map(|(device, state)| {
            Some((device, state.threads, state.speed?.seconds_per_sample))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const UNITS: usize = 1000;

    /// A device that runs one piece at a time if it is a GPU, and one on each thread if not.
    struct Model {
        threads: usize,
        is_gpu: bool,
        /// Of the whole device.
        units_per_second: f64,
        compiling: f64,
    }

    fn cpu() -> Model {
        Model {
            threads: 4,
            is_gpu: false,
            units_per_second: 100.0,
            compiling: 0.0,
        }
    }

    fn gpu(speedup: f64) -> Model {
        Model {
            threads: 3,
            is_gpu: true,
            units_per_second: 100.0 * speedup,
            compiling: 0.1,
        }
    }

    /// The seconds that the devices take together, and the units of each.
    fn simulate(models: &[Model]) -> (f64, Vec<usize>) {
        const DELAY_OF_A_GPU: f64 = 0.003;
        let mut dealer = Dealer::default();
        // When each thread is next free, its device, and the piece that it then finishes.
        let mut threads: Vec<(f64, usize, Option<FinishedPiece>)> = Vec::new();
        dealer.set_threads(models.iter().map(|model| model.threads).enumerate());
        for (device, model) in models.iter().enumerate() {
            threads.extend(std::iter::repeat_n((0.0, device, None), model.threads));
        }
        let mut free_at: Vec<f64> = models.iter().map(|model| model.compiling).collect();
        let mut done = vec![0; models.len()];
        let mut waiting = UNITS;
        let mut end = 0.0;
        while let Some(next) =
            (0..threads.len()).min_by(|&a, &b| threads[a].0.total_cmp(&threads[b].0))
        {
            let (now, device, finished) = threads.swap_remove(next);
            let model = &models[device];
            if let Some(piece) = finished {
                dealer.learn(device, piece);
                done[device] += piece.units;
                end = now;
            }
            let outstanding = Outstanding {
                units: UNITS - done.iter().sum::<usize>(),
                samples_per_unit: 1.0,
            };
            let batch = if model.is_gpu { 32 } else { 1 };
            let units = dealer
                .units_for(device, outstanding, now)
                .min(batch)
                .min(waiting);
            if units == 0 {
                continue;
            }
            waiting -= units;
            let seconds = units as f64 / model.units_per_second;
            free_at[device] = free_at[device].max(now) + seconds;
            let ended = if model.is_gpu {
                free_at[device] + DELAY_OF_A_GPU
            } else {
                now + seconds * model.threads as f64
            };
            let piece = FinishedPiece {
                units,
                samples: units as f64,
                began: now,
                ended,
                was_cold: now < model.compiling,
            };
            threads.push((ended, device, Some(piece)));
        }
        assert_eq!(waiting, 0);
        (end, done)
    }

    #[test]
    fn devices_of_any_speeds_finish_together() {
        for speedups in [
            &[50.0][..],
            &[1.0],
            &[0.05],
            &[20.0, 0.02],
            &[3.0, 3.0, 0.3],
        ] {
            let models: Vec<Model> = std::iter::once(cpu())
                .chain(speedups.iter().map(|&speedup| gpu(speedup)))
                .collect();
            let (seconds, done) = simulate(&models);
            let rate: f64 = models.iter().map(|model| model.units_per_second).sum();
            let idle: f64 = models
                .iter()
                .map(|model| model.compiling * model.units_per_second)
                .sum();
            let best = (UNITS as f64 + idle) / rate;
            // A device cannot be timed without its first pieces.
            let first_pieces = models
                .iter()
                .map(|model| model.compiling + model.threads as f64 / model.units_per_second);
            let bound = first_pieces.fold(best, f64::max) * 1.15;
            assert!(
                seconds < bound,
                "{speedups:?}: {seconds} s against {best}, {done:?}"
            );
            assert!(done.iter().all(|&units| units > 0));
        }
    }
}
