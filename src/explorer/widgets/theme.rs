//! The window's colours and spacing.

use egui::{Color32, Context};

/// The screen is cleared to this, which costs less than filling the panel.
pub(in crate::explorer) const BACKGROUND: Color32 = Color32::from_rgb(19, 22, 32);
pub(super) const ACCENT: Color32 = Color32::from_rgb(255, 194, 51);
pub(super) const TROUBLE: Color32 = Color32::from_rgb(255, 130, 110);

pub(in crate::explorer) fn apply_theme(context: &Context) {
    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        let visuals = &mut style.visuals;
        visuals.panel_fill = BACKGROUND;
        visuals.window_fill = Color32::from_rgb(26, 30, 43);
        visuals.extreme_bg_color = Color32::from_rgb(9, 11, 18);
        visuals.selection.bg_fill = Color32::from_rgb(38, 98, 170);
        visuals.widgets.noninteractive.fg_stroke.color = Color32::from_rgb(176, 184, 200);
        visuals.widgets.noninteractive.bg_stroke.color = Color32::from_rgb(42, 48, 66);
        for (widget, fill) in [
            (&mut visuals.widgets.inactive, Color32::from_rgb(41, 47, 66)),
            (&mut visuals.widgets.hovered, Color32::from_rgb(56, 65, 92)),
        ] {
            widget.bg_fill = fill;
            widget.weak_bg_fill = fill;
            widget.fg_stroke.color = Color32::from_rgb(226, 231, 241);
        }
        // A blinking cursor would keep an idle window drawing.
        visuals.text_cursor.blink = false;
        style.spacing.item_spacing = egui::vec2(6.0, 5.0);
        style.spacing.slider_width = 128.0;
        style.spacing.button_padding.x = 6.0;
        style.interaction.selectable_labels = false;
    });
}
