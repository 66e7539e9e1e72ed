//! The gradient editor: changes to the palette's stops, with a history of their own.

use crate::{
    color::{Gradient, random_palette},
    error::{Result, bad_input},
    scene::{Palette, Rgb},
};

const HISTORY: usize = 256;

/// Stops are named by their place in the palette's order.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::explorer) enum Edit {
    Select(usize),
    /// A stop at this position, in the colour that is there now.
    Add(f64),
    /// These three change the selected stop.
    Move(f64),
    Recolor(Rgb),
    Delete,
    /// Ends a run of moves or of colours, which is undone as one.
    Release,
    Reverse,
    Random {
        seed: u64,
    },
    Undo,
}

#[derive(Debug, Default)]
pub(in crate::explorer) struct GradientEditor {
    selected: usize,
    past: Vec<(Palette, usize)>,
    is_in_a_run: bool,
}

impl GradientEditor {
    /// The palette may have been changed elsewhere.
    pub fn selected_in(&self, palette: &Palette) -> usize {
        self.selected.min(palette.stops().count() - 1)
    }

    pub fn can_undo(&self) -> bool {
        !self.past.is_empty()
    }

    /// The palette after the edit.
    pub fn apply(&mut self, edit: Edit, palette: &Palette) -> Result<Palette> {
        let selected = self.selected_in(palette);
        let was_in_a_run = std::mem::take(&mut self.is_in_a_run);
        let mut stops: Vec<(f64, Rgb)> = palette.stops().collect();
        let mut next = selected;
        match edit {
            Edit::Select(stop) => {
                self.selected = stop;
                return Ok(palette.clone());
            }
            Edit::Release => return Ok(palette.clone()),
            Edit::Undo => {
                let earlier;
                (earlier, self.selected) = self.past.pop().unwrap_or((palette.clone(), selected));
                return Ok(earlier);
            }
            Edit::Add(position) => {
                next = insert(&mut stops, position, Gradient::new(palette).at(position))
            }
            Edit::Move(position) => {
                let (_, color) = stops.remove(selected);
                next = insert(&mut stops, position, color);
            }
            Edit::Recolor(color) => stops[selected].1 = color,
            Edit::Delete if stops.len() == 1 => {
                return Err(bad_input!("a palette keeps at least one colour"));
            }
            Edit::Delete => drop(stops.remove(selected)),
            Edit::Reverse => {
                stops.reverse();
                stops
                    .iter_mut()
                    .for_each(|stop| stop.0 = short(1.0 - stop.0));
                next = stops.len() - 1 - selected;
            }
            Edit::Random { seed } => stops = random_palette(seed).stops().collect(),
        }
        let edited = Palette::from_placed(stops).map_err(|why| bad_input!("{why}"))?;
        self.is_in_a_run = matches!(edit, Edit::Move(_) | Edit::Recolor(_));
        if !(was_in_a_run && self.is_in_a_run) {
            self.past.push((palette.clone(), selected));
            self.past.drain(..self.past.len().saturating_sub(HISTORY));
        }
        self.selected = next;
        Ok(edited)
    }
}

/// Positions are written into scenes, so they keep few digits.
fn short(position: f64) -> f64 {
    (position.clamp(0.0, 1.0) * 1e4).round() / 1e4
}

/// Gives the new stop's place.
fn insert(stops: &mut Vec<(f64, Rgb)>, position: f64, color: Rgb) -> usize {
    let position = short(position);
    let place = stops.partition_point(|stop| stop.0 <= position);
    stops.insert(place, (position, color));
    place
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edits_change_the_stops_and_a_drag_is_undone_as_one() {
        let mut editor = GradientEditor::default();
        let mut palette: Palette = "grey".parse().unwrap();
        let red = Rgb([255, 0, 0]);
        let steps: [(&[Edit], &str); 4] = [
            (&[Edit::Add(0.25)], "#000000@0,#636363@0.25,#ffffff@0.5"),
            (
                &[Edit::Move(0.4), Edit::Move(0.9), Edit::Recolor(red)],
                "#000000@0,#ffffff@0.5,#ff0000@0.9",
            ),
            (&[Edit::Reverse], "#ff0000@0.1,#ffffff@0.5,#000000@1"),
            (&[Edit::Delete], "#ffffff@0.5,#000000@1"),
        ];
        let mut earlier = Vec::new();
        for (edits, expected) in steps {
            earlier.push(palette.clone());
            for &edit in edits {
                palette = editor.apply(edit, &palette).unwrap();
            }
            assert_eq!(palette.to_string(), expected);
        }
        for expected in earlier.into_iter().rev() {
            palette = editor.apply(Edit::Undo, &palette).unwrap();
            assert_eq!(palette, expected);
        }
        assert!(
            editor
                .apply(Edit::Delete, &"#123456".parse().unwrap())
                .is_err()
        );
    }

    #[test]
    fn random_palettes_differ_and_run_from_dark_to_light() {
        let palettes: Vec<Palette> = (0..50).map(random_palette).collect();
        for pair in palettes.windows(2) {
            let level = |position: f64| {
                Gradient::new(&pair[0])
                    .at(position)
                    .0
                    .map(u32::from)
                    .iter()
                    .sum::<u32>()
                    / 3
            };
            assert!(
                pair[0] != pair[1] && level(0.0) < 30 && level(0.5) > 220,
                "{}",
                pair[0]
            );
        }
    }
}
