//! The event loop: turns the system's events into frames, and sleeps when none is needed.

use super::{
    dialog,
    input_queue::InputQueue,
    replay::{self, Replay},
    screen::Screen,
};
use crate::{
    error::{Error, Result},
    explorer::{
        model::{Explorer, WindowCommand},
        widgets::{self, Widgets},
    },
    scene::Size,
};
use egui::ViewportId;
use std::{
    sync::Arc,
    time::{Duration, Instant},
};
use winit::{
    application::ApplicationHandler,
    dpi::{LogicalSize, PhysicalSize},
    event::{StartCause, WindowEvent},
    event_loop::{ActiveEventLoop, ControlFlow},
    window::{Fullscreen, Window, WindowId},
};

/// A screen is reopened this many times in a row before the window tries another adapter.
const MOST_FAILURES: u32 = 3;
/// The window opens at this size in points, or else at this share of a screen that is too small.
const USUAL_SIZE: [f64; 2] = [1280.0, 720.0];
const SHARE_OF_SCREEN: f64 = 0.92;

#[derive(Debug, Clone, Copy)]
pub(super) enum Signal {
    /// A worker has something new.
    Change,
    /// Ctrl-C in the terminal.
    Interrupt,
}

/// All that dies with the device. egui's context is among it, because it owns the textures.
struct Graphics {
    screen: Screen,
    input: egui_winit::State,
    context: egui::Context,
}

pub(super) struct App {
    graphics: Option<Graphics>,
    window: Option<Arc<Window>>,
    explorer: Explorer,
    widgets: Widgets,
    queue: InputQueue,
    size: Option<Size>,
    replay: Option<Replay>,
    last_frame: Instant,
    /// A frame before this would never be seen, or would wait for the display and stall the kernels.
    earliest_frame: Instant,
    refresh_time: Duration,
    title: String,
    failures: u32,
    /// The adapters that kept failing, each with its last error.
    given_up: Vec<(wgpu::AdapterInfo, Error)>,
    has_restarted: bool,
    error: Option<Error>,
}

impl App {
    pub fn new(explorer: Explorer, size: Option<Size>, replay: Option<Replay>) -> Self {
        Self {
            graphics: None,
            window: None,
            explorer,
            widgets: Widgets::default(),
            size,
            replay,
            queue: InputQueue::default(),
            last_frame: Instant::now(),
            earliest_frame: Instant::now(),
            refresh_time: replay::FRAME,
            title: String::new(),
            failures: 0,
            given_up: Vec::new(),
            has_restarted: false,
            error: None,
        }
    }

    pub fn into_outcome(mut self) -> Result<Option<String>> {
        self.explorer.keep_for_next_start();
        self.error.map_or(Ok(()), Err)?;
        self.replay.map(Replay::into_report).transpose()
    }

    fn request_frame(&self) {
        // A replay keeps its own pace.
        if let Some(window) = self.window.as_ref().filter(|_| self.replay.is_none()) {
            window.request_redraw();
        }
    }

    fn open_window(&mut self, events: &ActiveEventLoop) -> Result<()> {
        let attributes = Window::default_attributes().with_title(self.explorer.title());
        let attributes = match self.size {
            Some(size) => attributes.with_inner_size(PhysicalSize::new(
                size.width.min(8192),
                size.height.min(8192),
            )),
            None => attributes.with_inner_size(usual_size(events)),
        };
        let window = events.create_window(attributes);
        let window =
            window.map_err(|cause| Error::System(format!("cannot open a window: {cause}")))?;
        window.request_redraw();
        self.refresh_time = refresh_time(&window);
        self.window = Some(Arc::new(window));
        Ok(())
    }

    fn open_graphics(
        &mut self,
        events: &ActiveEventLoop,
        window: &Arc<Window>,
    ) -> Result<Graphics> {
        let screen = Screen::open(
            window,
            &events.owned_display_handle(),
            &self.given_up,
            self.replay.is_some(),
        )?;
        self.explorer.screen_name = screen.gpu.adapter.to_string();
        // If it was a kernel that brought the device down, it must not bring the next one down too.
        self.explorer.screen = screen.shared_gpu().filter(|_| !self.has_restarted);
        let context = egui::Context::default();
        widgets::apply_theme(&context);
        // A slow frame may come between a press and its release, and must not undo the click.
        context.options_mut(|options| options.input_options.max_click_duration = f64::INFINITY);
        let mut input = egui_winit::State::new(
            context.clone(),
            ViewportId::ROOT,
            window,
            Some(window.scale_factor() as f32),
            None,
            Some(screen.longest_side() as usize),
        );
        // It has missed the event that gave the window its focus, and would take no text without.
        let _ = input.on_window_event(window, &WindowEvent::Focused(window.has_focus()));
        Ok(Graphics {
            screen,
            input,
            context,
        })
    }

    /// Carries out the commands that came since the last frame, and gives the input that is left.
    fn take_input(&mut self, graphics: &mut Graphics, window: &Window) -> egui::RawInput {
        let mut input = graphics.input.take_egui_input(window);
        input.events = self.queue.deal(input.events);
        if !self.queue.is_empty() {
            graphics.context.request_repaint();
        }
        let is_typing = graphics.context.text_edit_focused();
        self.explorer
            .apply_all(widgets::take_key_commands(&mut input, is_typing));
        for command in self.explorer.take_window_commands() {
            match command {
                WindowCommand::Copy => {
                    graphics.context.copy_text(self.explorer.scene().to_toml());
                    self.explorer
                        .notices
                        .tell("The location is on the clipboard");
                }
                WindowCommand::Paste => {
                    let text = graphics.input.clipboard_text();
                    input.events.extend(text.map(egui::Event::Paste));
                }
                WindowCommand::Open => self
                    .explorer
                    .look_for(dialog::pick_scene(self.explorer.scene().clone())),
                WindowCommand::SaveAs => {
                    let suggestion = self.explorer.exports.free_name("png");
                    self.explorer
                        .save_as(dialog::pick_picture_name(&suggestion));
                }
                WindowCommand::LeaveFullScreen if window.fullscreen().is_some() => {
                    window.set_fullscreen(None)
                }
                WindowCommand::LeaveFullScreen => {}
                WindowCommand::FullScreen => {
                    let is_windowed = window.fullscreen().is_none();
                    window.set_fullscreen(is_windowed.then_some(Fullscreen::Borderless(None)));
                }
                WindowCommand::RestartGraphics => graphics.screen.gpu.lose(),
            }
        }
        input
    }

    /// The model changes between the controls and the canvas, so a gesture shows in its own frame.
    fn show(&mut self, ui: &mut egui::Ui) {
        let seconds = std::mem::replace(&mut self.last_frame, Instant::now())
            .elapsed()
            .as_secs_f64();
        let explorer = &mut self.explorer;
        explorer.collect_results();
        let scene_before = explorer.scene().clone();
        let (canvas, commands) = self.widgets.show_controls(explorer, ui, seconds);
        explorer.apply_all(commands);
        explorer.advance(seconds, widgets::preview_size(canvas));
        explorer.apply_all(self.widgets.show_canvas(explorer, ui, canvas));
        // The panel was drawn before the scene changed, so it needs one more frame.
        if scene_before != *explorer.scene() {
            ui.ctx().request_repaint();
        } else if let Some(delay) = explorer.next_frame_in() {
            ui.ctx().request_repaint_after(delay);
        }
    }

    fn frame(&mut self, events: &ActiveEventLoop, window: &Arc<Window>) -> Result<()> {
        let began = Instant::now();
        let size = window.inner_size();
        if size.width == 0 || size.height == 0 || window.is_minimized() == Some(true) {
            self.explorer.collect_results();
            events.set_control_flow(ControlFlow::Wait);
            return Ok(());
        }
        if began < self.earliest_frame && self.replay.is_none() {
            events.set_control_flow(ControlFlow::WaitUntil(self.earliest_frame));
            return Ok(());
        }
        // Counting from the last deadline keeps the display's pace, though each wake-up is a little late.
        self.earliest_frame =
            (self.earliest_frame + self.refresh_time).max(began + self.refresh_time / 2);
        let mut graphics = match self.graphics.take() {
            Some(graphics) => graphics,
            None => self.open_graphics(events, window)?,
        };
        let input = self.take_input(&mut graphics, window);
        let is_over = self
            .replay
            .as_mut()
            .is_some_and(|replay| replay.direct(&mut self.explorer));
        let mut output = graphics.context.run_ui(input, |ui| self.show(ui));
        graphics
            .input
            .handle_platform_output(window, output.platform_output);
        let shapes = graphics
            .context
            .tessellate(output.shapes, output.pixels_per_point);
        let shown = graphics.screen.show(
            shapes,
            &output.textures_delta,
            widgets::take_pictures(&graphics.context),
            output.pixels_per_point,
        );
        output.textures_delta.clear();

        let title = self.explorer.title();
        if title != self.title {
            window.set_title(&title);
            self.title = title;
        }
        self.explorer.frame_time = began.elapsed();
        let mut delay = output
            .viewport_output
            .get(&ViewportId::ROOT)
            .map_or(Duration::MAX, |root| root.repaint_delay);
        match shown {
            Ok(tries_again) => {
                self.graphics = Some(graphics);
                self.failures = 0;
                delay = if tries_again {
                    delay.min(replay::FRAME)
                } else {
                    delay
                };
            }
            Err(error) => {
                self.explorer
                    .notices
                    .report(format!("The graphics were restarted: {error}"));
                self.failures += 1;
                if self.failures > MOST_FAILURES {
                    let adapter = graphics.screen.gpu.adapter.info.clone();
                    self.given_up.push((adapter, error));
                    self.failures = 0;
                }
                self.has_restarted = true;
                delay = Duration::ZERO;
            }
        }
        if let Some(replay) = &mut self.replay {
            replay.record(self.explorer.frame_time);
            delay = replay::FRAME;
        }
        events.set_control_flow(
            began
                .checked_add(delay)
                .map_or(ControlFlow::Wait, ControlFlow::WaitUntil),
        );
        if is_over {
            events.exit();
        }
        Ok(())
    }

    fn end_on_error(&mut self, events: &ActiveEventLoop, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.error = Some(error);
            events.exit();
        }
    }
}

fn usual_size(events: &ActiveEventLoop) -> LogicalSize<f64> {
    let monitor = events
        .primary_monitor()
        .or_else(|| events.available_monitors().next());
    let room = monitor.map(|monitor| monitor.size().to_logical::<f64>(monitor.scale_factor()));
    let room = room.filter(|room| room.width * room.height > 0.0);
    let [width, height] = room.map_or([f64::MAX; 2], |room| [room.width, room.height]);
    LogicalSize::new(
        USUAL_SIZE[0].min(SHARE_OF_SCREEN * width),
        USUAL_SIZE[1].min(SHARE_OF_SCREEN * height),
    )
}

fn refresh_time(window: &Window) -> Duration {
    let rate = window
        .current_monitor()
        .and_then(|monitor| monitor.refresh_rate_millihertz());
    let rate = rate.filter(|&millihertz| millihertz >= 20_000);
    rate.map_or(replay::FRAME, |millihertz| {
        Duration::from_secs(1000) / millihertz
    })
}

impl ApplicationHandler<Signal> for App {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.window.is_none() {
            let opened = self.open_window(events);
            self.end_on_error(events, opened);
        }
    }

    fn new_events(&mut self, events: &ActiveEventLoop, cause: StartCause) {
        if let (StartCause::ResumeTimeReached { .. }, Some(window)) = (cause, &self.window) {
            events.set_control_flow(ControlFlow::Wait);
            window.request_redraw();
        }
    }

    fn user_event(&mut self, _: &ActiveEventLoop, signal: Signal) {
        if matches!(signal, Signal::Interrupt) {
            self.explorer.exports.cancel_all();
            self.explorer.quit();
        }
        // A hidden window may get no frames, and must still be able to end.
        self.explorer.collect_results();
        self.request_frame();
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(window) = self.window.clone() else {
            return;
        };
        match event {
            WindowEvent::RedrawRequested => {
                let drawn = self.frame(events, &window);
                self.end_on_error(events, drawn);
            }
            WindowEvent::CloseRequested | WindowEvent::Destroyed => {
                self.explorer.quit();
                self.request_frame();
            }
            WindowEvent::Moved(_) => self.refresh_time = refresh_time(&window),
            event => {
                if self
                    .graphics
                    .as_mut()
                    .is_none_or(|graphics| graphics.input.on_window_event(&window, &event).repaint)
                {
                    self.request_frame();
                }
            }
        }
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        if self.explorer.may_end() {
            events.exit();
        }
    }

    /// The surface and the clipboard must go before the connection to the display does.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.graphics = None;
        self.window = None;
    }
}
