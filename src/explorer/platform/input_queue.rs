//! Deals input out over frames, so that a slow frame cannot change what it means.
//!
//! egui moves the focus once in a frame, and whether a key is text or a command depends on the focus. So a
//! frame's events end wherever the focus may move, and the rest wait for the next. It also sees only where
//! the pointer ends a frame, so the press, the motion and the release of a drag each get their own.

use egui::{Event, Key};
use std::collections::VecDeque;

#[derive(Debug, Default)]
pub(super) struct InputQueue {
    waiting: VecDeque<Event>,
    /// The last frame may have moved the focus, which can take until the end of this one.
    is_settling: bool,
}

fn is_typed(event: &Event) -> bool {
    matches!(
        event,
        Event::Key { pressed: true, .. }
            | Event::Text(_)
            | Event::Paste(_)
            | Event::Copy
            | Event::Cut
    )
}

/// Whether nothing else may happen in the event's frame after it.
fn ends_frame(event: &Event) -> bool {
    matches!(
        event,
        // The scene is copied after all of a frame's keys.
        Event::Copy
            | Event::PointerButton { .. }
            | Event::Key {
                key: Key::Tab | Key::Enter | Key::Escape,
                pressed: true,
                ..
            }
    )
}

impl InputQueue {
    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// The events for this frame, out of those that wait and the `new` ones.
    pub fn deal(&mut self, new: Vec<Event>) -> Vec<Event> {
        self.waiting.extend(new);
        let was_settling = std::mem::take(&mut self.is_settling);
        let mut dealt: Vec<Event> = Vec::new();
        while let Some(event) = self.waiting.front() {
            let has_typed = dealt.iter().any(is_typed);
            let must_wait = match event {
                // A field takes a frame's keys only after the frame's Tab or Enter has moved the focus.
                _ if is_typed(event) => was_settling || ends_frame(event) && has_typed,
                // A press finds the widgets where the last frame drew them.
                Event::PointerButton { pressed: true, .. } => was_settling || has_typed,
                Event::PointerButton { .. } => dealt
                    .iter()
                    .any(|event| matches!(event, Event::PointerMoved(_))),
                _ => false,
            };
            if must_wait {
                break;
            }
            self.is_settling = ends_frame(event);
            dealt.extend(self.waiting.pop_front());
            if self.is_settling {
                break;
            }
        }
        dealt
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn typing_waits_for_the_focus_and_nothing_is_lost() {
        let click = |pressed| Event::PointerButton {
            pos: egui::Pos2::ZERO,
            button: egui::PointerButton::Primary,
            pressed,
            modifiers: Default::default(),
        };
        let tab = Event::Key {
            key: Key::Tab,
            physical_key: None,
            pressed: true,
            repeat: false,
            modifiers: Default::default(),
        };
        let text = |text: &str| Event::Text(text.into());
        let events = vec![
            click(true),
            click(false),
            text("1"),
            text("2"),
            tab,
            text("3"),
            click(true),
            Event::PointerMoved(egui::Pos2::ZERO),
            click(false),
        ];
        let mut queue = InputQueue::default();
        let mut frames = vec![queue.deal(events.clone())];
        while !queue.is_empty() {
            frames.push(queue.deal(Vec::new()));
        }
        assert_eq!(
            frames.iter().map(Vec::len).collect::<Vec<_>>(),
            [1, 1, 0, 2, 1, 0, 1, 1, 1, 1]
        );
        assert_eq!(frames.concat(), events);
    }
}
