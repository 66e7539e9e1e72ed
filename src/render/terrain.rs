//! Which point of the flat view shows at a place in a relief.

use super::Painter;
use crate::{
    color::{Landscape, heights},
    error::Result,
    field::Points,
    pipeline::{Backend, Row},
    scene::Size,
};

/// The samples along each side of the ground.
const SIDE: usize = 128;

/// A relief's heights on a coarse grid.
#[derive(Debug)]
pub(crate) struct Terrain {
    landscape: Landscape,
    heights: Vec<f32>,
}

/// The middle of cell `index` of the grid, along a side of this length.
fn place(index: usize, length: u32) -> f64 {
    (index as f64 + 0.5) / SIDE as f64 * f64::from(length)
}

impl Painter<'_> {
    /// `None` unless it paints a relief.
    pub fn terrain(&self) -> Result<Option<Terrain>> {
        let job = &self.plan.job;
        job.on_device(|processor| {
            job.run_on(
                processor,
                |gpu| self.terrain_on(gpu),
                |cpu| self.terrain_on(cpu),
            )
        })
    }

    fn terrain_on<B: Backend>(&self, backend: &B) -> Result<Option<Terrain>> {
        let Some((landscape, shading)) = self.landscape.zip(self.shading.as_ref()) else {
            return Ok(None);
        };
        let ground = landscape.ground();
        let column = |index: usize| {
            [
                place(index, ground.width) - f64::from(ground.width) / 2.0,
                0.0,
            ]
        };
        let row = |index: usize| {
            let [scale, up] = landscape.line_at(place(index, ground.height));
            Row {
                scale,
                shift: [0.0, up],
            }
        };
        let columns: Points = (0..SIDE).map(column).collect();
        let pattern = self
            .plan
            .view
            .scaled_rows(&columns, &(0..SIDE).map(row).collect::<Vec<_>>());
        let field =
            backend.take(self.sample(backend, pattern, self.color_detail.smooth_at_most())?)?;
        Ok(Some(Terrain {
            landscape,
            heights: heights(&field, &shading.tone),
        }))
    }
}

impl Terrain {
    /// The offset in the flat view of what shows at this offset in the relief, both in an image of `size`.
    pub fn under(&self, offset: [f64; 2], size: Size) -> [f64; 2] {
        let [width, height] = self.landscape.size.to_f64();
        let enlargement = f64::from(size.height) / height;
        let [right, up] = offset.map(|part| part / enlargement);
        let column = (((right / width + 0.5) * SIDE as f64) as usize).min(SIDE - 1);
        let wanted = height / 2.0 - up;
        let ground_and_screen = |row: usize| {
            let y = place(row, self.landscape.ground().height);
            [
                y,
                self.landscape.lifted(y, self.heights[row * SIDE + column]),
            ]
        };
        // The nearest ground that rises so high hides whatever lies behind it.
        let row = (0..SIDE - 1)
            .rfind(|&row| ground_and_screen(row)[1] <= wanted)
            .unwrap_or(0);
        let [[far, far_screen], [near, near_screen]] = [row, row + 1].map(ground_and_screen);
        let share = (wanted - far_screen) / (near_screen - far_screen).max(1e-6);
        let [scale, up] = self
            .landscape
            .line_at(far + share.clamp(-1.0, 1.0) * (near - far));
        [right * scale, up].map(|part| part * enlargement)
    }
}

#[cfg(test)]
mod tests {
    use crate::{
        Control,
        field::Channels,
        render::Job,
        testing::{cpu, scene},
    };

    #[test]
    fn what_is_painted_as_a_member_lies_over_one() {
        let relief = scene(
            "size 200x150 relief true relief-height 2 interior red palette grey iterations 200 center -0.6,0.2 zoom 1.8",
        );
        let renderer = cpu();
        let painter = Job::new(&renderer, &Control::new())
            .painter(&relief, Channels::COLOR)
            .unwrap();
        let terrain = painter.terrain().unwrap().unwrap();
        let viewport = relief.viewport();
        let mut wrong = 0;
        for (pixel, [red, green, _]) in (0..).zip(painter.whole().unwrap().rgb.as_chunks().0) {
            let offset = viewport
                .offset_at([pixel % 200, pixel / 200].map(|part: u32| f64::from(part) + 0.5));
            let [cr, ci] = viewport
                .point_at(terrain.under(offset, relief.size))
                .to_f64();
            let [x, y] = (0..200).fold([0.0, 0.0], |[x, y]: [f64; 2], _| {
                [x * x - y * y + cr, 2.0 * x * y + ci]
            });
            wrong += u32::from((x * x + y * y < 4.0) != (*red > 100 && *green < 30));
        }
        // Without the terrain, a fifth of them would be.
        assert!(wrong < 200 * 150 / 30, "{wrong}");
    }
}
