//! The pipeline's stages on a GPU, one file for each.

mod adaptive;
mod batch;
mod film;
mod formula;
mod integer;
mod kernels;
mod perturbed;
mod plot;
mod reference;
mod relief;
mod sample;
mod shade;
#[cfg(feature = "window")]
mod texture;

pub(crate) use plot::Bins;

use super::{
    Gpu,
    pool::Buffer,
    shaders::{Kernel, Shader},
};
use crate::{
    error::Result,
    field::{Detail, Task},
    formula::Statistic,
    scene::{self, MOST_SHORT_ITERATIONS},
};

/// A field on the device, laid out as `shaders/finish.wgsl` says.
#[derive(Debug)]
pub(crate) struct Samples {
    buffer: Buffer,
    len: usize,
    layout: SampleLayout,
    /// In fixed point, no count is higher.
    highest: u32,
}

/// Colours on the device, each laid out as a [`Linear`](crate::color::Linear).
#[derive(Debug)]
pub(crate) struct Colors {
    buffer: Buffer,
    len: usize,
}

/// Positions in a pattern, on the device.
#[derive(Debug, Clone)]
pub(crate) struct Selection {
    buffer: Buffer,
    len: usize,
}

/// What each sample holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct SampleLayout {
    pub detail: Detail,
    pub has_epochs: bool,
}

impl SampleLayout {
    pub const LARGEST: Self = Self {
        detail: Detail {
            statistic: Some(Statistic::Stripes),
            ..Detail::DISTANCE
        },
        has_epochs: true,
    };

    fn of(task: &Task) -> Self {
        Self {
            detail: task.detail,
            has_epochs: task.has_epochs(),
        }
    }

    fn words_before_epoch(self) -> u32 {
        1 + u32::from(self.detail.fractions) + 2 * u32::from(self.detail.distances)
    }

    fn words(self) -> usize {
        self.detail.bytes_a_sample() / size_of::<u32>() + usize::from(self.has_epochs)
    }

    pub fn bytes_for(self, len: usize) -> usize {
        size_of::<u32>() * self.words() * len
    }

    /// The variant of a shader for such samples.
    fn kernel(self, shader: Shader) -> Kernel {
        Kernel::new(shader)
            .with("SAMPLE_WORDS", self.words_before_epoch())
            .with("HAS_EPOCHS", self.has_epochs)
            .with("HAS_MEASURES", self.detail.has_measures())
    }

    /// A count as a shader's `Long`. Without epochs, only its low word is read.
    fn long(self, count: u64) -> [u32; 2] {
        if self.has_epochs {
            [count as u32, (count >> 32) as u32]
        } else {
            [count.min(MOST_SHORT_ITERATIONS) as u32, 0]
        }
    }
}

impl Gpu {
    /// Compiles the stages that a picture with these `samples` needs besides those for one sample a pixel.
    pub fn compile_antialiasing(&self, samples: scene::Samples) -> Result<()> {
        let kernels = match samples {
            scene::Samples::Auto => [true, false].map(adaptive::kernel).into(),
            scene::Samples::Grid(2..) => vec![Kernel::new(Shader::Average)],
            scene::Samples::Grid(_) => Vec::new(),
        };
        self.guarded(|| {
            kernels
                .iter()
                .try_for_each(|kernel| self.pipeline(kernel).map(drop))
        })
    }
}

impl Samples {
    pub fn detail(&self) -> Detail {
        self.layout.detail
    }
}
