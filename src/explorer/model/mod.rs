//! Everything that the window shows, and what commands do to it.

mod autopilot;
mod command;
mod compare;
mod export;
mod frames;
mod gradient;
mod navigation;
mod notices;
mod orbit_trail;
mod places;
mod search;
mod settings;
#[cfg(test)]
mod tests;
mod tour;

pub(super) use command::{Choice, Command, Export, WindowCommand};
pub(super) use compare::{Compare, Side};
pub(super) use gradient::{Edit, GradientEditor};
pub(super) use navigation::{Motion, Navigator};
pub(super) use search::{Destination, open_over};
pub(super) use tour::{TourEdit, TourEditor};

use super::{
    background::{BackgroundTask, Wake},
    picture::{Layers, Picture, PictureMaker, Worker},
};
use crate::{
    error::Result,
    formats::{DraftTour, SavedPalettes},
    gpu::Gpu,
    number::Decimal,
    render::Device,
    scene::{Palette, Precision, Samples, Scene, Size},
};
use autopilot::Autopilot;
use export::Exports;
use notices::Notices;
use orbit_trail::OrbitTrail;
use places::Places;

use std::{
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

/// The hint is gone this long after the start, or once the user has moved, after it has faded.
const HINT_STAYS: Duration = Duration::from_secs(10);
pub(super) const HINT_FADES: Duration = Duration::from_millis(1200);

pub(super) struct Explorer {
    pub device: Device,
    pub worker: Worker,
    pub layers: Layers,
    pub autopilot: Option<Autopilot>,
    pub compare: Option<Compare>,
    pub preview: Option<Worker>,
    pub orbit: Option<OrbitTrail>,
    pub gradient_editor: GradientEditor,
    /// Those that the user has saved, by name.
    pub palettes: Vec<(String, Palette)>,
    pub is_cycling: bool,
    pub shows_panel: bool,
    pub shows_help: bool,
    /// When the hint for newcomers will have gone.
    pub hint_ends: Instant,
    pub offers_last_view: bool,
    pub places: Places,
    pub tour: TourEditor,
    pub exports: Exports,
    pub notices: Notices,
    /// A file being opened, or a minibrot being looked for.
    pub search: Option<BackgroundTask<Option<Destination>>>,
    /// The offset of the point under the cursor.
    pub cursor: Option<[f64; 2]>,
    /// The window's GPU, if kernels may run on it.
    pub screen: Option<Arc<Gpu>>,
    pub screen_name: String,
    pub frame_time: Duration,
    navigator: Navigator,
    window_commands: Vec<WindowCommand>,
    wake: Wake,
    /// Whether the last view and the tour are recorded for the next start.
    keeps_user_files: bool,
    is_quitting: bool,
}

/// Fills an empty slot, and empties a full one.
fn toggle<T>(slot: &mut Option<T>, make: impl FnOnce() -> T) {
    *slot = slot.is_none().then(make);
}

impl Explorer {
    pub fn new(scene: Scene, device: Device, wake: Wake) -> Result<Self> {
        let mut notices = Notices::default();
        let (places, troubles) = Places::of_user();
        troubles.into_iter().for_each(|error| notices.report(error));
        let palettes = SavedPalettes::of_user()
            .all()
            .map_err(|error| notices.report(error));
        Ok(Self {
            gradient_editor: GradientEditor::default(),
            palettes: palettes.unwrap_or_default(),
            // A missing device is an error now, before the window opens.
            worker: Worker::new(PictureMaker::on(&device, None)?, &wake),
            device,
            compare: None,
            preview: None,
            orbit: None,
            is_cycling: false,
            shows_panel: true,
            shows_help: false,
            layers: Layers::default(),
            autopilot: None,
            hint_ends: Instant::now(),
            offers_last_view: false,
            keeps_user_files: false,
            places,
            tour: TourEditor::new(Default::default()),
            exports: Exports::default(),
            notices,
            search: None,
            cursor: None,
            screen: None,
            screen_name: String::new(),
            frame_time: Duration::ZERO,
            navigator: Navigator::new(scene),
            window_commands: Vec::new(),
            wake,
            is_quitting: false,
        })
    }

    /// Begins a session with a user.
    pub fn welcome(&mut self, offers_last_view: bool) {
        self.hint_ends = Instant::now() + HINT_STAYS;
        self.offers_last_view = offers_last_view;
        self.keeps_user_files = true;
        let tour = DraftTour::of_user()
            .read()
            .map_err(|error| self.notices.report(error));
        self.tour = TourEditor::new(tour.unwrap_or_default());
    }

    pub fn scene(&self) -> &Scene {
        self.navigator.scene()
    }

    /// The zoom, to three digits.
    fn zoom_text(&self) -> String {
        Decimal::from_wide(self.scene().zoom().to_wide(), 3).to_string()
    }

    pub fn title(&self) -> String {
        format!("mandelscope - zoom {}", self.zoom_text())
    }

    /// The main picture, if it is of the scene as it is now.
    pub fn current_picture(&self) -> Option<Arc<Picture>> {
        self.worker
            .picture()
            .filter(|picture| picture.request.scene == *self.scene())
    }

    pub fn usual_export_size(&self) -> Size {
        let Size { width, height } = self.scene().size;
        Size::new(2 * width, 2 * height)
    }

    /// The offset of the point that shows at an offset on the screen. They differ in a relief.
    fn point_under(&self, offset: [f64; 2]) -> [f64; 2] {
        let terrain = self
            .layers
            .newest()
            .and_then(|picture| picture.terrain.as_ref());
        let terrain = terrain.filter(|_| self.scene().relief && self.compare.is_none());
        terrain.map_or(offset, |terrain| terrain.under(offset, self.scene().size))
    }

    /// Saves the view wherever `choose` says, which runs in the background.
    pub fn save_as(&mut self, choose: impl FnOnce() -> Choice + Send + 'static) {
        self.exports.save_as(
            self.navigator.scene().clone(),
            self.device.clone(),
            choose,
            &self.wake,
        );
    }

    pub fn take_window_commands(&mut self) -> Vec<WindowCommand> {
        std::mem::take(&mut self.window_commands)
    }

    pub fn may_end(&self) -> bool {
        self.is_quitting && self.exports.running.is_empty()
    }

    pub fn apply_all(&mut self, commands: Vec<Command>) {
        commands.into_iter().for_each(|command| self.apply(command));
    }

    /// A command that fails changes nothing, and leaves a notice.
    pub fn apply(&mut self, command: Command) {
        self.try_apply(command)
            .unwrap_or_else(|error| self.notices.report(error));
    }

    fn try_apply(&mut self, command: Command) -> Result<()> {
        match command {
            Command::Move(motion) => {
                self.end_welcome();
                self.navigator
                    .apply(motion.with_places(|offset| self.point_under(offset)));
            }
            Command::Touched => {
                self.autopilot = None;
                self.tour.is_playing = false;
            }
            Command::Autopilot => self.switch_autopilot(),
            Command::Track { size, cursor } => {
                self.navigator.resize(size);
                self.cursor = cursor.map(|offset| self.point_under(offset));
            }
            Command::Home => self.navigator.home(),
            Command::Undo => self.navigator.undo(),
            Command::Redo => self.navigator.redo(),
            Command::Go(scene) => self.go(*scene)?,
            Command::Open(path) => self.open(path),
            Command::Paste(text) => self.paste(text),
            Command::Formula(named) => {
                let mut scene = self.scene().clone().with("formula", named.name)?;
                scene.precision.take_if(|precision| precision.is_exact());
                scene.flip = named.flips;
                scene.go_home();
                self.go(scene)?;
            }
            Command::Minibrot => self.find_minibrot(),
            Command::CancelSearch => self.search = None,
            Command::Set { key, value } => self.adjust(&[(key, value)])?,
            Command::SetAll(settings) => self.adjust(&settings)?,
            Command::ScaleLimit(factor) => self.scale_limit(factor)?,

            Command::EditGradient(edit) => self.edit_gradient(edit)?,
            Command::SavePalette(name) => {
                SavedPalettes::of_user().save(&name, &self.scene().look.palette)?;
                self.palettes = SavedPalettes::of_user().all()?;
                self.notices.tell(format!(
                    "Saved. On the command line it is --palette '{name}'"
                ));
            }
            Command::RemovePalette(name) => {
                SavedPalettes::of_user().remove(&name)?;
                self.palettes = SavedPalettes::of_user().all()?;
                self.notices
                    .tell(format!("{name} is deleted. Save it again to keep it"));
            }
            Command::UseDevice(device) => self.device = device,
            Command::Preview => toggle(&mut self.preview, || {
                Worker::new(PictureMaker::default(), &self.wake)
            }),
            Command::Julia => self.navigator.switch_julia(self.cursor.unwrap_or_default()),
            Command::Orbit => toggle(&mut self.orbit, OrbitTrail::default),
            Command::Relief => self.try_apply(Command::set("relief", !self.scene().relief))?,
            Command::Cycle => self.is_cycling ^= true,
            Command::Compare => {
                let scene = self.scene().clone();
                toggle(&mut self.compare, || Compare::new(&self.wake, &scene));
            }
            Command::CompareSides(sides) => self
                .compare
                .iter_mut()
                .for_each(|compare| compare.sides = sides),
            Command::MarkDifferences(marks) => self
                .compare
                .iter_mut()
                .for_each(|compare| compare.shows_marks = marks),
            Command::Save => {
                self.exports
                    .snapshot(self.scene().clone(), self.device.clone(), &self.wake)
            }
            Command::Export(form) => self.export(&form)?,
            Command::EditTour(edit) => {
                self.tour.apply(edit, self.navigator.scene())?;
                if edit == TourEdit::Add {
                    self.notices.tell(format_args!(
                        "Keyframe {} of the tour",
                        self.tour.tour.keyframes.len()
                    ));
                }
                // A drag would write the file in every frame. It is written at the end too.
                if !matches!(edit, TourEdit::Retime(..)) {
                    self.keep_tour();
                }
            }
            Command::Scrub(time) => self.scrub(time)?,
            Command::PlayTour => self.play_tour()?,
            Command::ExportTour(form) => self.export_tour(&form)?,
            Command::CancelExport(path) => self.exports.cancel(&path),
            Command::Bookmark(name) => self.bookmark(name)?,
            Command::RemoveBookmark(name, scene) => self.places.delete(&name, &scene)?,
            Command::RestoreBookmark(name, scene) => self.places.restore(&name, &scene)?,
            Command::RenameBookmark {
                name,
                scene,
                new_name,
            } => self.places.bookmarks.rename(&name, &scene, &new_name)?,
            Command::Thumbnail(scene) => self.places.draw_thumbnail(*scene, &self.wake),
            Command::Panel => self.shows_panel ^= true,
            Command::Help => self.shows_help ^= true,
            Command::Dismiss => {
                // Only a key that has nothing else to dismiss leaves the full screen.
                if !self.shows_help && self.search.is_none() {
                    self.window_commands.push(WindowCommand::LeaveFullScreen);
                }
                self.shows_help = false;
                self.hint_ends = Instant::now();
                self.offers_last_view = false;
                self.search = None;
                self.notices.clear();
            }
            Command::Quit => self.quit(),
            Command::Window(command) => self.window_commands.push(command),
        }
        Ok(())
    }

    /// The user has found their way.
    fn end_welcome(&mut self) {
        self.hint_ends = self.hint_ends.min(Instant::now() + HINT_FADES);
        self.offers_last_view = false;
    }

    fn switch_autopilot(&mut self) {
        if self.autopilot.take().is_some() {
            return;
        }
        self.end_welcome();
        self.tour.is_playing = false;
        // A named limit would turn the view black on the way, and most precisions would run out.
        let mut scene = Scene {
            iterations: None,
            ..self.scene().clone()
        };
        scene
            .precision
            .take_if(|precision| *precision != Precision::Integer);
        self.navigator.adjust(scene);
        let seed = SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .subsec_nanos();
        self.autopilot = Some(Autopilot::new(seed.into()));
    }

    /// Goes to a scene, which keeps the window's antialiasing unless it has its own.
    fn go(&mut self, mut scene: Scene) -> Result<()> {
        if scene.samples == Samples::ONE {
            scene.samples = self.scene().samples;
        }
        scene.validate()?;
        self.end_welcome();
        self.autopilot = None;
        self.navigator.go(scene);
        Ok(())
    }

    fn edit_gradient(&mut self, edit: Edit) -> Result<()> {
        let mut scene = self.scene().clone();
        scene.look.palette = self.gradient_editor.apply(edit, &scene.look.palette)?;
        if scene != *self.scene() {
            self.navigator.adjust(scene);
        }
        Ok(())
    }

    fn bookmark(&mut self, name: Option<String>) -> Result<()> {
        let name = name.unwrap_or_else(|| format!("Zoom {}", self.zoom_text()));
        self.places.bookmarks.add(&name, self.navigator.scene())?;
        self.notices.tell(format!("Bookmarked as {name}"));
        Ok(())
    }

    fn export(&mut self, form: &Export) -> Result<()> {
        let size = form.size()?.unwrap_or(self.usual_export_size());
        let path = self.exports.path_for(form)?;
        self.exports.export(
            self.navigator.scene(),
            size,
            form.seconds,
            path,
            self.device.clone(),
            &self.wake,
        );
        Ok(())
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
}
