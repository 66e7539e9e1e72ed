//! The panel on the right: a toolbar, one of five pages, and the status.

use super::{
    controls::{Controls, Drafts, FIELD_FRAME, FIELD_WIDTH, USUAL_FILM_SECONDS, menu, rows},
    status,
    theme::ACCENT,
};
use crate::{
    explorer::model::{Command, Compare, Explorer, Side, WindowCommand},
    render::Device,
    scene::{NAMED, Precision, Size},
};
use egui::{Button, Frame, Margin, Panel, RichText, ScrollArea, TextEdit, Ui};

pub(super) const WIDTH: f32 = 300.0;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Page {
    #[default]
    View,
    Colour,
    Places,
    Tour,
    Export,
}

pub(super) fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(4.0);
    ui.colored_label(ACCENT, text);
}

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
        toolbar(&mut controls, ui);
        Panel::bottom("status")
            .frame(foot)
            .show(ui, |ui| status::show(&mut controls, ui));
        let page = tabs(&mut controls.drafts.page, ui);
        ScrollArea::vertical()
            .id_salt(page as u8)
            .auto_shrink(false)
            .show(ui, |ui| match page {
                Page::View => {
                    view(&mut controls, ui);
                    heading(ui, "Tools");
                    tools(&mut controls, ui);
                    heading(ui, "Formula");
                    formula(&mut controls, ui);
                }
                Page::Colour => super::colors::show(&mut controls, ui),
                Page::Places => super::places::show(&mut controls, ui),
                Page::Tour => super::tour::show(&mut controls, ui),
                Page::Export => export(&mut controls, ui),
            });
    });
    controls.wide_coordinates(ui);
    controls.commands
}

fn tabs(page: &mut Page, ui: &mut Ui) -> Page {
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 3.0;
        for tab in [
            Page::View,
            Page::Colour,
            Page::Places,
            Page::Tour,
            Page::Export,
        ] {
            ui.selectable_value(page, tab, format!("{tab:?}"));
        }
    });
    ui.separator();
    *page
}

/// What must always be in sight.
fn toolbar(controls: &mut Controls<'_>, ui: &mut Ui) {
    let explorer = controls.explorer;
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        ui.spacing_mut().button_padding.x = 5.0;
        controls.button(ui, "Save…", Command::Window(WindowCommand::SaveAs));
        controls.button(ui, "Open…", Command::Window(WindowCommand::Open));
        controls.button(ui, "Home", Command::Home);
        let is_flying = explorer.autopilot.is_some();
        if ui
            .add(Button::new("Autopilot").selected(is_flying))
            .clicked()
            && !controls.drafts.was_flying
        {
            controls.commands.push(Command::Autopilot);
        }
        if !ui.input(|input| input.pointer.any_down()) {
            controls.drafts.was_flying = is_flying;
        }
        controls.button(ui, "Keys", Command::Help);
    });
    if explorer.scene().julia.is_some() {
        let back = Button::new(RichText::new("⏴ Back from this Julia set").color(ACCENT));
        if ui
            .add(back.min_size(egui::Vec2::X * ui.available_width()))
            .on_hover_text("J")
            .clicked()
        {
            controls.commands.push(Command::Julia);
        }
    }
}

fn view(controls: &mut Controls<'_>, ui: &mut Ui) {
    let explorer = controls.explorer;
    let scene = explorer.scene();
    rows(ui, "view", |ui| {
        controls.key_field(ui, "Real", "real");
        controls.key_field(ui, "Imaginary", "imaginary");
        controls.key_field(ui, "Zoom", "zoom");
        controls.key_field(ui, "Rotation", "rotate");
        if scene.stretch.factor != 1.0 || !scene.is_quadratic() {
            controls.key_field(ui, "Stretch", "stretch");
        }
        if scene.julia.is_some() {
            controls.key_field(ui, "Julia", "julia");
        }
        ui.label("Iterations");
        ui.horizontal(|ui| {
            controls.bare_field(ui, "iterations", FIELD_WIDTH - 68.0);
            controls.button(ui, "÷2", Command::ScaleLimit(0.5));
            controls.button(ui, "×2", Command::ScaleLimit(2.0));
        });
        ui.end_row();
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
            Device::All => "all",
        };
        let devices = [Device::Auto, Device::Gpu, Device::Cpu]
            .map(|device| (name_of(&device).into(), Command::UseDevice(device)));
        controls
            .commands
            .extend(menu(ui, "Device", name_of(&explorer.device), devices));
    });
    ui.horizontal_wrapped(|ui| {
        controls.button(ui, "Undo", Command::Undo);
        controls.button(ui, "Redo", Command::Redo);
        controls.button(ui, "Copy", Command::Window(WindowCommand::Copy));
        controls.button(ui, "Paste", Command::Window(WindowCommand::Paste));
        let is_shown = &mut controls.drafts.shows_coordinates;
        *is_shown ^= ui
            .add(Button::new("All digits…").selected(*is_shown))
            .clicked();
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

pub(super) fn export_fields(drafts: &mut Drafts, ui: &mut Ui, usual_size: Size) {
    for (label, text, hint) in [
        ("Size", &mut drafts.export_size, usual_size.to_string()),
        (
            "File",
            &mut drafts.export_path,
            "a new name in this folder".to_owned(),
        ),
    ] {
        ui.label(label);
        ui.add(
            TextEdit::singleline(text)
                .hint_text(hint)
                .desired_width(FIELD_WIDTH - FIELD_FRAME),
        );
        ui.end_row();
    }
}

fn export(controls: &mut Controls<'_>, ui: &mut Ui) {
    rows(ui, "export", |ui| {
        export_fields(controls.drafts, ui, controls.explorer.usual_export_size());
        let seconds = controls
            .drafts
            .export_seconds
            .get_or_insert(USUAL_FILM_SECONDS);
        ui.label("Film length");
        ui.add(
            egui::DragValue::new(seconds)
                .range(1.0..=3600.0)
                .suffix(" s"),
        );
    });
    ui.horizontal(|ui| {
        for (label, extension) in [("Export picture", "png"), ("Export zoom film", "mp4")] {
            controls.button(
                ui,
                label,
                Command::Export(controls.drafts.export(extension)),
            );
        }
    });
}
