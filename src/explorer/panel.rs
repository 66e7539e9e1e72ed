//! The panel on the right.

use super::{
    compare::Side,
    input::Command,
    overlay::{ACCENT, TROUBLE},
    state::Explorer,
};
use crate::{
    control::Progress,
    error::{Result, bad_input},
    field::MEMBER,
    formats::{PLACES, expand_home},
    render::Device,
    scene::{Coloring, Palette, Precision, Rgb, Size},
};
use egui::{
    CollapsingHeader, Color32, ComboBox, Context, Frame, Grid, Id, Key, Panel, ProgressBar,
    RichText, ScrollArea, Slider, TextEdit, Ui,
};
use std::ops::RangeInclusive;

/// The screen is cleared to this, which costs less than filling the panel.
pub(super) const BACKGROUND: Color32 = Color32::from_rgb(19, 22, 32);
const WIDTH: f32 = 300.0;
const FIELD_WIDTH: f32 = 184.0;

/// What the user has typed and not yet entered.
#[derive(Debug, Default)]
pub(super) struct Drafts {
    /// The field being edited, its text, and why that was refused.
    field: Option<(&'static str, String, Option<String>)>,
    pub bookmark: String,
    export_size: String,
    export_path: String,
    export_seconds: Option<f64>,
}

pub(super) fn dress(context: &Context) {
    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        let visuals = &mut style.visuals;
        (visuals.panel_fill, visuals.window_fill) = (BACKGROUND, Color32::from_rgb(26, 30, 43));
        visuals.extreme_bg_color = Color32::from_rgb(9, 11, 18);
        visuals.selection.bg_fill = Color32::from_rgb(38, 98, 170);
        visuals.widgets.noninteractive.fg_stroke.color = Color32::from_rgb(176, 184, 200);
        visuals.widgets.noninteractive.bg_stroke.color = Color32::from_rgb(42, 48, 66);
        for (widget, fill) in [
            (&mut visuals.widgets.inactive, [41, 47, 66]),
            (&mut visuals.widgets.hovered, [56, 65, 92]),
        ] {
            widget.bg_fill = Color32::from_rgb(fill[0], fill[1], fill[2]);
            (widget.weak_bg_fill, widget.fg_stroke.color) =
                (widget.bg_fill, Color32::from_rgb(226, 231, 241));
        }
        // A blinking cursor would keep an idle window drawing.
        visuals.text_cursor.blink = false;
        (style.spacing.item_spacing, style.spacing.slider_width) = (egui::vec2(6.0, 5.0), 128.0);
        style.interaction.selectable_labels = false;
        style.spacing.button_padding.x = 6.0;
    });
}

pub(super) fn show(explorer: &mut Explorer, ui: &mut Ui) {
    let frame = Frame::new().inner_margin(12);
    let panel = Panel::right("panel")
        .resizable(false)
        .show_separator_line(false)
        .exact_size(WIDTH)
        .frame(frame);
    panel.show(ui, |ui| {
        let foot = Panel::bottom("status").frame(Frame::new().inner_margin(egui::Margin {
            top: 8,
            ..Default::default()
        }));
        foot.show(ui, |ui| status(explorer, ui));
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            type Section = (&'static str, bool, fn(&mut Explorer, &mut Ui));
            let sections: [Section; 5] = [
                ("View", true, view),
                ("Colour", true, color),
                ("Tools", true, tools),
                ("Places", false, places),
                ("Export", false, export),
            ];
            for (name, is_open, contents) in sections {
                let header =
                    CollapsingHeader::new(RichText::new(name).color(ACCENT)).default_open(is_open);
                header.show_unindented(ui, |ui| contents(explorer, ui));
            }
        });
    });
}

fn rows(ui: &mut Ui, name: &str, contents: impl FnOnce(&mut Ui)) {
    Grid::new(name)
        .num_columns(2)
        .min_col_width(82.0)
        .show(ui, contents);
}

/// A text field that changes nothing until Enter is pressed on a good value.
fn field(
    explorer: &mut Explorer,
    ui: &mut Ui,
    label: &'static str,
    value: String,
    enter: impl Fn(&mut Explorer, &str) -> Result<()>,
) {
    let draft = explorer.drafts.field.take_if(|draft| draft.0 == label);
    let (mut text, mut refusal) = draft.map_or((value, None), |draft| (draft.1, draft.2));
    ui.label(label);
    let edit = TextEdit::singleline(&mut text)
        .id(Id::unique(label))
        .desired_width(FIELD_WIDTH - 8.0);
    let response = ui.add(edit.text_color_opt(refusal.as_ref().map(|_| TROUBLE)));
    ui.end_row();
    refusal = refusal.filter(|_| !response.changed());
    if response.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)) {
        let Err(error) = enter(explorer, text.trim()) else {
            return ui.ctx().request_repaint();
        };
        explorer.notices.report(&error);
        refusal = Some(error.to_string());
        response.request_focus();
    }
    if response.has_focus() {
        explorer.drafts.field = Some((label, text, refusal));
    }
}

fn key_field(explorer: &mut Explorer, ui: &mut Ui, label: &'static str, key: &str) {
    let value = explorer.scene().get(key).unwrap_or_else(|| "none".into());
    field(explorer, ui, label, value, |explorer, text| {
        explorer.set(key, text)
    });
}

/// Gives the item that was picked just now.
fn menu<T>(
    ui: &mut Ui,
    label: &str,
    current: &str,
    items: impl IntoIterator<Item = (String, T)>,
) -> Option<T> {
    ui.label(label);
    let menu = ComboBox::from_id_salt(label)
        .selected_text(current)
        .width(FIELD_WIDTH)
        .height(400.0);
    let picked = menu.show_ui(ui, |ui| {
        items
            .into_iter()
            .filter(|(name, _)| ui.selectable_label(name == current, name).clicked())
            .last()
    });
    ui.end_row();
    picked.inner.flatten().map(|(_, item)| item)
}

fn key_menu<'a>(
    explorer: &mut Explorer,
    ui: &mut Ui,
    label: &str,
    key: &str,
    names: impl IntoIterator<Item = &'a str>,
) {
    let current = explorer
        .scene()
        .get(key)
        .filter(|value| !value.contains('#'))
        .unwrap_or_else(|| "custom".into());
    if let Some(name) = menu(
        ui,
        label,
        &current,
        names.into_iter().map(|name| (name.to_owned(), name)),
    ) {
        explorer.choose(key, name);
    }
}

fn key_slider(
    explorer: &mut Explorer,
    ui: &mut Ui,
    label: &str,
    key: &str,
    range: RangeInclusive<f64>,
) {
    let mut value: f64 = explorer
        .scene()
        .get(key)
        .and_then(|text| text.parse().ok())
        .unwrap_or_default();
    ui.label(label);
    let slider = Slider::new(&mut value, range)
        .logarithmic(key == "density")
        .clamping(egui::SliderClamping::Edits);
    if ui
        .add(slider.update_while_editing(false).trailing_fill(true))
        .changed()
    {
        explorer.choose(key, &value.to_string());
    }
    ui.end_row();
}

fn buttons(explorer: &mut Explorer, ui: &mut Ui, buttons: &[(&str, Command, Option<bool>)]) {
    ui.horizontal_wrapped(|ui| {
        for &(label, command, is_on) in buttons {
            if ui
                .add(egui::Button::new(label).selected(is_on == Some(true)))
                .clicked()
            {
                explorer.obey(command, ui.ctx());
            }
        }
    });
}

fn view(explorer: &mut Explorer, ui: &mut Ui) {
    rows(ui, "view", |ui| {
        let scene = explorer.scene();
        let (re, im, zoom) = (
            scene.center.re.to_string(),
            scene.center.im.to_string(),
            scene.zoom().to_string(),
        );
        field(explorer, ui, "Real", re.clone(), |explorer, text| {
            explorer.set("center", &format!("{text};{im}"))
        });
        field(explorer, ui, "Imaginary", im.clone(), |explorer, text| {
            explorer.set("center", &format!("{re};{text}"))
        });
        field(explorer, ui, "Zoom", zoom, |explorer, text| {
            explorer.set("zoom", text)
        });
        key_field(explorer, ui, "Rotation", "rotate");
        if explorer.scene().julia.is_some() {
            key_field(explorer, ui, "Julia", "julia");
        }
        key_field(explorer, ui, "Iterations", "iterations");
        let precisions = Precision::ALL.iter().map(|precision| precision.name());
        key_menu(
            explorer,
            ui,
            "Precision",
            "precision",
            ["auto"].into_iter().chain(precisions),
        );
        let devices = [
            ("auto", Device::Auto),
            ("gpu", Device::Gpu),
            ("cpu", Device::Cpu),
        ];
        let current = devices
            .iter()
            .find(|(_, device)| *device == explorer.device)
            .map_or("gpu", |(name, _)| name);
        if let Some(device) = menu(
            ui,
            "Device",
            current,
            devices.clone().map(|(name, device)| (name.into(), device)),
        ) {
            explorer.device = device;
        }
    });
    let commands = [
        ("Home", Command::Home),
        ("Undo", Command::Undo),
        ("Redo", Command::Redo),
    ];
    let commands = commands
        .into_iter()
        .chain([("Copy", Command::Copy), ("Paste", Command::Paste)]);
    buttons(
        explorer,
        ui,
        &commands
            .map(|(label, command)| (label, command, None))
            .collect::<Vec<_>>(),
    );
}

fn color(explorer: &mut Explorer, ui: &mut Ui) {
    rows(ui, "color", |ui| {
        let colorings = Coloring::ALL.iter().map(|coloring| coloring.name());
        key_menu(
            explorer,
            ui,
            "Colouring",
            "coloring",
            ["auto"].into_iter().chain(colorings),
        );
        key_menu(explorer, ui, "Palette", "palette", Palette::names());
        key_slider(explorer, ui, "Density", "density", 0.05..=20.0);
        key_slider(explorer, ui, "Offset", "offset", 0.0..=1.0);
        key_slider(explorer, ui, "Slope light", "slope", 0.0..=1.0);
        if explorer.scene().relief {
            key_slider(explorer, ui, "Tilt", "tilt", 0.0..=75.0);
            key_slider(explorer, ui, "Height", "relief-height", 0.0..=4.0);
        }
        let mut interior = explorer.scene().look.interior.0;
        ui.label("Interior");
        if ui.color_edit_button_srgb(&mut interior).changed() {
            explorer.choose("interior", &Rgb(interior).to_string());
        }
        ui.end_row();
        key_menu(
            explorer,
            ui,
            "Samples",
            "samples",
            ["auto", "1", "2", "3", "4", "5", "8"],
        );
    });
}

fn tools(explorer: &mut Explorer, ui: &mut Ui) {
    let tools = [
        (
            "Julia preview",
            Command::Preview,
            Some(explorer.preview.is_some()),
        ),
        ("Orbit", Command::Orbit, Some(explorer.orbit.is_some())),
        (
            "Compare",
            Command::Compare,
            Some(explorer.compare.is_some()),
        ),
        ("Relief", Command::Relief, Some(explorer.scene().relief)),
        ("Cycle palette", Command::Cycle, Some(explorer.is_cycling)),
        ("Minibrot", Command::Minibrot, None),
        ("Open…", Command::Open, None),
        ("Keys", Command::Help, None),
    ];
    buttons(explorer, ui, &tools);
    if let Some(compare) = &mut explorer.compare {
        rows(ui, "compare", |ui| {
            for (label, side) in ["Left", "Right"].into_iter().zip(&mut compare.sides) {
                *side = menu(
                    ui,
                    label,
                    &side.name(),
                    Side::all().map(|side| (side.name(), side)),
                )
                .unwrap_or(*side);
            }
        });
        ui.checkbox(&mut compare.shows_marks, "Mark the pixels that differ");
    }
}

fn places(explorer: &mut Explorer, ui: &mut Ui) {
    ui.horizontal_wrapped(|ui| {
        for (name, _) in PLACES {
            if ui.button(name.replace('-', " ")).clicked() {
                explorer.open(name.into());
            }
        }
    });
    for (name, scene) in explorer.bookmarks.entries().to_vec() {
        ui.horizontal(|ui| {
            if ui
                .small_button("×")
                .on_hover_text("Remove this bookmark")
                .clicked()
            {
                explorer
                    .bookmarks
                    .remove(&name, &scene)
                    .unwrap_or_else(|error| explorer.notices.report(error));
            }
            if ui
                .add(egui::Button::new(&name).frame(false).truncate())
                .clicked()
            {
                explorer.go(scene);
            }
        });
    }
    ui.horizontal(|ui| {
        ui.add(
            TextEdit::singleline(&mut explorer.drafts.bookmark)
                .hint_text("Name")
                .desired_width(FIELD_WIDTH),
        );
        if ui.button("Bookmark").clicked() {
            explorer.obey(Command::Bookmark, ui.ctx());
        }
    });
}

fn export(explorer: &mut Explorer, ui: &mut Ui) {
    let screen = explorer.scene().size;
    let (drafts, usual) = (
        &mut explorer.drafts,
        Size::new(2 * screen.width, 2 * screen.height),
    );
    let mut seconds = drafts.export_seconds.unwrap_or(10.0);
    rows(ui, "export", |ui| {
        let size = ("Size", &mut drafts.export_size, usual.to_string());
        for (label, text, hint) in [
            size,
            (
                "File",
                &mut drafts.export_path,
                "a new name in this folder".into(),
            ),
        ] {
            ui.label(label);
            ui.add(
                TextEdit::singleline(text)
                    .hint_text(hint)
                    .desired_width(FIELD_WIDTH - 8.0),
            );
            ui.end_row();
        }
        ui.label("Film length");
        ui.add(
            egui::DragValue::new(&mut seconds)
                .range(1.0..=3600.0)
                .suffix(" s"),
        );
    });
    drafts.export_seconds = Some(seconds);
    let (size, name) = (
        drafts.export_size.trim().to_owned(),
        drafts.export_path.trim().to_owned(),
    );
    ui.horizontal(|ui| {
        for (label, extension) in [("Export picture", "png"), ("Export zoom film", "mp4")] {
            if ui.button(label).clicked() {
                let mut path = if name.is_empty() {
                    explorer.exports.free_name(extension)
                } else {
                    expand_home(&name)
                };
                if path.extension().is_none() {
                    path.set_extension(extension);
                }
                let size = if size.is_empty() {
                    Ok(usual)
                } else {
                    size.parse().map_err(|why| bad_input!("size: {why}"))
                };
                let (view, device) = (explorer.navigator.scene(), explorer.device.clone());
                let started = size.and_then(|size| {
                    explorer
                        .exports
                        .export(view, size, seconds, path, device, &explorer.wake)
                });
                started.unwrap_or_else(|error| explorer.notices.report(error));
            }
        }
    });
}

fn bar(ui: &mut Ui, fraction: f64, text: String) {
    ui.add(
        ProgressBar::new(fraction as f32)
            .text(text)
            .corner_radius(3),
    );
}

fn status(explorer: &mut Explorer, ui: &mut Ui) {
    let exports = explorer
        .exports
        .running
        .iter()
        .map(|(path, errand)| (path.display().to_string(), &errand.control));
    for (name, control) in exports.chain(
        explorer
            .search
            .iter()
            .map(|search| ("Looking".into(), &search.control)),
    ) {
        ui.horizontal(|ui| {
            if ui.button("Cancel").clicked() {
                control.cancel();
            }
            bar(
                ui,
                control.progress().fraction(),
                format!("{name}: {}", control.progress().stage),
            );
        });
    }
    let progress = explorer.worker.progress();
    let stage = progress.map_or("finished", |Progress { stage, .. }| stage);
    bar(
        ui,
        progress.map_or(1.0, |progress| progress.fraction()),
        stage.into(),
    );
    let picture = explorer.worker.picture();
    let count = picture
        .as_ref()
        .zip(explorer.cursor)
        .and_then(|(picture, [right, up])| {
            let [width, height] = picture.viewport.size.to_f64();
            let [x, y] = [width / 2.0 + right, height / 2.0 - up].map(f64::floor);
            picture
                .counts
                .get((y * width + x) as usize)
                .filter(|_| picture.viewport == explorer.scene().viewport())
        });
    ui.label(match count {
        Some(&MEMBER) => "Under the cursor: a member".into(),
        Some(count) => format!("Under the cursor: count {count}"),
        None => "Under the cursor: –".into(),
    });
    let line = |ui: &mut Ui, text: String| {
        ui.add(egui::Label::new(RichText::new(text).size(11.0)).truncate())
    };
    line(
        ui,
        picture.map_or_else(String::new, |picture| picture.report.to_string()),
    );
    line(
        ui,
        format!(
            "{:.1} ms a frame on {}",
            explorer.frame_time.as_secs_f64() * 1e3,
            explorer.screen_name
        ),
    );
}
