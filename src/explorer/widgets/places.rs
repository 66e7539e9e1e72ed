//! The panel's page of places, as thumbnails in two columns.

use super::{
    controls::{Controls, is_entered},
    images::upload,
    theme::ACCENT,
};
use crate::{
    explorer::model::{Command, Explorer},
    scene::Scene,
};
use egui::{
    Align, Button, Color32, CursorIcon, Id, Image, Label, Layout, Response, Sense, Stroke,
    StrokeKind, TextEdit, Ui, Vec2,
};
use std::sync::Arc;

const THUMBNAIL: Vec2 = Vec2::new(128.0, 80.0);
const ROUNDING: f32 = 4.0;

/// A place's picture, as a button. It is asked for once it comes into sight.
pub(super) fn thumbnail(
    explorer: &Explorer,
    scene: &Scene,
    ui: &mut Ui,
    commands: &mut Vec<Command>,
) -> Response {
    let (rect, response) = ui.allocate_exact_size(THUMBNAIL, Sense::click());
    if ui.is_rect_visible(rect) {
        let found = explorer.places.thumbnail(scene);
        commands.extend(
            found
                .is_none()
                .then(|| Command::Thumbnail(scene.clone().into())),
        );
        match found.flatten() {
            Some(image) => {
                let texture = upload(ui.ctx(), &format!("{:p}", Arc::as_ptr(image)), image);
                Image::new((texture, THUMBNAIL))
                    .corner_radius(ROUNDING)
                    .paint_at(ui, rect);
            }
            None => drop(
                ui.painter()
                    .rect_filled(rect, ROUNDING, Color32::from_black_alpha(120)),
            ),
        }
        if response.hovered() {
            ui.painter()
                .rect_stroke(rect, ROUNDING, Stroke::new(1.5, ACCENT), StrokeKind::Inside);
        }
    }
    response.on_hover_cursor(CursorIcon::PointingHand)
}

pub(super) fn show(controls: &mut Controls<'_>, ui: &mut Ui) {
    let places = &controls.explorer.places;
    ui.horizontal(|ui| {
        let field =
            TextEdit::singleline(&mut controls.drafts.bookmark).hint_text("A name for this view");
        let is_named = is_entered(&ui.add(field.desired_width(176.0)));
        if ui.button("Bookmark").clicked() || is_named {
            let name = std::mem::take(&mut controls.drafts.bookmark)
                .trim()
                .to_owned();
            controls
                .commands
                .push(Command::Bookmark((!name.is_empty()).then_some(name)));
        }
    });
    let newest_first: Vec<&(String, Scene)> = places.bookmarks.entries().iter().rev().collect();
    tiles(controls, ui, &newest_first, bookmark_caption);
    if !places.deleted.entries().is_empty() {
        ui.menu_button("Restore a deleted bookmark", |ui| {
            for (name, scene) in places.deleted.entries().iter().rev() {
                controls.button(
                    ui,
                    name,
                    Command::RestoreBookmark(name.clone(), scene.clone().into()),
                );
            }
        });
    }
    let last_view = places
        .last_view
        .clone()
        .map(|scene| ("your last view".to_owned(), scene));
    let others: Vec<&(String, Scene)> = last_view.iter().chain(&places.built_in).collect();
    tiles(controls, ui, &others, |_, ui, (name, _)| {
        drop(ui.add(Label::new(name).truncate()))
    });
}

fn tiles(
    controls: &mut Controls<'_>,
    ui: &mut Ui,
    places: &[&(String, Scene)],
    caption: impl Fn(&mut Controls<'_>, &mut Ui, &(String, Scene)),
) {
    for pair in places.chunks(2) {
        ui.horizontal_top(|ui| {
            for &place in pair {
                ui.allocate_ui_with_layout(THUMBNAIL, Layout::top_down(Align::Min), |ui| {
                    ui.spacing_mut().item_spacing = Vec2::splat(2.0);
                    if thumbnail(controls.explorer, &place.1, ui, &mut controls.commands).clicked()
                    {
                        controls.commands.push(Command::Go(place.1.clone().into()));
                    }
                    caption(controls, ui, place);
                });
            }
        });
    }
}

fn bookmark_caption(controls: &mut Controls<'_>, ui: &mut Ui, bookmark: &(String, Scene)) {
    let (name, scene) = bookmark;
    let id = Id::unique("new name");
    if let Some((_, mut new_name)) = controls
        .drafts
        .renaming
        .take_if(|(renamed, _)| renamed == bookmark)
    {
        let field = ui.add(
            TextEdit::singleline(&mut new_name)
                .id(id)
                .desired_width(THUMBNAIL.x - 8.0),
        );
        if is_entered(&field) && !new_name.trim().is_empty() {
            controls.commands.push(Command::RenameBookmark {
                name: name.clone(),
                scene: scene.clone().into(),
                new_name: new_name.trim().into(),
            });
        } else if !field.lost_focus() {
            field.request_focus();
            controls.drafts.renaming = Some((bookmark.clone(), new_name));
        }
        return;
    }
    let row = Vec2::new(THUMBNAIL.x, ui.spacing().interact_size.y);
    ui.allocate_ui_with_layout(row, Layout::right_to_left(Align::Center), |ui| {
        if ui
            .add(Button::new("×").small())
            .on_hover_text("Delete; it can be restored")
            .clicked()
        {
            controls
                .commands
                .push(Command::RemoveBookmark(name.clone(), scene.clone().into()));
        }
        if ui
            .add(Button::new("✏").small())
            .on_hover_text("Rename")
            .clicked()
        {
            controls.drafts.renaming = Some((bookmark.clone(), name.clone()));
        }
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            ui.add(Label::new(name).truncate())
        });
    });
}
