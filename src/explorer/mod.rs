//! The window. Each frame draws the newest picture, moved to where the view now is. Workers improve
//! that picture in the background, so no input waits for the fractal.
//!
//! Each part uses only those below it:
//!
//! - `platform` runs the event loop, and owns the window, the surface and the clipboard.
//! - `widgets` draw the model, and turn what the user does into commands.
//! - `model` is the state, and what commands do to it. It knows nothing of windows.
//! - `picture` draws a view progressively, on a thread of its own.
//! - `background` starts threads that give way to the window.

mod background;
mod model;
mod picture;
mod platform;
mod widgets;

pub(crate) use platform::{Options, run};
