//! Everything that the window shows, and what commands do to it.

use super::{
    artist::Artist,
    background::{Errand, Wake},
    compare::Compare,
    export::Exports,
    input::{Canvas, Command, Pointer},
    navigation::Navigator,
    overlay::{self, Notices, OrbitTrail},
    panel::{self, Drafts},
    worker::{GRACE, Order, Picture, Worker},
};
use crate::{
    error::{Error, Result, bad_input},
    formats::{Bookmarks, Opened, PLACES, expand_home, open_scene, parse_scene, scene_text},
    gpu::Gpu,
    number::Decimal,
    render::{Device, frame_minibrot},
    scene::{Samples, Scene, Size},
};
use egui::{Context, Event, Rect, Sense, Ui};
use std::{
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};

const TURNS_A_SECOND: f64 = 0.08;
const PROGRESS_REFRESH: Duration = Duration::from_millis(300);
/// The size of the Julia preview, in points.
const PREVIEW: [f32; 2] = [264.0, 198.0];

/// A scene to go to, and what to say on arrival.
type Destination = (Scene, Vec<String>);

pub(super) struct Explorer {
    pub navigator: Navigator,
    pub device: Device,
    pub worker: Worker,
    pub compare: Option<Compare>,
    pub preview: Option<Worker>,
    pub orbit: Option<OrbitTrail>,
    pub is_cycling: bool,
    pub bookmarks: Bookmarks,
    pub exports: Exports,
    pub notices: Notices,
    /// A file being opened, or a minibrot being looked for.
    pub search: Option<Errand<Option<Destination>>>,
    /// The offset under the cursor.
    pub cursor: Option<[f64; 2]>,
    pub screen: Option<Arc<Gpu>>,
    pub screen_name: String,
    pub frame_time: Duration,
    pub drafts: Drafts,
    /// Only the event loop can read the clipboard.
    pub wants_clipboard: bool,
    shows_panel: bool,
    pub wake: Wake,
    shows_help: bool,
    is_quitting: bool,
    pointer: Pointer,
    last_frame: Instant,
}

impl Explorer {
    pub fn new(scene: Scene, device: Device, wake: Wake) -> Result<Self> {
        let mut notices = Notices::default();
        let mut bookmarks = Bookmarks::of_user();
        bookmarks
            .reload()
            .unwrap_or_else(|error| notices.report(error));
        Ok(Self {
            navigator: Navigator::new(scene),
            // A missing device is an error now, before the window opens.
            worker: Worker::new(Artist::on(&device, None)?, &wake),
            device,
            compare: None,
            preview: None,
            orbit: None,
            is_cycling: false,
            bookmarks,
            exports: Exports::default(),
            notices,
            search: None,
            cursor: None,
            screen: None,
            screen_name: String::new(),
            frame_time: Duration::ZERO,
            drafts: Drafts::default(),
            wants_clipboard: false,
            shows_panel: true,
            wake,
            shows_help: false,
            is_quitting: false,
            pointer: Pointer::default(),
            last_frame: Instant::now(),
        })
    }

    pub fn scene(&self) -> &Scene {
        self.navigator.scene()
    }

    /// The zoom, to three digits.
    pub fn zoom_text(&self) -> String {
        Decimal::from_wide(self.scene().zoom().to_wide(), 3).to_string()
    }

    pub fn title(&self) -> String {
        format!("mandelscope - zoom {}", self.zoom_text())
    }

    /// The main picture, if it is of the scene as it is now.
    pub fn current_picture(&self) -> Option<Arc<Picture>> {
        self.worker
            .picture()
            .filter(|picture| picture.order.scene == *self.scene())
    }

    /// Exports are finished first, unless the user insists.
    pub fn quit(&mut self) {
        if std::mem::replace(&mut self.is_quitting, true) {
            self.exports.cancel_all();
        } else if !self.exports.running.is_empty() {
            self.notices
                .tell("The window closes when the export is done. Quit again to cancel it.");
        }
    }

    pub fn may_end(&self) -> bool {
        self.is_quitting && self.exports.running.is_empty()
    }

    /// Changes one setting, by its name on the command line.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let mut scene = self.scene().clone().with(key, value)?;
        if key == "precision" {
            scene.drop_float_colors();
        }
        scene.validate()?;
        self.navigator.adjust(scene);
        Ok(())
    }

    pub fn choose(&mut self, key: &str, value: &str) {
        self.set(key, value)
            .unwrap_or_else(|error| self.notices.report(error));
    }

    /// Goes to a scene, which keeps the window's antialiasing unless it has its own.
    pub fn go(&mut self, mut scene: Scene) {
        if scene.samples == Samples::ONE {
            scene.samples = self.scene().samples;
        }
        match scene.validate() {
            Ok(()) => self.navigator.go(scene),
            Err(error) => self.notices.report(error),
        }
    }

    /// Opens a file or a built-in place.
    pub fn open(&mut self, path: PathBuf) {
        self.look_for(move || open_scene(&path, None).map(Some));
    }

    fn look_for(&mut self, open: impl FnOnce() -> Result<Option<Opened>> + Send + 'static) {
        let destination = |_: &_| Ok(open()?.map(|opened| (opened.scene, opened.warnings)));
        self.search = Some(Errand::start(&self.wake, destination));
    }

    fn paste(&mut self, text: String) {
        let name = text.trim().trim_matches(['"', '\'']);
        let path = expand_home(name.strip_prefix("file://").unwrap_or(name));
        if path.is_file() || PLACES.iter().any(|(place, _)| *place == name) {
            return self.open(path);
        }
        let here = self.scene().clone();
        self.look_for(move || match here.with("center", &scene_text(&text)) {
            Ok(scene) => Ok(Some(Opened {
                scene,
                warnings: Vec::new(),
            })),
            Err(_) => parse_scene(&text)
                .map(Some)
                .map_err(|error| error.at("the pasted text is no location")),
        });
    }

    fn open_by_dialog(&mut self) {
        let kinds = ["toml", "png", "jpg", "exr", "kfr", "xpf", "par"];
        let dialog = rfd::AsyncFileDialog::new()
            .add_filter("Scenes", &kinds)
            .add_filter("All files", &["*"]);
        let (began, choice) = (Instant::now(), dialog.pick_file());
        self.look_for(move || match pollster::block_on(choice) {
            Some(file) => open_scene(file.path(), None).map(Some),
            // A missing dialog looks like a cancelled one, except that no user is this quick.
            None if began.elapsed() < Duration::from_millis(300) => Err(Error::System(
                "no file dialog opened; install xdg-desktop-portal or zenity, drop a file here, or paste its path"
                    .into(),
            )),
            None => Ok(None),
        });
    }

    fn find_minibrot(&mut self) {
        let (scene, cursor) = (self.scene().clone(), self.cursor);
        self.search = Some(Errand::start(&self.wake, move |control| {
            // Beside the cursor first, and then anywhere in view.
            for (offset, share) in cursor
                .map(|cursor| (cursor, 0.02))
                .into_iter()
                .chain([([0.0; 2], 1.0)])
            {
                if let Some((period, found)) = frame_minibrot(&scene, offset, share, control)? {
                    return Ok(Some((
                        found,
                        vec![format!("A minibrot of period {period}")],
                    )));
                }
            }
            Err(bad_input!(
                "there is no minibrot nearby; move closer to the edge of the set"
            ))
        }));
    }

    pub fn obey(&mut self, command: Command, context: &Context) {
        fn switch<T>(slot: &mut Option<T>, make: impl FnOnce() -> T) {
            *slot = slot.is_none().then(make);
        }
        match command {
            Command::Move(motion) => self.navigator.apply(motion),
            Command::Home => self.navigator.home(),
            Command::Undo => self.navigator.undo(),
            Command::Redo => self.navigator.redo(),
            Command::Minibrot => self.find_minibrot(),
            Command::Preview => switch(&mut self.preview, || {
                Worker::new(Artist::default(), &self.wake)
            }),
            Command::Julia => self.navigator.switch_julia(self.cursor.unwrap_or_default()),
            Command::Orbit => switch(&mut self.orbit, OrbitTrail::default),
            Command::Compare => switch(&mut self.compare, || Compare::new(&self.wake)),
            Command::Relief => self.choose("relief", &(!self.scene().relief).to_string()),
            Command::Cycle => self.is_cycling ^= true,
            Command::Save => self.exports.snapshot(
                self.navigator.scene().clone(),
                self.device.clone(),
                &self.wake,
            ),
            Command::Bookmark => {
                let typed = std::mem::take(&mut self.drafts.bookmark);
                let name = if typed.trim().is_empty() {
                    format!("Zoom {}", self.zoom_text())
                } else {
                    typed
                };
                match self.bookmarks.add(name.trim(), self.navigator.scene()) {
                    Ok(()) => self.notices.tell(format!("Bookmarked as {name}")),
                    Err(error) => self.notices.report(error),
                }
            }
            Command::Copy => {
                context.copy_text(self.scene().to_toml());
                self.notices.tell("The location is on the clipboard");
            }
            Command::Paste => self.wants_clipboard = true,
            Command::Open => self.open_by_dialog(),
            Command::Panel => self.shows_panel ^= true,
            Command::Help => self.shows_help ^= true,
            Command::Dismiss => {
                (self.shows_help, self.search) = (false, None);
                self.notices.clear();
                self.pointer.cancel();
            }
            Command::Quit => self.quit(),
            Command::FullScreen | Command::RestartGraphics => {}
        }
    }

    /// Takes in what the background has finished.
    pub fn collect_results(&mut self) {
        match Errand::collect(&mut self.search) {
            Some(Ok(Some((scene, remarks)))) => {
                self.go(scene);
                remarks
                    .into_iter()
                    .for_each(|remark| self.notices.tell(remark));
            }
            Some(Ok(None) | Err(Error::Cancelled)) | None => {}
            Some(Err(error)) => self.notices.report(error),
        }
        self.exports.collect(&mut self.notices);
        for worker in [&self.worker]
            .into_iter()
            .chain(self.compare.as_ref().map(|compare| &compare.worker))
        {
            worker
                .take_messages()
                .into_iter()
                .for_each(|message| self.notices.report(message));
        }
    }

    /// One frame.
    pub fn show(&mut self, ui: &mut Ui) {
        let seconds = std::mem::replace(&mut self.last_frame, Instant::now())
            .elapsed()
            .as_secs_f64();
        self.take_pasted_and_dropped(ui.ctx());
        self.collect_results();
        if self.shows_panel {
            panel::show(self, ui);
        }
        let canvas = self.fit_canvas(ui);
        let response = ui.allocate_rect(canvas.rect, Sense::click_and_drag());
        self.cursor = response
            .hover_pos()
            .map(|position| canvas.offset_of(position));
        let before = self.scene().clone();
        self.navigator.tick(seconds);
        let divider = self
            .compare
            .as_ref()
            .map(|compare| compare.divider_rect(canvas));
        for motion in self
            .pointer
            .motions(&response, canvas, divider, seconds.min(0.05))
        {
            self.navigator.apply(motion);
        }
        if self.is_cycling {
            self.navigator.cycle(TURNS_A_SECOND * seconds.min(0.1));
        }
        self.show_pictures(ui, canvas);
        overlay::show(self, ui, canvas, self.pointer.frame());
        if self.shows_help {
            overlay::help(ui, canvas);
        }
        let workers = [
            Some(&self.worker),
            self.preview.as_ref(),
            self.compare.as_ref().map(|compare| &compare.worker),
        ];
        let is_working = self.worker.progress().is_some()
            || self.search.is_some()
            || !self.exports.running.is_empty();
        // The panel is drawn before the gestures are read, so it needs one more frame.
        if self.navigator.is_gliding() || self.is_cycling || before != *self.scene() {
            ui.ctx().request_repaint();
        } else if workers.into_iter().flatten().any(Worker::is_behind) {
            ui.ctx().request_repaint_after(GRACE);
        } else if is_working && self.shows_panel {
            ui.ctx().request_repaint_after(PROGRESS_REFRESH);
        }
    }

    fn take_pasted_and_dropped(&mut self, context: &Context) {
        let text_of = |event: &Event| {
            if let Event::Paste(text) = event {
                Some(text.clone())
            } else {
                None
            }
        };
        let pasted = context.input(|input| input.events.iter().find_map(text_of));
        if let Some(text) = pasted.filter(|_| !context.text_edit_focused()) {
            self.paste(text);
        }
        if let Some(path) = context.input(|input| {
            input
                .raw
                .dropped_files
                .last()
                .map(|file| file.path().to_owned())
        }) {
            self.open(path);
        }
    }

    fn fit_canvas(&mut self, ui: &Ui) -> Canvas {
        let (room, scale) = (ui.available_rect_before_wrap(), ui.pixels_per_point());
        let longest = ui.input(|input| input.max_texture_side) as f32;
        let pixels = (room.size() * scale)
            .round()
            .clamp(egui::Vec2::splat(1.0), egui::Vec2::splat(longest));
        self.navigator
            .resize(Size::new(pixels.x as u32, pixels.y as u32));
        Canvas {
            rect: Rect::from_min_size(room.min, pixels / scale),
            scale,
        }
    }

    fn show_pictures(&mut self, ui: &Ui, canvas: Canvas) {
        let (scene, focus) = (self.navigator.scene(), self.cursor.unwrap_or_default());
        if let Some(compare) = &mut self.compare {
            return compare.show(ui, canvas, scene, &self.worker, focus);
        }
        self.worker.ask(
            Order {
                scene: scene.clone(),
                device: self.device.clone(),
                screen: self.screen.clone(),
                is_for_comparing: false,
            },
            focus,
        );
        if let Some(picture) = self.worker.picture() {
            overlay::image(
                ui.painter(),
                "main",
                &picture.image,
                canvas.rect,
                Some((&picture.viewport, scene)),
            );
        }
        if let Some((preview, cursor)) = self
            .preview
            .as_ref()
            .zip(self.cursor)
            .filter(|_| scene.julia.is_none())
        {
            let [width, height] = PREVIEW.map(|side| (side * canvas.scale).round() as u32);
            let julia = Scene {
                size: Size::new(width, height),
                iterations: Some(
                    self.worker
                        .picture()
                        .map_or(1024, |picture| picture.report.limit.min(4096)),
                ),
                relief: false,
                ..self.navigator.julia_at(cursor)
            };
            preview.ask(
                Order {
                    scene: julia,
                    device: Device::Cpu,
                    screen: None,
                    is_for_comparing: false,
                },
                [0.0; 2],
            );
            drop(preview.take_messages());
            if let Some(picture) = preview.picture() {
                overlay::inset(ui.painter(), &picture, canvas, PREVIEW.into());
            }
        }
    }
}
