//! What gestures on the picture mean.

use crate::explorer::model::Motion;
use egui::{Event, Key, Modifiers, MouseWheelUnit, PointerButton, Pos2, Rect, Response, Vec2};

pub(super) const OCTAVES_A_NOTCH: f64 = 0.5;
const OCTAVES_A_SECOND: f64 = 2.0;
/// A touchpad's scrolling, in points, that equals a notch of a wheel.
const POINTS_A_NOTCH: f64 = 50.0;

/// The part of the window that shows the picture. Its edges lie between pixels.
#[derive(Debug, Clone, Copy)]
pub(in crate::explorer) struct Canvas {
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

    /// This frame's gestures. Events are taken one by one, so a whole drag may fall within a slow frame.
    pub fn motions(
        &mut self,
        response: &Response,
        canvas: Canvas,
        divider: Option<Rect>,
        seconds: f64,
    ) -> Vec<Motion> {
        let context = &response.ctx;
        let mut motions = Vec::new();
        let is_on_picture = |position: Pos2| {
            canvas.rect.contains(position)
                && context
                    .layer_id_at(position)
                    .is_none_or(|layer| layer == response.layer_id)
        };
        let input = context.input(Clone::clone);
        self.drag.take_if(|_| input.key_pressed(Key::Escape));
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
