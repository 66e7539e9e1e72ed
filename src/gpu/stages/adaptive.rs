//! Adaptive antialiasing, by `shaders/adaptive.wgsl`. The host reads only how many pixels are in doubt.

use super::{Colors, Selection};
use crate::{
    error::Result,
    gpu::{
        Session,
        layout::Refining,
        pool::Buffer,
        shaders::{Kernel, Shader},
    },
    pipeline::adaptive::{Refine, SIDE, most_scatter, samples_of_set},
};

/// The size of the shader's `Estimate`.
const ESTIMATE_BYTES: usize = 32;

pub(crate) struct Estimates {
    colors: Colors,
    width: u32,
    /// Before the first pass, the rows to start on. After it, the estimates of the pixels in doubt.
    listed: Buffer,
    /// The pixels for the next pass.
    items: usize,
    positions: Option<Selection>,
}

/// The first finds detail among the pixels' centres, and the others refine it.
pub(super) fn kernel(is_first: bool) -> Kernel {
    Kernel::new(Shader::Adaptive).with("IS_FIRST", is_first)
}

impl Session<'_> {
    /// Takes in the colours of `set`, or else the centres.
    fn refine_by(&self, estimates: &mut Estimates, set: Option<u32>, found: &Colors) -> Result<()> {
        let next_set = set.map_or(0, |set| set + 1);
        let mut next = [0; SIDE as usize];
        let mut next_length = 0;
        for [across, down] in samples_of_set(next_set) {
            next[next_length] = down * SIDE * estimates.width + across;
            next_length += 1;
        }
        let [next_samples @ .., fifth_sample] = next;
        let samples = (SIDE * next_set).max(1);
        let job = self.uniform(&Refining {
            next_samples,
            fifth_sample,
            next_length: next_length as u32,
            items: estimates.items as u32,
            width: estimates.width,
            set_length: set.map_or(0, |set| samples_of_set(set).count() as u32),
            samples,
            most_scatter: most_scatter(samples),
            padding: 0,
        })?;
        let in_doubt = self.zeroed(4)?;
        let kept = self.storage(estimates.items * ESTIMATE_BYTES)?;
        let positions = self.storage(4 * estimates.items * next_length)?;
        let buffers = [
            &job,
            &*self.srgb_table()?,
            &found.buffer,
            &estimates.listed,
            &estimates.colors.buffer,
            &in_doubt,
            &kept,
            &positions,
        ];
        self.pass(&kernel(set.is_none()), &buffers, estimates.items)?;

        estimates.items = if next_set < SIDE {
            self.read_value::<u32>(&in_doubt)? as usize
        } else {
            0
        };
        estimates.listed = kept;
        estimates.positions = (estimates.items > 0).then_some(Selection {
            buffer: positions,
            len: estimates.items * next_length,
        });
        Ok(())
    }
}

impl Refine for Session<'_> {
    type Estimates = Estimates;

    fn find_detail(&self, centers: &Colors, width: u32, rows: &[u32]) -> Result<Estimates> {
        let items = width as usize * rows.len();
        let mut estimates = Estimates {
            colors: self.colors(items)?,
            width,
            listed: self.store(rows)?,
            items,
            positions: None,
        };
        self.refine_by(&mut estimates, None, centers)?;
        Ok(estimates)
    }

    fn next_samples(&self, estimates: &Estimates, _: u32) -> Result<Option<Selection>> {
        Ok(estimates.positions.clone())
    }

    fn refine(&self, estimates: &mut Estimates, set: u32, colors: &Colors) -> Result<()> {
        self.refine_by(estimates, Some(set), colors)
    }

    fn into_colors(estimates: Estimates) -> Colors {
        estimates.colors
    }
}
