//! The statistics of a group of perturbed orbits. Each step is noted as it is taken. A pixel that skips
//! follows the reference so closely that the reference's values serve for its own.

use super::group::{Group, LANES, Setting};
use crate::formula::{MEMORY, Noting};

pub(super) struct Notes {
    pub values: [f32; LANES],
    pub c: [[f32; LANES]; 2],
    /// The steps before a lane's m that it has skipped, as far as they are remembered.
    pub unnoted: [u32; LANES],
}

impl Notes {
    pub const NONE: Self = Self {
        values: [0.0; LANES],
        c: [[0.0; LANES]; 2],
        unnoted: [0; LANES],
    };

    /// Notes the z that `z_of` gives a lane, if it gives one.
    #[inline(always)]
    pub fn note(&mut self, noting: Noting, z_of: impl Fn(usize) -> (bool, [f64; 2])) {
        let [mut across, mut up] = [[0.0; LANES]; 2];
        for lane in 0..LANES {
            let (is_noted, [x, y]) = z_of(lane);
            across[lane] = if is_noted { x as f32 } else { f32::NAN };
            up[lane] = y as f32;
        }
        noting.note_all(&mut self.values, &[across, up], &self.c);
    }
}

impl Group {
    /// Whether a δ with this exponent is too far from escaping for the steps around entry `m` to matter.
    #[inline(always)]
    fn is_forgotten(setting: &Setting<'_>, noting: Noting, exponent: i64, m: i64) -> bool {
        // A step multiplies δ by at most twice its degree.
        let too_small = -(MEMORY as f32 * (noting.taper + 1.0)) as i64;
        let entries = &setting.reference.entries[m as usize..];
        exponent < too_small && !entries.iter().take(MEMORY).any(|entry| entry.is_last)
    }

    /// Makes up for the skips that have led lanes to `m`.
    #[inline(always)]
    pub fn note_skipped(&mut self, setting: &Setting<'_>, noting: Noting, m: i64) {
        let mut unnoted = [0; LANES];
        let mut highest = i64::MIN;
        for lane in (0..LANES).filter(|&lane| self.m[lane] == m) {
            unnoted[lane] = std::mem::take(&mut self.notes.unnoted[lane]);
            highest = highest.max(self.delta.exponents[lane]);
        }
        let most = unnoted.into_iter().max().unwrap_or(0);
        if most == 0 || Self::is_forgotten(setting, noting, highest, m) {
            return;
        }
        for back in (1..=most).rev() {
            let z = setting.reference.entries[m as usize - back as usize]
                .z
                .to_f64();
            self.notes.note(
                noting,
                #[inline(always)]
                |lane| (unnoted[lane] >= back, z),
            );
        }
    }
}
