//! What is known of the view: a sample for every pixel, and how near the pixel it was taken.

use super::{
    mapping::Mapping,
    store::{Filling, Store},
};
use crate::{
    error::Result,
    field::{Detail, Field, MEMBER, Points, indices_where},
    render::nearest_pixels,
    scene::{Precision, Viewport},
};
use rayon::prelude::*;

/// Blur is the width of the patch that a sample stands for, in quarters of a pixel.
const A_PIXEL: u8 = 4;
/// The sample was taken at the pixel's centre.
const EXACT: u8 = 0;
/// A member under a lower limit. It is sampled again from a stride of 8 on.
const UNDECIDED: u8 = 8 * A_PIXEL + 1;
const UNKNOWN: u8 = u8::MAX;
/// The side of the tiles in which a sweep spreads out, and its coarsest stride.
const TILE: usize = 32;

pub(super) struct SampleCache {
    pub viewport: Viewport,
    pub store: Store,
    pub detail: Detail,
    blur: Vec<u8>,
    /// What the exact samples were iterated with.
    arithmetic: Option<(u64, Precision)>,
    /// Its unknown pixels hold copies of another view's edge, and not members.
    has_moved: bool,
}

/// A walk through the blurred pixels: coarse to fine, and at each stride outwards from a focus.
pub(super) struct Sweep {
    tiles: Vec<[usize; 2]>,
    stride: usize,
    next: usize,
}

/// Pixels to sample, each of which stands for a square `stride` wide.
pub(super) struct Batch {
    pub pixels: Vec<u32>,
    stride: usize,
}

impl SampleCache {
    pub fn blank(viewport: Viewport, store: Store, detail: Detail) -> Self {
        Self {
            blur: vec![UNKNOWN; viewport.size.area() as usize],
            viewport,
            store,
            detail,
            arithmetic: None,
            has_moved: false,
        }
    }

    fn sides(&self) -> [usize; 2] {
        [
            self.viewport.size.width as usize,
            self.viewport.size.height as usize,
        ]
    }

    /// Gives it another view of the same size, if it has no sample that would have to be moved there.
    pub fn relabel(&mut self, viewport: &Viewport) -> bool {
        let is_free = !self.has_moved
            && self.viewport.size == viewport.size
            && self.blur.iter().all(|&blur| blur == UNKNOWN);
        if is_free {
            self.viewport = viewport.clone();
        }
        is_free
    }

    /// This cache as seen from a neighbouring view. With `keeps_exact`, a pan by whole pixels
    /// leaves only the uncovered strip to do.
    pub fn moved_to(&self, viewport: &Viewport, keeps_exact: bool) -> Result<Option<Self>> {
        let mapping =
            Mapping::between(viewport, &self.viewport).filter(|_| self.store.holds(viewport.size));
        let Some(mapping) = mapping else {
            return Ok(None);
        };
        let is_exact = keeps_exact && mapping.is_whole_shift();
        let scale = mapping.magnification() as f32;
        // Taking the nearest sample moves it a little each time.
        let blurred: [u8; 256] = std::array::from_fn(|blur| match blur as u8 {
            blur if is_exact || blur == UNKNOWN => blur,
            blur => {
                ((f32::from(blur.max(A_PIXEL)) * scale + 1.5) as u8).clamp(A_PIXEL, UNKNOWN - 1)
            }
        });
        let [old_width, old_height] = self.sides();
        let width = viewport.size.width as usize;
        let mut sources = vec![0_u32; viewport.size.area() as usize];
        let mut blur = vec![UNKNOWN; sources.len()];
        sources
            .par_chunks_mut(width)
            .zip(blur.par_chunks_mut(width))
            .enumerate()
            .for_each(|(y, (sources, blur))| {
                for (x, (source, blur)) in sources.iter_mut().zip(blur).enumerate() {
                    let [across, down] = mapping.apply([x as f64 + 0.5, y as f64 + 0.5]);
                    let column = across as i32;
                    let row = down as i32;
                    let held = (
                        column.clamp(0, old_width as i32 - 1),
                        row.clamp(0, old_height as i32 - 1),
                    );
                    *source = held.1 as u32 * old_width as u32 + held.0 as u32;
                    if held == (column, row) && across >= 0.0 && down >= 0.0 {
                        *blur = blurred[usize::from(self.blur[*source as usize])];
                    }
                }
            });
        let store = self.store.gather(&sources, scale)?;
        Ok(Some(Self {
            viewport: viewport.clone(),
            store,
            detail: self.detail,
            blur,
            arithmetic: self.arithmetic,
            has_moved: true,
        }))
    }

    /// Readies the cache for samples of this limit and precision. Only those that they can change are redone.
    pub fn adopt(&mut self, limit: u64, precision: Precision) -> Result<()> {
        let new = (limit, precision);
        let Some((old_limit, old_precision)) = self.arithmetic.filter(|&old| old != new) else {
            self.arithmetic = Some(new);
            return Ok(());
        };
        // A member that a lower limit makes has yet to be measured.
        let are_all_stale =
            precision != old_precision || limit < old_limit && self.detail.cycle.is_some();
        if are_all_stale {
            self.blur
                .iter_mut()
                .for_each(|blur| *blur = A_PIXEL.max(*blur));
        }
        // A GPU's shader applies a lower limit itself.
        if let Store::Memory(field) = &mut self.store {
            for index in indices_where(field.len(), |index| field.count(index) > limit) {
                field.counts[index as usize] = MEMBER;
            }
        }
        if limit > old_limit {
            let all: Vec<u32> = (0..self.blur.len() as u32).collect();
            for (blur, count) in self.blur.iter_mut().zip(self.store.read(&all)?.counts) {
                *blur = if count == MEMBER {
                    UNDECIDED.max(*blur)
                } else {
                    *blur
                };
            }
        }
        self.arithmetic = Some(new);
        Ok(())
    }

    /// How many pixels wide its coarsest samples are.
    pub fn blur(&self) -> f64 {
        let most = self.blur.iter().fold(A_PIXEL, |most, &blur| most.max(blur));
        f64::from(most) / f64::from(A_PIXEL)
    }

    /// Copies of an edge would show as stripes.
    pub fn is_fit_to_show(&self) -> bool {
        !(self.has_moved && self.blur.contains(&UNKNOWN))
    }

    /// The share of the pixels that have their own sample.
    pub fn sharpness(&self) -> f64 {
        self.blur
            .iter()
            .map(|&blur| u32::from(blur == EXACT))
            .sum::<u32>() as f64
            / self.blur.len() as f64
    }

    pub fn sweep_from(&self, focus: [f64; 2]) -> Sweep {
        let [width, height] = self.sides();
        let mut tiles: Vec<[usize; 2]> = (0..height)
            .step_by(TILE)
            .flat_map(|y| (0..width).step_by(TILE).map(move |x| [x, y]))
            .collect();
        tiles.sort_by_cached_key(|&[x, y]| {
            let [right, up] = self
                .viewport
                .offset_at([x, y].map(|corner| (corner + TILE / 2) as f64));
            ((right - focus[0]).powi(2) + (up - focus[1]).powi(2)) as u64
        });
        Sweep {
            tiles,
            stride: TILE,
            next: 0,
        }
    }

    /// About `most` of the pixels that need a sample next; `None` when all have one.
    pub fn next_batch(&self, sweep: &mut Sweep, most: usize) -> Option<Batch> {
        let [width, height] = self.sides();
        while sweep.stride > 0 {
            let stride = sweep.stride;
            let mut pixels = Vec::new();
            let tolerated = if stride == 1 {
                EXACT
            } else {
                stride as u8 * A_PIXEL
            };
            while let Some(&[left, top]) =
                sweep.tiles.get(sweep.next).filter(|_| pixels.len() < most)
            {
                let first = pixels.len();
                for y in (top..height.min(top + TILE)).step_by(stride) {
                    let row =
                        (y * width + left..y * width + width.min(left + TILE)).step_by(stride);
                    pixels.extend(
                        row.filter(|&index| self.blur[index] > tolerated)
                            .map(|index| index as u32),
                    );
                }
                // A tile that the old view covers only in part is given a sample for the rest at once.
                if stride == TILE && pixels.len() == first {
                    let mut rows = (top..height.min(top + TILE)).map(|y| y * width + left);
                    let unknown = rows.find_map(|start| {
                        let row = &self.blur[start..][..TILE.min(width - left)];
                        Some(start + row.iter().position(|&blur| blur == UNKNOWN)?)
                    });
                    pixels.extend(unknown.map(|index| index as u32));
                }
                sweep.next += 1;
            }
            if sweep.next == sweep.tiles.len() {
                sweep.stride = stride / 2;
                sweep.next = 0;
            }
            if !pixels.is_empty() {
                return Some(Batch { pixels, stride });
            }
        }
        None
    }

    /// Has `sample` fill the batch's pixels, and the blurrier pixels of their squares.
    pub fn take(
        &mut self,
        batch: &Batch,
        sample: impl FnOnce(&mut Store, Filling<'_>) -> Result<()>,
    ) -> Result<()> {
        let [width, height] = self.sides();
        let stride = batch.stride;
        let blur = batch.stride as u8 * A_PIXEL;
        let mut targets = batch.pixels.clone();
        let mut sources = (0..batch.pixels.len() as u32).collect::<Vec<_>>();
        for (source, &pixel) in (0..).zip(&batch.pixels).filter(|_| stride > 1) {
            let left = pixel as usize % width / stride * stride;
            let top = pixel as usize / width / stride * stride;
            for y in top..height.min(top + stride) {
                let row = y * width + left..y * width + width.min(left + stride);
                targets.extend(
                    row.filter(|&index| self.blur[index] > blur && index != pixel as usize)
                        .map(|index| index as u32),
                );
            }
            sources.resize(targets.len(), source);
        }
        sample(
            &mut self.store,
            Filling {
                pixels: &batch.pixels,
                targets: &targets,
                sources: &sources,
            },
        )?;
        targets
            .iter()
            .for_each(|&index| self.blur[index as usize] = blur);
        batch
            .pixels
            .iter()
            .for_each(|&index| self.blur[index as usize] = EXACT);
        Ok(())
    }

    /// The samples nearest to these offsets.
    pub fn near(&self, offsets: &Points) -> Result<Field> {
        self.store
            .read(&nearest_pixels(self.viewport.size, offsets))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explorer::model::{Motion, Navigator};
    use crate::scene::Scene;

    /// Sweeps with the pixel's number + 1 for its count, and gives the pixels in the order taken.
    fn complete(cache: &mut SampleCache, focus: [f64; 2]) -> Vec<u32> {
        let mut sweep = cache.sweep_from(focus);
        let mut taken = Vec::new();
        while let Some(batch) = cache.next_batch(&mut sweep, 50) {
            let sample = |store: &mut Store,
                          Filling {
                              targets, sources, ..
                          }: Filling<'_>| {
                let Store::Memory(field) = store else {
                    unreachable!()
                };
                let samples = Field {
                    counts: batch.pixels.iter().map(|i| i + 1).collect(),
                    ..Field::default()
                };
                field.scatter(targets, &samples.select(sources));
                Ok(())
            };
            cache.take(&batch, sample).unwrap();
            taken.extend(batch.pixels);
        }
        assert_eq!(cache.sharpness(), 1.0);
        taken
    }

    fn start() -> (Navigator, SampleCache) {
        let navigator = Navigator::new(
            Scene::new()
                .with("size", "101x70")
                .unwrap()
                .with("zoom", "1e90")
                .unwrap(),
        );
        let cache = SampleCache::blank(
            navigator.scene().viewport(),
            Store::Memory(Field::members(101 * 70, Detail::COUNTS)),
            Detail::COUNTS,
        );
        (navigator, cache)
    }

    #[test]
    fn a_sweep_starts_coarse_at_the_focus_and_takes_each_pixel_once() {
        let (_, mut cache) = start();
        let taken = complete(&mut cache, [30.0, -13.0]);
        assert_eq!(taken[0], 32 * 101 + 64);
        assert!(
            taken[..12]
                .iter()
                .all(|index| index % 101 % 32 == 0 && index / 101 % 32 == 0)
        );
        assert_eq!(taken.len(), 101 * 70);
        assert_eq!(
            cache.store.counts().counts,
            (1..=101 * 70).collect::<Vec<_>>()
        );
    }

    #[test]
    fn a_pan_leaves_only_the_uncovered_strip_to_do_and_a_zoom_everything() {
        let (mut navigator, mut cache) = start();
        complete(&mut cache, [0.0; 2]);
        navigator.apply(Motion::Pan([7.0, 0.0]));
        let mut moved = cache
            .moved_to(&navigator.scene().viewport(), true)
            .unwrap()
            .unwrap();
        assert_eq!(complete(&mut moved, [0.0; 2]).len(), 7 * 70);
        assert_eq!(
            moved.store.counts().counts[7..101],
            cache.store.counts().counts[..94]
        );
        navigator.apply(Motion::Zoom {
            about: [0.0; 2],
            octaves: 0.01,
        });
        let mut zoomed = moved
            .moved_to(&navigator.scene().viewport(), true)
            .unwrap()
            .unwrap();
        assert_eq!(complete(&mut zoomed, [0.0; 2]).len(), 101 * 70);
    }

    #[test]
    fn a_wider_view_is_not_shown_until_its_first_samples_have_covered_the_stripes() {
        let (mut navigator, mut cache) = start();
        complete(&mut cache, [0.0; 2]);
        navigator.apply(Motion::Zoom {
            about: [0.0; 2],
            octaves: -0.3,
        });
        let mut wider = cache
            .moved_to(&navigator.scene().viewport(), true)
            .unwrap()
            .unwrap();
        assert!(!wider.is_fit_to_show());
        let batch = wider
            .next_batch(&mut wider.sweep_from([0.0; 2]), 50)
            .unwrap();
        wider.take(&batch, |_, _| Ok(())).unwrap();
        assert!(wider.is_fit_to_show() && batch.pixels.len() <= 12);
    }

    #[test]
    fn a_higher_limit_redoes_only_the_members() {
        let (_, mut cache) = start();
        cache.adopt(8000, Precision::Deep).unwrap();
        complete(&mut cache, [0.0; 2]);
        cache.adopt(7000, Precision::Deep).unwrap();
        assert_eq!(cache.sharpness(), 1.0);
        cache.adopt(9000, Precision::Deep).unwrap();
        assert_eq!(complete(&mut cache, [0.0; 2]).len(), 70);
    }
}
