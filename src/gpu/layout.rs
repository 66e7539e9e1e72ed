//! The shaders' structs, as Rust sees them. The shaders say what the fields mean, and a test checks
//! that the two agree.

use super::diagnostics::STEP_KINDS;
use crate::pipeline::film::{LEVELS, Zone};
use bytemuck::{Pod, Zeroable};

/// A struct's name and size, and its fields' names and offsets.
#[cfg(test)]
pub(super) type Layout = (&'static str, usize, &'static [(&'static str, usize)]);

macro_rules! shared_structs {
    ($($name:ident { $($field:ident: $kind:ty,)* })*) => {
        $(
            #[repr(C)]
            #[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
            pub(super) struct $name { $(pub $field: $kind,)* }
        )*

        #[cfg(test)]
        pub(super) const LAYOUTS: &[Layout] = &[$((
            stringify!($name),
            size_of::<$name>(),
            &[$((stringify!($field), std::mem::offset_of!($name, $field)),)*],
        ),)*];
    };
}

shared_structs! {
    Round {
        groups: [u32; 3], lanes: u32, steps: u32, taken: u32, is_first: u32,
        source: u32, destination: u32, capacity: u32, padding: [u32; 2],
    }
    Tally {
        queued: u32, idle: u32, highest: u32, rounds: u32, taken: u32, last_steps: u32, must_run: u32,
        budget: f32, worked: f32, step_counts: [u32; STEP_KINDS.len()],
    }
    Pace {
        lanes_a_group: u32, block: u32, first_steps: u32, most_steps: u32, total_steps: u32,
        capacity: u32, half: u32,
    }
    Batch {
        first: u32, destination: u32, columns: u32, has_selection: u32, limit: [u32; 2], bound: f32,
        unit: f32, derivative_step: f32, padding: u32, julia: [u32; 2], origin: [f32; 2], real: [f32; 2],
        imaginary: [f32; 2], center: [f32; 2], scale: f32, interior_margin: f32, factor: [f32; 2],
        cardioid_plane: [f32; 4], bulb_plane: [f32; 4], tip: [f32; 4],
    }
    Page {
        to_z: [f32; 2], to_z_exponent: i32, period: u32, first: u32, length: u32, start: u32, end: u32,
        critical_end: u32, exponent: i32,
    }
    IntegerPage {
        first_z: [i32; 4], tip: [i32; 4], bound: [i32; 2], tip_bound: [i32; 2], first: u32, length: u32,
        start: u32, end: u32, critical_end: u32, exponent: i32, padding: [u32; 2],
    }
    FormulaPage { start_offset: [f32; 2], first: u32, length: u32, start: u32, exponent: i32, }
    Band {
        corner: [f32; 2], scale: [f32; 2], start: [f32; 2], width: u32, first_row: u32, rows: u32,
        is_mirrored: u32, of_members: u32, padding: u32,
    }
    Copying { items: u32, scatters: u32, scale: f32, }
    Recipe {
        interior: [u32; 2], turns_a_count: [u32; 2], limit: [u32; 2], base: [u32; 2], table: u32,
        steps: u32, first_step: u32, ranges: u32, floor: f32, per_rise: f32, turns: f32,
        offset: f32, slope: f32, height: f32, interior_offset: f32, density: f32,
        statistic_share: [f32; 2], rank_weight: f32, padding: u32,
    }
    Run { first: u32, rings: u32, samples: u32, }
    Resampling { zones: [Zone; LEVELS], width: u32, height: u32, oversampling: u32, }
    Averaging { items: u32, passes: u32, is_last: u32, }
    Encoding { width: u32, rows: u32, stride: u32, }
    Refining {
        next_samples: [u32; 4], fifth_sample: u32, next_length: u32, items: u32, width: u32,
        set_length: u32, samples: u32, most_scatter: u32, padding: u32,
    }
    Terrain {
        columns: u32, rows: u32, image_rows: u32, within: f32, recession: f32, foreshortening: f32,
        summit: f32, lift: f32, base: [u32; 2], floor: f32, spread: f32,
    }
}
