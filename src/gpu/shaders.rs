//! The kernels' sources, and the constants that specialise and tune them.

use crate::field::Task;
use wgpu::BufferBindingType as Binding;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Shader {
    Float,
    Fixed,
    Perturb,
    Density,
    Textbook,
    Smooth,
    Copy,
    Shade,
}

macro_rules! sources {
    ($($name:literal),*) => {
        concat!($(include_str!(concat!("../../shaders/", $name, ".wgsl"))),*)
    };
}

impl Shader {
    pub fn source(self) -> &'static str {
        match self {
            Self::Float => sources!("lane", "rounds", "quads", "float"),
            Self::Fixed => sources!("lane", "rounds", "quads", "fixed_step", "fixed"),
            Self::Perturb => sources!("lane", "rounds", "perturb"),
            Self::Density => sources!("lane", "rounds", "fixed_step", "density"),
            Self::Textbook => sources!("lane", "rounds", "textbook"),
            Self::Smooth => sources!("lane", "sample", "smooth"),
            Self::Copy => sources!("sample", "copy"),
            Self::Shade => sources!("sample", "shade"),
        }
    }

    /// The bindings of each group, in order.
    pub fn bindings(self) -> &'static [&'static [Binding]] {
        const UNIFORM: Binding = Binding::Uniform;
        const READ: Binding = Binding::Storage { read_only: true };
        const WRITE: Binding = Binding::Storage { read_only: false };
        match self {
            Self::Float | Self::Fixed | Self::Textbook => &[&[UNIFORM, WRITE, READ, WRITE]],
            Self::Smooth => &[&[UNIFORM, READ, WRITE, WRITE]],
            Self::Copy => &[&[UNIFORM, READ, WRITE, READ]],
            Self::Shade => &[&[UNIFORM, READ, WRITE, READ, READ]],
            Self::Perturb => &[
                &[UNIFORM, WRITE, READ, WRITE, WRITE],
                &[UNIFORM, READ, READ],
            ],
            Self::Density => &[
                &[UNIFORM, WRITE, READ, WRITE, WRITE],
                &[UNIFORM, READ, WRITE],
            ],
        }
    }

    /// Direct kernels keep all lanes at the same n, and take a block of steps at a time.
    pub fn is_direct(self) -> bool {
        matches!(self, Self::Float | Self::Fixed | Self::Textbook)
    }
}

/// A shader with its override constants set.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Kernel {
    pub shader: Shader,
    pub constants: Vec<(&'static str, u32)>,
    pub lanes_per_workgroup: u32,
}

/// Every unroll depth divides this.
pub(super) const LONGEST_BLOCK: u32 = 16;
pub(super) const PLAIN_WORKGROUP: u32 = 256;
/// No kernel has fewer lanes in a workgroup.
pub(super) const SMALLEST_WORKGROUP: u32 = 64;

impl Kernel {
    /// A shader that takes no rounds and has nothing to tune.
    pub fn plain(shader: Shader) -> Self {
        Self {
            shader,
            constants: Vec::new(),
            lanes_per_workgroup: PLAIN_WORKGROUP,
        }
    }

    /// Software adapters run short vectors with little to hide latency, so each invocation gets
    /// more to do. Hardware has thousands of threads for that, and pays for registers.
    pub fn new(shader: Shader, task: &Task, is_software: bool) -> Self {
        let (pixels, unroll) = if is_software { (4, 16) } else { (1, 8) };
        let workgroup = SMALLEST_WORKGROUP;
        let derivative = ("DERIVATIVE", task.wants_derivative().into());
        let fraction_bits = (
            "FRACTION_BITS",
            task.precision.fraction_bits().unwrap_or(12),
        );
        let mut constants = vec![
            ("WORKGROUP", workgroup),
            ("SHORTCUTS", task.shortcuts.into()),
        ];
        constants.extend_from_slice(&match shader {
            Shader::Float => vec![("PIXELS", pixels), ("UNROLL", unroll), derivative],
            Shader::Fixed => vec![("PIXELS", pixels), ("UNROLL", unroll), fraction_bits],
            Shader::Perturb => vec![("JULIA", task.julia.is_some().into()), derivative],
            Shader::Density => vec![("FIXED", task.precision.is_fixed().into()), fraction_bits],
            Shader::Textbook => vec![("FIXED", task.precision.is_fixed().into())],
            Shader::Smooth | Shader::Copy | Shader::Shade => return Self::plain(shader),
        });
        let pixels = if matches!(shader, Shader::Float | Shader::Fixed) {
            pixels
        } else {
            1
        };
        Self {
            shader,
            constants,
            lanes_per_workgroup: workgroup * pixels,
        }
    }
}
