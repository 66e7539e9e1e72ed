//! The window's benchmark: a scripted pan and zoom, timed frame by frame.

use crate::{
    error::{Error, Result},
    explorer::{
        model::{Command, Explorer, Motion},
        picture::Quality,
    },
    memory,
    scene::Scene,
};
use std::time::{Duration, Instant};

pub(super) const FRAME: Duration = Duration::from_micros(16_667);
const RESTING_FRAMES: usize = 120;
/// A lap pans and zooms, and ends where it began.
const FRAMES_A_LAP: usize = 240;
const LAPS: usize = 6;
/// Far down the seahorse valley, where many pixels need most of a million iterations.
const HARD_VIEW: &str = "center -0.7499993,0.001 zoom 4e6 iterations 1000000";

pub(super) struct Replay {
    began: Instant,
    /// When the opening scene first showed, was sharp, and was antialiased.
    milestones: Vec<Duration>,
    resting: Vec<Duration>,
    moving: Vec<Duration>,
    frames_while_working: usize,
    /// Resident bytes after each lap.
    memory: Vec<u64>,
}

impl Replay {
    pub fn new() -> Self {
        Self {
            began: Instant::now(),
            milestones: Vec::new(),
            resting: Vec::new(),
            moving: Vec::new(),
            frames_while_working: 0,
            memory: Vec::new(),
        }
    }

    /// Sets up the next frame. Says whether it is the last.
    pub fn direct(&mut self, explorer: &mut Explorer) -> bool {
        let quality = explorer.current_picture().map(|picture| picture.quality);
        for milestone in [Quality::Rough, Quality::Sharp, Quality::Finished]
            .into_iter()
            .skip(self.milestones.len())
        {
            self.milestones
                .extend((quality >= Some(milestone)).then(|| self.began.elapsed()));
        }
        if self.resting.len() < RESTING_FRAMES {
            return false;
        }
        let frame = self.moving.len();
        if frame == 0 {
            explorer.apply(Command::Go(Box::new(
                Scene::from_words(HARD_VIEW).unwrap_or_default(),
            )));
        } else if frame.is_multiple_of(FRAMES_A_LAP) {
            self.memory.extend(memory::resident());
        }
        let motion = match frame % FRAMES_A_LAP * 4 / FRAMES_A_LAP {
            0 => Motion::Pan([5.0, 2.0]),
            1 => Motion::Zoom {
                about: [120.0, 40.0],
                octaves: 0.03,
            },
            2 => Motion::Zoom {
                about: [120.0, 40.0],
                octaves: -0.03,
            },
            _ => Motion::Pan([-5.0, -2.0]),
        };
        explorer.apply(Command::Move(motion));
        self.frames_while_working +=
            usize::from(quality < Some(Quality::Sharp) && explorer.worker.progress().is_some());
        frame == LAPS * FRAMES_A_LAP
    }

    pub fn record(&mut self, frame_time: Duration) {
        if self.resting.len() == RESTING_FRAMES {
            self.moving.push(frame_time);
        } else if self.milestones.len() == 3 {
            self.resting.push(frame_time);
        }
    }

    pub fn into_report(self) -> Result<String> {
        if self.moving.len() <= LAPS * FRAMES_A_LAP {
            return Err(Error::Cancelled);
        }
        let frames = self.moving.len();
        let [resting, moving] = [self.resting, self.moving].map(|mut times| {
            times.sort();
            [50, 95].map(|percent| times[times.len() * percent / 100].as_secs_f64() * 1e3)
        });
        let [first, sharp, finished] = [0, 1, 2].map(|index| self.milestones[index].as_secs_f64());
        let memory: Vec<String> = self
            .memory
            .iter()
            .map(|bytes| (bytes >> 20).to_string())
            .collect();
        Ok(format!(
            "first picture {first:.2} s, sharp {sharp:.2} s, antialiased {finished:.2} s\n\
             finished picture: median {:.1} ms, 95th percentile {:.1} ms\n\
             moving: median {:.1} ms, 95th percentile {:.1} ms; still computing in {} of {frames} frames\n\
             moving 95th percentile over the finished one: {:.2}; over the finished median: {:.2}\n\
             MiB after each lap: {}",
            resting[0],
            resting[1],
            moving[0],
            moving[1],
            self.frames_while_working,
            moving[1] / resting[1],
            moving[1] / resting[0],
            memory.join(" ")
        ))
    }
}
