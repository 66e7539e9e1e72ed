//! What keys mean.

use super::pointer::OCTAVES_A_NOTCH;
use crate::explorer::model::{Command, Motion, TourEdit, WindowCommand};
use egui::{Event, Key, Modifiers, RawInput};

/// For the list that `?` shows.
pub(super) const HELP: &[(&str, &str)] = &[
    ("Drag, arrow keys", "Pan"),
    ("Wheel, pinch, + and -", "Zoom"),
    ("Hold the right button", "Keep zooming in; with Shift, out"),
    ("Shift-drag, double-click", "Zoom to a box, or to a point"),
    ("Ctrl-drag, [ and ]", "Rotate"),
    ("Home", "The whole set"),
    ("Ctrl+Z, Ctrl+Y", "Undo, redo"),
    ("A", "Autopilot; any key or click stops it"),
    ("I, Shift+I", "Double or halve the iteration limit"),
    ("M", "Go to the nearest minibrot"),
    ("P", "Preview the Julia set under the cursor"),
    ("J", "Enter that Julia set, or return"),
    ("O", "Show the orbit under the cursor"),
    ("C", "Compare devices and precisions"),
    ("R", "Relief"),
    ("Space", "Cycle the palette"),
    ("Ctrl+S, S", "Save as; save a PNG in the current folder"),
    ("B, K", "Bookmark this view; add it to the tour"),
    ("Ctrl+C, Ctrl+V", "Copy the location; paste one, or a path"),
    ("Ctrl+O", "Open a file; dropping one works too"),
    ("Tab, F11", "Hide the panel; full screen"),
    ("Esc", "Dismiss notices; leave the full screen"),
    ("F5", "Restart the graphics"),
    ("Q", "Quit"),
];

const POINTS_A_KEY: f64 = 40.0;
const DEGREES_A_KEY: f64 = 5.0;

/// Removes the keys that are commands. While the user types, only function keys are.
pub(in crate::explorer) fn take_key_commands(
    input: &mut RawInput,
    is_typing: bool,
) -> Vec<Command> {
    let scale = input
        .viewport()
        .native_pixels_per_point
        .map_or(1.0, f64::from);
    let works_while_typing = |command: &Command| {
        matches!(
            command,
            Command::Window(WindowCommand::FullScreen | WindowCommand::RestartGraphics)
        )
    };
    let mut commands = Vec::new();
    input.events.retain(|event| {
        let command = match *event {
            Event::Key {
                key,
                pressed: true,
                modifiers,
                ..
            } => of_key(key, modifiers, scale),
            Event::Copy => Some(Command::Window(WindowCommand::Copy)),
            _ => None,
        };
        let command = command.filter(|command| !is_typing || works_while_typing(command));
        let is_touch = matches!(
            event,
            Event::Key {
                pressed: true,
                repeat: false,
                ..
            } | Event::PointerButton { pressed: true, .. }
                | Event::MouseWheel { .. }
                | Event::Zoom(_)
                | Event::Paste(_)
        );
        // A held A must not switch the autopilot on and off.
        let command = command.filter(|command| is_touch || *command != Command::Autopilot);
        if is_touch && command != Some(Command::Autopilot) {
            commands.push(Command::Touched);
        }
        // Escape closes egui's menus and ends a drag too.
        let stays = matches!(command, None | Some(Command::Dismiss));
        commands.extend(command);
        stays
    });
    commands
}

fn of_key(key: Key, modifiers: Modifiers, scale: f64) -> Option<Command> {
    let pan = |right: f64, up: f64| {
        Command::Move(Motion::Pan(
            [right, up].map(|part| part * POINTS_A_KEY * scale),
        ))
    };
    let zoom = |notches: f64| {
        Command::Move(Motion::Glide {
            about: [0.0; 2],
            octaves: notches * OCTAVES_A_NOTCH,
        })
    };
    Some(match key {
        Key::Z if modifiers.command && !modifiers.shift => Command::Undo,
        Key::Z | Key::Y if modifiers.command => Command::Redo,
        Key::O if modifiers.command => Command::Window(WindowCommand::Open),
        Key::Backspace => Command::Undo,
        Key::S if modifiers.command => Command::Window(WindowCommand::SaveAs),
        Key::S => Command::Save,
        Key::Q => Command::Quit,
        _ if modifiers.command => return None,
        Key::ArrowLeft => pan(1.0, 0.0),
        Key::ArrowRight => pan(-1.0, 0.0),
        Key::ArrowUp => pan(0.0, -1.0),
        Key::ArrowDown => pan(0.0, 1.0),
        Key::Plus | Key::Equals | Key::PageUp => zoom(1.0),
        Key::Minus | Key::PageDown => zoom(-1.0),
        Key::OpenBracket => Command::Move(Motion::Turn(DEGREES_A_KEY)),
        Key::CloseBracket => Command::Move(Motion::Turn(-DEGREES_A_KEY)),
        Key::Home => Command::Home,
        Key::A => Command::Autopilot,
        Key::I if modifiers.shift => Command::ScaleLimit(0.5),
        Key::I => Command::ScaleLimit(2.0),
        Key::M => Command::Minibrot,
        Key::P => Command::Preview,
        Key::J => Command::Julia,
        Key::O => Command::Orbit,
        Key::C => Command::Compare,
        Key::R => Command::Relief,
        Key::Space => Command::Cycle,
        Key::B => Command::Bookmark(None),
        Key::K => Command::EditTour(TourEdit::Add),
        Key::Tab if !modifiers.alt => Command::Panel,
        Key::Questionmark | Key::F1 => Command::Help,
        Key::Escape => Command::Dismiss,
        Key::F11 => Command::Window(WindowCommand::FullScreen),
        Key::F5 => Command::Window(WindowCommand::RestartGraphics),
        _ => return None,
    })
}
