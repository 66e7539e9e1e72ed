//! The window. Each frame draws the newest picture, moved to where the view now is; workers
//! improve that picture in the background, so no input waits for the fractal.

mod app;
mod artist;
mod backdrop;
mod background;
mod compare;
mod export;
mod input;
mod mapping;
mod navigation;
mod overlay;
mod panel;
mod replay;
mod screen;
mod sheet;
mod state;
mod store;
mod worker;

use crate::{
    error::{Error, Result},
    render::Device,
    scene::{Scene, Size},
};
use app::{App, Signal};
use std::sync::Arc;
use winit::event_loop::EventLoop;

pub(crate) struct Options {
    pub scene: Scene,
    /// The window's size in pixels.
    pub size: Option<Size>,
    pub device: Device,
    /// Play the benchmark's script, and quit.
    pub replays: bool,
}

/// Runs the window until it is closed. A replay gives its timings.
pub(crate) fn run(options: Options) -> Result<Option<String>> {
    let events = EventLoop::with_user_event().build().map_err(|_| {
        Error::System(
            "there is no display to open a window on; `mandelscope render -o mandelbrot.png` needs none".into(),
        )
    })?;
    let (on_change, on_interrupt) = (events.create_proxy(), events.create_proxy());
    // This fails only if the handler is set already.
    let _ = ctrlc::set_handler(move || _ = on_interrupt.send_event(Signal::Interrupt));
    let wake = Arc::new(move || _ = on_change.send_event(Signal::Change));
    let explorer = state::Explorer::new(options.scene, options.device, wake)?;
    let mut app = App::new(
        explorer,
        options.size,
        options.replays.then(replay::Replay::new),
    );
    events
        .run_app(&mut app)
        .map_err(|cause| Error::System(format!("the window failed: {cause}")))?;
    app.into_outcome()
}
