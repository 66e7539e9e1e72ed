//! What kernels are given and what they return, as plain data in memory.

mod bins;
mod detail;
mod long_counts;

pub(crate) use bins::{Binning, Plotting, Subjects};
pub(crate) use detail::Detail;
pub(crate) use long_counts::{EPOCH, LONG_MEMBER, split_count, whole_count};

use crate::scene::{MOST_SHORT_ITERATIONS, Precision};

/// The count of a point that is proven never to escape.
pub(crate) const MEMBER: u32 = 0;
/// A kernel's count for a point that reached the limit. Pictures show it as a member.
pub(crate) const UNDECIDED: u32 = u32::MAX;
/// Floats handed to `f32` code are held within ± this, so that their squares are finite.
pub(crate) const FAR: f64 = 1e15;

pub(crate) fn has_escaped(count: u32) -> bool {
    count != MEMBER && count != UNDECIDED
}

/// The question put to a kernel.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Task {
    pub precision: Precision,
    /// In the same units as the points of a direct kernel.
    pub julia: Option<[f64; 2]>,
    pub limit: u64,
    pub radius: f64,
    pub shortcuts: bool,
    pub detail: Detail,
    /// Direct kernels take derivatives per this length of the plane.
    pub unit: f64,
}

impl Task {
    /// The plain Mandelbrot count with every shortcut.
    pub fn counts(precision: Precision, limit: u64) -> Self {
        Self {
            precision,
            julia: None,
            limit,
            radius: 2.0,
            shortcuts: true,
            detail: Detail::COUNTS,
            unit: 1.0,
        }
    }

    pub fn has_epochs(&self) -> bool {
        self.limit > MOST_SHORT_ITERATIONS
    }

    pub fn wants_derivative(&self) -> bool {
        self.detail.distances
    }

    /// What each step adds to the derivative.
    pub fn derivative_step(&self) -> f64 {
        if self.julia.is_some() { 0.0 } else { self.unit }
    }
}

/// Pairs of coordinates. For a kernel: points of the plane in `f32` and `f64`, whole numbers of
/// the last place in fixed point, and differences from the reference in `deep` and `integer`.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Points {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
}

impl Points {
    pub fn len(&self) -> usize {
        self.x.len()
    }

    pub fn at(&self, index: usize) -> [f64; 2] {
        [self.x[index], self.y[index]]
    }

    pub fn iter(&self) -> impl Iterator<Item = [f64; 2]> {
        self.x.iter().zip(&self.y).map(|(&x, &y)| [x, y])
    }

    #[inline(always)]
    pub fn map_in_place(&mut self, change: impl Fn([f64; 2]) -> [f64; 2]) {
        for (x, y) in self.x.iter_mut().zip(&mut self.y) {
            [*x, *y] = change([*x, *y]);
        }
    }

    pub fn select(&self, indices: &[u32]) -> Self {
        Self {
            x: select(&self.x, indices),
            y: select(&self.y, indices),
        }
    }
}

impl FromIterator<[f64; 2]> for Points {
    fn from_iter<I: IntoIterator<Item = [f64; 2]>>(points: I) -> Self {
        let (x, y) = points.into_iter().map(|[x, y]| (x, y)).unzip();
        Self { x, y }
    }
}

/// A kernel's answer. The lists that the task's [`Detail`] does not need are empty.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Escapes {
    pub counts: Vec<u32>,
    pub epochs: Vec<u32>,
    /// The parts of z at the escape.
    pub z: [Vec<f32>; 2],
    /// The parts of its derivative.
    pub dz: [Vec<f32>; 2],
    /// The orbit's statistic, from a kernel that takes it.
    pub statistics: Vec<f32>,
}

impl Escapes {
    pub fn new(len: usize, task: &Task) -> Self {
        let parts = |is_wanted: bool| [(); 2].map(|()| vec![0.0; if is_wanted { len } else { 0 }]);
        Self {
            counts: vec![MEMBER; len],
            epochs: vec![0; if task.has_epochs() { len } else { 0 }],
            z: parts(task.detail.fractions),
            dz: parts(task.detail.distances),
            statistics: Vec::new(),
        }
    }

    #[inline]
    pub fn set_count(&mut self, index: usize, count: u64) {
        match self.epochs.get_mut(index) {
            Some(epoch) => (self.counts[index], *epoch) = split_count(count),
            None => self.counts[index] = count as u32,
        }
    }

    #[inline]
    pub fn set(&mut self, index: usize, count: u64, z: [f32; 2], dz: [f32; 2]) {
        self.set_count(index, count);
        for (parts, value) in [(&mut self.z, z), (&mut self.dz, dz)] {
            if !parts[0].is_empty() {
                [parts[0][index], parts[1][index]] = value;
            }
        }
    }
}

/// What is known about a list of samples. The lists that were not asked for are empty.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Field {
    pub counts: Vec<u32>,
    /// Under a long limit, the upper parts of the counts. [`Self::count`] joins the two.
    pub epochs: Vec<u32>,
    /// Count + fraction is continuous across the picture, and the same for every escape radius.
    pub fractions: Vec<f32>,
    /// The distance estimate in pixels, as a vector that points away from the set; y is up.
    /// A member has none, unless that is its measure.
    pub distances: Vec<[f32; 2]>,
    /// The statistic of an orbit that escaped, or the measure of a member's cycle, as the [`Detail`]
    /// names them. A member whose cycle is unknown has zero.
    pub measures: Vec<f32>,
}

/// Runs the same statement on each list of two fields.
macro_rules! each_list {
    ($target:expr, $source:expr, |$to:ident, $from:ident| $body:expr) => {{
        each_list!(@one $target.counts, $source.counts, $to, $from, $body);
        each_list!(@one $target.epochs, $source.epochs, $to, $from, $body);
        each_list!(@one $target.fractions, $source.fractions, $to, $from, $body);
        each_list!(@one $target.distances, $source.distances, $to, $from, $body);
    each_list!(@one $target.measures, $source.measures, $to, $from, $body);
    }};
    (@one $target:expr, $source:expr, $to:ident, $from:ident, $body:expr) => {
        let $to = &mut $target;
        let $from = &$source;
        if !$from.is_empty() {
            $body;
        }
    };
}

impl Field {
    pub fn members(len: usize, detail: Detail) -> Self {
        let len_if = |is_wanted: bool| if is_wanted { len } else { 0 };
        Self {
            counts: vec![MEMBER; len],
            epochs: Vec::new(),
            fractions: vec![0.0; len_if(detail.fractions)],
            distances: vec![[0.0; 2]; len_if(detail.distances)],
            measures: vec![0.0; len_if(detail.has_measures())],
        }
    }

    pub fn len(&self) -> usize {
        self.counts.len()
    }

    #[inline]
    pub fn count(&self, index: usize) -> u64 {
        whole_count(&self.counts, &self.epochs, index)
    }

    pub fn whole_counts(&self) -> Vec<u64> {
        (0..self.len()).map(|index| self.count(index)).collect()
    }

    pub fn counts_alone(&self) -> Self {
        Self {
            counts: self.counts.clone(),
            epochs: self.epochs.clone(),
            ..Self::default()
        }
    }

    /// Gives every sample an epoch, if this field or `other` has any.
    fn fill_epochs(&mut self, other: &Self) {
        if !self.epochs.is_empty() || !other.epochs.is_empty() {
            self.epochs.resize(self.len(), 0);
        }
    }

    /// The continuous count of a sample, or its plain count in a field without fractions.
    pub fn smooth(&self, index: usize) -> f64 {
        self.count(index) as f64
            + self
                .fractions
                .get(index)
                .map_or(0.0, |&fraction| f64::from(fraction))
    }

    pub fn append(&mut self, other: &Self) {
        self.fill_epochs(other);
        each_list!(self, other, |to, from| to.extend_from_slice(from));
        self.fill_epochs(other);
    }

    pub fn joined(parts: Vec<Self>) -> Self {
        let mut parts = parts.into_iter();
        let mut whole = parts.next().unwrap_or_default();
        parts.for_each(|part| whole.append(&part));
        whole
    }

    pub fn slice(&self, range: std::ops::Range<usize>) -> Self {
        let mut part = Self::default();
        each_list!(part, self, |to, from| to
            .extend_from_slice(&from[range.clone()]));
        part
    }

    pub fn select(&self, indices: &[u32]) -> Self {
        let mut part = Self::default();
        each_list!(part, self, |to, from| *to = select(from, indices));
        part
    }

    /// Writes the samples of `part` to the places that `indices` name.
    pub fn scatter(&mut self, indices: &[u32], part: &Self) {
        self.fill_epochs(part);
        if !self.epochs.is_empty() {
            indices
                .iter()
                .for_each(|&index| self.epochs[index as usize] = 0);
        }
        each_list!(
            self,
            part,
            |to, from| for (&index, &value) in indices.iter().zip(from) {
                to[index as usize] = value;
            }
        );
    }

    /// The mirror image about the horizontal, for a field of whole rows.
    pub fn mirrored(&self, width: usize) -> Self {
        let mut image = Self::default();
        each_list!(image, self, |to, from| *to = rows_reversed(from, width));
        image
            .distances
            .iter_mut()
            .for_each(|distance| distance[1] = 0.0 - distance[1]);
        image
    }
}

fn select<T: Copy>(values: &[T], indices: &[u32]) -> Vec<T> {
    indices
        .iter()
        .map(|&index| values[index as usize])
        .collect()
}

pub(crate) fn rows_reversed<T: Copy>(values: &[T], width: usize) -> Vec<T> {
    values.chunks(width).rev().collect::<Vec<_>>().concat()
}

/// The places where `keep` holds.
#[inline(always)]
pub(crate) fn indices_where(len: usize, keep: impl Fn(usize) -> bool) -> Vec<u32> {
    let mut indices = vec![0; len];
    let mut kept = 0;
    for index in 0..len {
        indices[kept] = index as u32;
        kept += usize::from(keep(index));
    }
    indices.truncate(kept);
    indices
}

/// The bits in each channel of a pixel. Sixteen are kept with their high byte first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Depth {
    #[default]
    Eight,
    Sixteen,
}

impl Depth {
    pub fn bits(self) -> u8 {
        match self {
            Self::Eight => 8,
            Self::Sixteen => 16,
        }
    }

    pub fn bytes_a_pixel(self) -> usize {
        3 * usize::from(self.bits() / 8)
    }
}

/// What a strip of an image holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Channels {
    pub color: Option<Depth>,
    /// Taken at the pixels' centres.
    pub field: Option<Detail>,
}

impl Channels {
    pub const COLOR: Self = Self {
        color: Some(Depth::Eight),
        field: None,
    };
    pub const COUNTS: Self = Self {
        color: None,
        field: Some(Detail::COUNTS),
    };
    /// Colours, and all of a sample but the measures that those do not need.
    pub const RAW: Self = Self {
        color: Some(Depth::Eight),
        field: Some(Detail::DISTANCE),
    };

    pub fn includes(self, other: Self) -> bool {
        other.color.is_none_or(|depth| self.color == Some(depth))
            && other
                .field
                .is_none_or(|wanted| self.field.is_some_and(|held| held.includes(wanted)))
    }
}

/// Whole rows of an image. What its [`Channels`] leave out is empty.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Strip {
    pub rgb: Vec<u8>,
    pub field: Field,
}

impl Strip {
    pub fn mirrored(&self, width: usize, depth: Depth) -> Self {
        Self {
            rgb: rows_reversed(&self.rgb, depth.bytes_a_pixel() * width),
            field: self.field.mirrored(width),
        }
    }

    pub fn append(&mut self, other: &Self) {
        self.rgb.extend_from_slice(&other.rgb);
        self.field.append(&other.field);
    }
}
