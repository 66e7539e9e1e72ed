//! The panel on the right, section by section.

use super::{
    controls::{Controls, Drafts, FIELD_FRAME, FIELD_WIDTH, menu, rows},
    status,
    theme::ACCENT,
};
use crate::{
    explorer::model::{Command, Compare, Explorer, Export, Side, WindowCommand},
    formats::PLACES,
    render::Device,
    scene::{NAMED, Precision},
};
use egui::{CollapsingHeader, Frame, Margin, Panel, RichText, ScrollArea, TextEdit, Ui};

const WIDTH: f32 = 300.0;
const USUAL_FILM_SECONDS: f64 = 10.0;

pub(super) fn show(explorer: &Explorer, drafts: &mut Drafts, ui: &mut Ui) -> Vec<Command> {
    let mut controls = Controls {
        explorer,
        drafts,
        commands: Vec::new(),
    };
    let panel = Panel::right("panel")
        .resizable(false)
        .show_separator_line(false)
        .exact_size(WIDTH)
        .frame(Frame::new().inner_margin(12));
    panel.show(ui, |ui| {
        let foot = Frame::new().inner_margin(Margin {
            top: 8,
            ..Margin::ZERO
        });
        Panel::bottom("status")
            .frame(foot)
            .show(ui, |ui| status::show(&mut controls, ui));
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            let closed = |name: &str| CollapsingHeader::new(RichText::new(name).color(ACCENT));
            let open = |name: &str| closed(name).default_open(true);
            open("View").show_unindented(ui, |ui| view(&mut controls, ui));
            closed("Formula").show_unindented(ui, |ui| formula(&mut controls, ui));
            open("Colour").show_unindented(ui, |ui| super::colors::show(&mut controls, ui));
            open("Tools").show_unindented(ui, |ui| tools(&mut controls, ui));
            closed("Places").show_unindented(ui, |ui| places(&mut controls, ui));
            closed("Export").show_unindented(ui, |ui| export(&mut controls, ui));
        });
    });
    controls.commands
}

fn view(controls: &mut Controls<'_>, ui: &mut Ui) {
    let explorer = controls.explorer;
    let scene = explorer.scene();
    rows(ui, "view", |ui| {
        let center = &scene.center;
        controls.field(ui, "Real", "center", center.re.to_string(), |re| {
            format!("{re};{}", center.im)
        });
        controls.field(ui, "Imaginary", "center", center.im.to_string(), |im| {
            format!("{};{im}", center.re)
        });
        controls.field(ui, "Zoom", "zoom", scene.zoom().to_string(), str::to_owned);
        controls.key_field(ui, "Rotation", "rotate");
        if scene.stretch.factor != 1.0 || !scene.is_quadratic() {
            controls.key_field(ui, "Stretch", "stretch");
        }
        if scene.julia.is_some() {
            controls.key_field(ui, "Julia", "julia");
        }
        controls.key_field(ui, "Iterations", "iterations");
        let precisions = Precision::ALL.iter().map(|precision| precision.name());
        controls.key_menu(
            ui,
            "Precision",
            "precision",
            ["auto"].into_iter().chain(precisions),
        );
        let name_of = |device: &Device| match device {
            Device::Auto => "auto",
            Device::Gpu | Device::Adapter(_) => "gpu",
            Device::Cpu => "cpu",
        };
        let devices = [Device::Auto, Device::Gpu, Device::Cpu]
            .map(|device| (name_of(&device).into(), Command::UseDevice(device)));
        controls
            .commands
            .extend(menu(ui, "Device", name_of(&explorer.device), devices));
    });
    ui.horizontal_wrapped(|ui| {
        controls.button(ui, "Home", Command::Home);
        controls.button(ui, "Undo", Command::Undo);
        controls.button(ui, "Redo", Command::Redo);
        controls.button(ui, "Copy", Command::Window(WindowCommand::Copy));
        controls.button(ui, "Paste", Command::Window(WindowCommand::Paste));
    });
}

fn formula(controls: &mut Controls<'_>, ui: &mut Ui) {
    let current = controls
        .explorer
        .scene()
        .formula
        .named()
        .map_or("custom", |named| named.name);
    rows(ui, "formula", |ui| {
        let formulas = NAMED
            .iter()
            .map(|named| (named.name.into(), Command::Formula(named)));
        controls
            .commands
            .extend(menu(ui, "Formula", current, formulas));
        controls.key_field(ui, "Lines", "formula");
        controls.key_field(ui, "Power", "power");
        controls.key_field(ui, "Start", "start");
    });
}

fn tools(controls: &mut Controls<'_>, ui: &mut Ui) {
    let explorer = controls.explorer;
    ui.horizontal_wrapped(|ui| {
        controls.switch(
            ui,
            "Julia preview",
            explorer.preview.is_some(),
            Command::Preview,
        );
        controls.switch(ui, "Orbit", explorer.orbit.is_some(), Command::Orbit);
        controls.switch(ui, "Compare", explorer.compare.is_some(), Command::Compare);
        controls.switch(ui, "Relief", explorer.scene().relief, Command::Relief);
        controls.switch(ui, "Cycle palette", explorer.is_cycling, Command::Cycle);
        controls.button(ui, "Minibrot", Command::Minibrot);
        controls.button(ui, "Open…", Command::Window(WindowCommand::Open));
        controls.button(ui, "Keys", Command::Help);
    });
    if let Some(compare) = &explorer.compare {
        comparison(controls, compare, ui);
    }
}

fn comparison(controls: &mut Controls<'_>, compare: &Compare, ui: &mut Ui) {
    let mut sides = compare.sides;
    rows(ui, "compare", |ui| {
        for (label, side) in ["Left", "Right"].into_iter().zip(&mut sides) {
            let all = Side::all().map(|side| (side.name(), side));
            *side = menu(ui, label, &side.name(), all).unwrap_or(*side);
        }
    });
    if sides != compare.sides {
        controls.commands.push(Command::CompareSides(sides));
    }
    let mut shows_marks = compare.shows_marks;
    if ui
        .checkbox(&mut shows_marks, "Mark the pixels that differ")
        .changed()
    {
        controls
            .commands
            .push(Command::MarkDifferences(shows_marks));
    }
}

fn places(controls: &mut Controls<'_>, ui: &mut Ui) {
    ui.horizontal_wrapped(|ui| {
        for (name, _) in PLACES {
            controls.button(ui, &name.replace('-', " "), Command::Open(name.into()));
        }
    });
    for (name, scene) in controls.explorer.bookmarks.entries() {
        ui.horizontal(|ui| {
            if ui
                .small_button("×")
                .on_hover_text("Remove this bookmark")
                .clicked()
            {
                controls
                    .commands
                    .push(Command::RemoveBookmark(name.clone(), scene.clone().into()));
            }
            if ui
                .add(egui::Button::new(name).frame(false).truncate())
                .clicked()
            {
                controls.commands.push(Command::Go(scene.clone().into()));
            }
        });
    }
    ui.horizontal(|ui| {
        ui.add(
            TextEdit::singleline(&mut controls.drafts.bookmark)
                .hint_text("Name")
                .desired_width(FIELD_WIDTH),
        );
        if ui.button("Bookmark").clicked() {
            let name = std::mem::take(&mut controls.drafts.bookmark)
                .trim()
                .to_owned();
            controls
                .commands
                .push(Command::Bookmark((!name.is_empty()).then_some(name)));
        }
    });
}

fn export(controls: &mut Controls<'_>, ui: &mut Ui) {
    let usual_size = controls.explorer.usual_export_size().to_string();
    let drafts = &mut *controls.drafts;
    let seconds = drafts.export_seconds.get_or_insert(USUAL_FILM_SECONDS);
    rows(ui, "export", |ui| {
        for (label, text, hint) in [
            ("Size", &mut drafts.export_size, usual_size.as_str()),
            ("File", &mut drafts.export_path, "a new name in this folder"),
        ] {
            ui.label(label);
            ui.add(
                TextEdit::singleline(text)
                    .hint_text(hint)
                    .desired_width(FIELD_WIDTH - FIELD_FRAME),
            );
            ui.end_row();
        }
        ui.label("Film length");
        ui.add(
            egui::DragValue::new(seconds)
                .range(1.0..=3600.0)
                .suffix(" s"),
        );
    });
    ui.horizontal(|ui| {
        for (label, extension) in [("Export picture", "png"), ("Export zoom film", "mp4")] {
            if ui.button(label).clicked() {
                controls.commands.push(Command::Export(Export {
                    size: drafts.export_size.clone(),
                    path: drafts.export_path.clone(),
                    extension,
                    seconds: *seconds,
                }));
            }
        }
    });
}
