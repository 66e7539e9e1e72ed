//! Where samples lie, as a table of columns and a table of rows. A back end makes the coordinates.
//!
//! A pattern has a *position* for each pair of a row and a column, numbered row by row. A grid, a film's
//! rings and a relief's ground all have this form, and so does a plain list, with one row.
//! `shaders/pattern.wgsl` expands the same tables.

use crate::field::{FAR, Points};
use std::{ops::Range, sync::Arc};

/// A fixed-point pattern has this many bits below the last place.
pub(super) const SUBUNIT_BITS: u32 = 32;

/// Coordinates are those that a kernel starts from; see [`Points`].
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Pattern {
    /// point = column · row.scale + row.shift
    Float {
        columns: Arc<Points>,
        rows: Vec<Row>,
    },
    /// point = column + row, rounded halves away from zero. Integers make it the same on every device.
    Fixed {
        columns: Arc<[[i64; 2]]>,
        rows: Vec<[i64; 2]>,
        /// A point is held from minus this to one less than this.
        bound: i32,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Row {
    pub scale: f64,
    pub shift: [f64; 2],
}

impl Row {
    #[inline(always)]
    fn place(&self, part: usize, column: f64) -> f64 {
        (column * self.scale + self.shift[part]).clamp(-FAR, FAR)
    }
}

#[inline(always)]
fn rounded(sum: i64, bound: i32) -> f64 {
    let whole = (sum + (1 << (SUBUNIT_BITS - 1)) - i64::from(sum < 0)) >> SUBUNIT_BITS;
    f64::from((whole as i32).max(-bound).min(bound - 1))
}

impl Pattern {
    pub fn columns(&self) -> usize {
        match self {
            Self::Float { columns, .. } => columns.len(),
            Self::Fixed { columns, .. } => columns.len(),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Float { rows, .. } => self.columns() * rows.len(),
            Self::Fixed { rows, .. } => self.columns() * rows.len(),
        }
    }

    /// Inlined, so that it takes on the instruction set of its caller.
    #[inline(always)]
    pub fn points(&self, positions: Range<usize>) -> Points {
        let width = self.columns();
        let mut parts = [
            Vec::with_capacity(positions.len()),
            Vec::with_capacity(positions.len()),
        ];
        for row in positions.start / width.max(1)..positions.end.div_ceil(width.max(1)) {
            let across =
                positions.start.saturating_sub(row * width)..width.min(positions.end - row * width);
            for (part, values) in parts.iter_mut().enumerate() {
                let start = values.len();
                values.resize(start + across.len(), 0.0);
                let values = values[start..].iter_mut();
                match self {
                    Self::Float { columns, rows } => {
                        let row = rows[row];
                        for (value, &column) in
                            values.zip(&[&columns.x, &columns.y][part][across.clone()])
                        {
                            *value = row.place(part, column);
                        }
                    }
                    Self::Fixed {
                        columns,
                        rows,
                        bound,
                    } => {
                        let shift = rows[row][part];
                        for (value, column) in values.zip(&columns[across.clone()]) {
                            *value = rounded(column[part] + shift, *bound);
                        }
                    }
                }
            }
        }
        let [x, y] = parts;
        Points { x, y }
    }

    pub fn points_at(&self, positions: &[u32]) -> Points {
        let width = self.columns() as u32;
        let point = |&position: &u32| {
            let row = (position / width) as usize;
            let column = (position % width) as usize;
            match self {
                Self::Float { columns, rows } => [
                    rows[row].place(0, columns.x[column]),
                    rows[row].place(1, columns.y[column]),
                ],
                Self::Fixed {
                    columns,
                    rows,
                    bound,
                } => [0, 1].map(|part| rounded(columns[column][part] + rows[row][part], *bound)),
            }
        };
        positions.iter().map(point).collect()
    }
}
