//! Renders the Mandelbrot set and its Julia sets at any depth, on a GPU or with SIMD on the CPU.
//!
//! A [`Scene`] says what to draw, a [`Renderer`] draws it on a [`Device`], and a [`Control`]
//! watches and cancels the work. A [`Tour`] joins scenes into a film.
//!
//! ```
//! use mandelscope::{Control, Device, Renderer, Scene};
//!
//! let scene = Scene::new().with("center", "0,1")?.with("zoom", "1e100")?.with("size", "64x48")?;
//! let image = Renderer::new(Device::Auto)?.image(&scene, &Control::new())?;
//! assert_eq!(image.rgb().len(), 64 * 48 * 3);
//! # Ok::<(), mandelscope::Error>(())
//! ```

#![cfg_attr(
    not(feature = "window"),
    allow(
        dead_code,
        unused_imports,
        reason = "parts of the engine serve only the window"
    )
)]

mod bench;
// The program's entry point, which is not part of the library's interface.
#[doc(hidden)]
pub mod cli;
mod color;
mod control;
mod cpu;
mod deep;
mod error;
#[cfg(feature = "window")]
mod explorer;
mod field;
mod formats;
mod formula;
mod gpu;
mod jobs;
mod memory;
mod number;
mod pipeline;
mod render;
mod scene;
#[cfg(test)]
mod testing;
mod tour;

pub use control::{Control, Progress};
pub use error::Error;
pub use render::{Comparison, Device, Image, Renderer};
pub use scene::Scene;
pub use tour::Tour;
