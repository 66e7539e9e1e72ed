//! What keys and gestures mean.

use super::navigation::Motion;
use egui::{
    Event, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, RawInput, Rect, Response, Vec2,
};

/// For the list that `?` shows.
pub(super) const HELP: &[(&str, &str)] = &[
    ("Drag, arrow keys", "Pan"),
    ("Wheel, pinch, + and -", "Zoom"),
    ("Hold the right button", "Keep zooming in; with Shift, out"),
    ("Shift-drag, double-click", "Zoom to a box, or to a point"),
    ("Ctrl-drag, [ and ]", "Rotate"),
    ("Home", "The whole set"),
    ("Ctrl+Z, Ctrl+Y", "Undo, redo"),
    ("M", "Go to the nearest minibrot"),
    ("P", "Preview the Julia set under the cursor"),
    ("J", "Enter that Julia set, or return"),
    ("O", "Show the orbit under the cursor"),
    ("C", "Compare devices and precisions"),
    ("R", "Relief"),
    ("Space", "Cycle the palette"),
    ("S", "Save a PNG in the current folder"),
    ("B", "Bookmark this view"),
    ("Ctrl+C, Ctrl+V", "Copy the location; paste one, or a path"),
    ("Ctrl+O", "Open a file; dropping one works too"),
    ("Tab, F11", "Hide the panel; full screen"),
    ("F5", "Restart the graphics"),
    ("Q", "Quit"),
];

const OCTAVES_A_NOTCH: f64 = 0.5;
const OCTAVES_A_SECOND: f64 = 2.0;
/// A touchpad's scrolling, in points, that equals a notch of a wheel.
const POINTS_A_NOTCH: f64 = 50.0;
const POINTS_A_KEY: f64 = 40.0;
const DEGREES_A_KEY: f64 = 5.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Command {
    Move(Motion),
    Home,
    Undo,
    Redo,
    Minibrot,
    Preview,
    Julia,
    Orbit,
    Compare,
    Relief,
    Cycle,
    Save,
    Bookmark,
    Copy,
    Paste,
    Open,
    Panel,
    Help,
    Dismiss,
    FullScreen,
    RestartGraphics,
    Quit,
}

impl Command {
    /// Removes the keys that are commands. While the user types, only function keys are.
    pub fn take_from(input: &mut RawInput, is_typing: bool) -> Vec<Self> {
        let scale = input
            .viewport()
            .native_pixels_per_point
            .map_or(1.0, f64::from);
        let mut commands = Vec::new();
        input.events.retain(|event| {
            let command = match *event {
                Event::Key {
                    key,
                    pressed: true,
                    modifiers,
                    ..
                } => Self::of_key(key, modifiers, scale),
                Event::Copy => Some(Self::Copy),
                _ => None,
            };
            let command = command.filter(|command| {
                !is_typing || matches!(command, Self::FullScreen | Self::RestartGraphics)
            });
            commands.extend(command);
            // Escape closes egui's menus too.
            command.is_none_or(|command| command == Self::Dismiss)
        });
        commands
    }

    fn of_key(key: Key, modifiers: Modifiers, scale: f64) -> Option<Self> {
        let pan = |right: f64, up: f64| {
            Self::Move(Motion::Pan(
                [right, up].map(|part| part * POINTS_A_KEY * scale),
            ))
        };
        let zoom = |notches: f64| {
            Self::Move(Motion::Glide {
                about: [0.0; 2],
                octaves: notches * OCTAVES_A_NOTCH,
            })
        };
        Some(match key {
            Key::Z if modifiers.command && !modifiers.shift => Self::Undo,
            Key::Z | Key::Y if modifiers.command => Self::Redo,
            Key::O if modifiers.command => Self::Open,
            Key::Backspace => Self::Undo,
            Key::S => Self::Save,
            Key::Q => Self::Quit,
            _ if modifiers.command => return None,
            Key::ArrowLeft => pan(1.0, 0.0),
            Key::ArrowRight => pan(-1.0, 0.0),
            Key::ArrowUp => pan(0.0, -1.0),
            Key::ArrowDown => pan(0.0, 1.0),
            Key::Plus | Key::Equals | Key::PageUp => zoom(1.0),
            Key::Minus | Key::PageDown => zoom(-1.0),
            Key::OpenBracket => Self::Move(Motion::Turn(DEGREES_A_KEY)),
            Key::CloseBracket => Self::Move(Motion::Turn(-DEGREES_A_KEY)),
            Key::Home => Self::Home,
            Key::M => Self::Minibrot,
            Key::P => Self::Preview,
            Key::J => Self::Julia,
            Key::O => Self::Orbit,
            Key::C => Self::Compare,
            Key::R => Self::Relief,
            Key::Space => Self::Cycle,
            Key::B => Self::Bookmark,
            Key::Tab if !modifiers.alt => Self::Panel,
            Key::Questionmark | Key::F1 => Self::Help,
            Key::Escape => Self::Dismiss,
            Key::F11 => Self::FullScreen,
            Key::F5 => Self::RestartGraphics,
            _ => return None,
        })
    }
}

/// The part of the window that shows the picture. Its edges lie between pixels.
#[derive(Debug, Clone, Copy)]
pub(super) struct Canvas {
    pub rect: Rect,
    /// Pixels to a point.
    pub scale: f32,
}

impl Canvas {
    pub fn offset_of(&self, position: Pos2) -> [f64; 2] {
        self.pixels_of(position - self.rect.center())
    }

    pub fn position_of(&self, [right, up]: [f64; 2]) -> Pos2 {
        self.rect.center() + Vec2::new(right as f32, -up as f32) / self.scale
    }

    fn pixels_of(&self, points: Vec2) -> [f64; 2] {
        [points.x, -points.y].map(|part| f64::from(part * self.scale))
    }
}

/// A drag with the left button: what it does, and where it began or last was.
#[derive(Debug, Clone, Copy)]
enum Drag {
    Pan(Pos2),
    Turn(Pos2),
    Frame(Pos2, Pos2),
}

#[derive(Debug, Default)]
pub(super) struct Pointer {
    drag: Option<Drag>,
}

impl Pointer {
    /// The box that is being dragged out.
    pub fn frame(&self) -> Option<Rect> {
        if let Some(Drag::Frame(a, b)) = self.drag {
            Some(Rect::from_two_pos(a, b))
        } else {
            None
        }
    }

    pub fn cancel(&mut self) {
        self.drag = None;
    }

    /// This frame's gestures. Events are taken one by one, so a whole drag may fall within a slow frame.
    pub fn motions(
        &mut self,
        response: &Response,
        canvas: Canvas,
        divider: Option<Rect>,
        seconds: f64,
    ) -> Vec<Motion> {
        let (context, mut motions) = (&response.ctx, Vec::new());
        let is_on_picture = |position: Pos2| {
            canvas.rect.contains(position)
                && context
                    .layer_id_at(position)
                    .is_none_or(|layer| layer == response.layer_id)
        };
        let input = context.input(Clone::clone);
        let cursor = input
            .pointer
            .latest_pos()
            .filter(|&position| is_on_picture(position));
        let about = cursor.map(|position| canvas.offset_of(position));
        for event in &input.events {
            match (event, about) {
                (
                    &Event::PointerButton {
                        pos,
                        button: PointerButton::Primary,
                        pressed: true,
                        modifiers,
                    },
                    _,
                ) => {
                    let drag = match modifiers {
                        Modifiers { shift: true, .. } => Drag::Frame(pos, pos),
                        Modifiers { command: true, .. } => Drag::Turn(pos),
                        _ => Drag::Pan(pos),
                    };
                    self.drag = (is_on_picture(pos)
                        && divider.is_none_or(|rect| !rect.contains(pos)))
                    .then_some(drag);
                }
                (
                    Event::PointerButton {
                        button: PointerButton::Primary,
                        ..
                    },
                    _,
                ) => {
                    if let Some(frame) = self.frame().filter(|frame| frame.size().max_elem() > 4.0)
                    {
                        motions.push(Motion::Frame(
                            canvas.offset_of(frame.min),
                            canvas.offset_of(frame.max),
                        ));
                    }
                    self.drag = None;
                }
                (&Event::PointerMoved(to), _) => motions.extend(self.drag_to(to, canvas)),
                (&Event::MouseWheel { unit, delta, .. }, Some(about)) => {
                    let notches = f64::from(delta.y)
                        / if unit == MouseWheelUnit::Point {
                            POINTS_A_NOTCH
                        } else {
                            1.0
                        };
                    motions.push(Motion::Glide {
                        about,
                        octaves: notches * OCTAVES_A_NOTCH,
                    });
                }
                (&Event::Zoom(factor), Some(about)) if factor > 0.0 => {
                    motions.push(Motion::Zoom {
                        about,
                        octaves: factor.log2().into(),
                    });
                }
                (&Event::Rotate(radians), Some(_)) => {
                    motions.push(Motion::Turn((-radians.to_degrees()).into()))
                }
                _ => {}
            }
        }
        if let Some(touch) = input
            .multi_touch()
            .filter(|touch| is_on_picture(touch.start_pos))
        {
            self.drag = None;
            motions.push(Motion::Pan(canvas.pixels_of(touch.translation_delta)));
            motions.push(Motion::Zoom {
                about: canvas.offset_of(touch.center_pos),
                octaves: touch.zoom_delta.log2().into(),
            });
        }
        if let Some(about) = about {
            if response.double_clicked() {
                motions.push(Motion::Glide {
                    about,
                    octaves: 2.0 * OCTAVES_A_NOTCH,
                });
            }
            if input.pointer.secondary_down() || input.pointer.middle_down() {
                let direction = if input.modifiers.shift || input.pointer.middle_down() {
                    -1.0
                } else {
                    1.0
                };
                motions.push(Motion::Zoom {
                    about,
                    octaves: direction * OCTAVES_A_SECOND * seconds,
                });
                context.request_repaint();
            }
        }
        motions
    }

    fn drag_to(&mut self, to: Pos2, canvas: Canvas) -> Option<Motion> {
        let bearing =
            |position: Pos2| f64::from((position - canvas.rect.center()).angle().to_degrees());
        match self.drag.as_mut()? {
            Drag::Pan(last) => Some(Motion::Pan(
                canvas.pixels_of(to - std::mem::replace(last, to)),
            )),
            Drag::Turn(last) => Some(Motion::Turn(
                bearing(std::mem::replace(last, to)) - bearing(to),
            )),
            Drag::Frame(_, corner) => {
                *corner = to;
                None
            }
        }
    }
}
