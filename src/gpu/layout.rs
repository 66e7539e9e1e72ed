//! The shaders' structs, as Rust sees them. A test checks each against its WGSL twin.

use bytemuck::{Pod, Zeroable};

pub(super) const RUNNING: u32 = 0;
pub(super) const ESCAPED: u32 = 1;
pub(super) const MEMBER: u32 = 2;

macro_rules! shared_structs {
    ($($name:ident { $($field:ident: $kind:ty,)* })*) => {
        $(
            #[repr(C)]
            #[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
            pub(super) struct $name { $(pub $field: $kind,)* }
        )*

        /// Each struct's name and size, and its fields' names and offsets.
        #[cfg(test)]
        pub(super) const LAYOUTS: &[(&str, usize, &[(&str, usize)])] =
            &[$((stringify!($name), size_of::<$name>(), &[$((stringify!($field), std::mem::offset_of!($name, $field)),)*]),)*];
    };
}

shared_structs! {
    Round { lanes: u32, steps: u32, limit: u32, is_first: u32, bound: f32, unit: f32, }
    Lane { z: [u32; 2], c: [u32; 2], dz: [f32; 2], n: u32, status: u32, }
    Wide { mantissa: [f32; 2], exponent: i32, padding: u32, }
    Skip { a: [f32; 2], b: [f32; 2], a_exponent: i32, b_exponent: i32, valid_to: i32, padding: u32, }
    Page { first: u32, length: u32, skips: u32, start: u32, end: u32, critical_end: u32, exponent: i32, }
    Trail { saved: [f32; 2], saved_exponent: i32, saved_at: u32, exponent: i32, dz_exponent: i32, m: u32, padding: u32, }
    Band { corner: [f32; 2], scale: [f32; 2], width: u32, first_row: u32, rows: u32, is_mirrored: u32, }
    Sample { count: u32, fraction: f32, distance: [f32; 2], }
    Smoothing { origin: [f32; 2], real: [f32; 2], imaginary: [f32; 2], scale: f32, unit: f32, lanes: u32, detail: u32, }
    Copying { pairs: u32, scale: f32, }
    Recipe {
        coloring: u32, limit: u32, table: u32, steps: u32, base: u32, floor: f32, per_rise: f32, turns: f32,
        offset: f32, slope: f32, width: u32, height: u32, stride: u32,
    }
    Cycle { saved: [u32; 2], since: u32, span: u32, weight: u32, heavier: u32, }
}

impl Lane {
    /// A lane at z₁ = `point`, in the bits of a fixed-point or a float kernel.
    pub fn new(point: [f64; 2], julia: Option<[f64; 2]>, is_fixed: bool, n: u32) -> Self {
        // The cast saturates, so points outside a fixed-point format escape at once.
        let bits = |part: f64| {
            if is_fixed {
                i32::from(part as i16) as u32
            } else {
                (part as f32).to_bits()
            }
        };
        Self {
            z: point.map(bits),
            c: julia.unwrap_or(point).map(bits),
            dz: [0.0; 2],
            n,
            status: RUNNING,
        }
    }
}
