//! What the orbit-density kernels are given.

use crate::scene::{Size, named};

/// Which pixel holds a point.
#[derive(Debug, Clone)]
pub(crate) struct Binning {
    pub size: Size,
    /// Floats: bin = ⌊(z − `corner`) · `scale`⌋.
    pub corner: [f64; 2],
    pub scale: [f64; 2],
    /// Fixed point: the exact column of each x in [−2, 2), then the row of each y.
    pub table: Vec<i32>,
}

impl Binning {
    #[inline(always)]
    pub fn of_fixed(&self, [x, y]: [i32; 2]) -> Option<usize> {
        let two = self.table.len() as i32 / 4;
        self.index(
            self.table[(x + two) as usize],
            self.table[(y + 3 * two) as usize],
        )
    }

    #[inline(always)]
    pub fn of_float(&self, z: [f64; 2]) -> Option<usize> {
        let bin = |part: usize| ((z[part] - self.corner[part]) * self.scale[part]).floor() as i32;
        self.index(bin(0), bin(1))
    }

    #[inline(always)]
    fn index(&self, column: i32, row: i32) -> Option<usize> {
        let is_inside = (column as u32) < self.size.width && (row as u32) < self.size.height;
        is_inside.then(|| row as usize * self.size.width as usize + column as usize)
    }
}

named! {
    /// Whose orbits are plotted.
    Subjects {
        Members = "members",
        Escaping = "escaping",
    }
}

/// What to plot, and where.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plotting<'a> {
    pub binning: &'a Binning,
    pub subjects: Subjects,
    /// Plot the conjugate of every point too.
    pub is_mirrored: bool,
}
