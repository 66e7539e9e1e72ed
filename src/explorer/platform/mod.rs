//! The event loop, the window and its surface.

mod app;
mod backdrop;
mod dialog;
mod input_queue;
mod replay;
mod screen;

use super::model::Explorer;
use crate::{
    error::{Error, Result},
    render::Device,
    scene::{Scene, Size},
};
use app::{App, Signal};
use replay::Replay;
use std::{path::PathBuf, sync::Arc};
use winit::event_loop::EventLoop;

pub(crate) struct Options {
    pub scene: Scene,
    /// A tour file to open once the window is there.
    pub tour: Option<PathBuf>,
    /// The window's size in pixels.
    pub size: Option<Size>,
    pub device: Device,
    /// The user has named no place to start from.
    pub offers_last_view: bool,
    /// Play the benchmark's script, and quit.
    pub replays: bool,
}

/// Runs the window until it is closed. A replay gives its timings.
pub(crate) fn run(options: Options) -> Result<Option<String>> {
    let mut builder = EventLoop::with_user_event();
    // The default menu's Cmd+Q would end the program at once, and abandon its exports.
    #[cfg(target_os = "macos")]
    winit::platform::macos::EventLoopBuilderExtMacOS::with_default_menu(&mut builder, false);
    let events = builder.build().map_err(|_| {
        Error::System(
            "there is no display to open a window on; `mandelscope render -o mandelbrot.png` needs none".into(),
        )
    })?;
    let on_interrupt = events.create_proxy();
    // This fails only if the handler is set already.
    let _ = ctrlc::set_handler(move || _ = on_interrupt.send_event(Signal::Interrupt));
    let on_change = events.create_proxy();
    let wake = Arc::new(move || _ = on_change.send_event(Signal::Change));
    let mut explorer = Explorer::new(options.scene, options.device, wake)?;
    if !options.replays {
        explorer.welcome(options.offers_last_view);
    }
    options
        .tour
        .into_iter()
        .for_each(|path| explorer.open(path));
    let mut app = App::new(explorer, options.size, options.replays.then(Replay::new));
    events
        .run_app(&mut app)
        .map_err(|cause| Error::System(format!("the window failed: {cause}")))?;
    app.into_outcome()
}
