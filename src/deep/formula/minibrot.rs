//! Finds the copy of lowest period in a view of any formula, and the stretch that undoes its skew.

use super::{big_step, big_steps::BigReals, derivative};
use crate::{
    control::Control,
    deep::{
        Big,
        minibrot::{MOST_CANDIDATES, MOST_NEWTON_STEPS, Minibrot},
    },
    error::Result,
    formula::{Program, Tangents, WithTangents, apply},
    number::{Linear, Wide},
    scene::Point,
};
use dashu_int::IBig;

/// A view that is stretched by `factor` along the direction `degrees` of the plane shows a copy undistorted.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Skew {
    pub factor: f64,
    pub degrees: f64,
}

/// An orbit of the point c, with its derivatives.
struct Follower<'a> {
    program: &'a Program,
    c: &'a Big,
    n: u64,
    z: Big,
    by_start: Linear,
    by_point: Linear,
}

impl<'a> Follower<'a> {
    fn new(program: &'a Program, c: &'a Big) -> Self {
        Self {
            program,
            c,
            n: 1,
            z: c.clone(),
            by_start: Linear::IDENTITY,
            by_point: Linear::IDENTITY,
        }
    }

    fn step(&mut self) {
        let line = self.program.line_after(self.n);
        let mut folds = Vec::new();
        let value = self.z.to_wide();
        self.z = big_step(line, &self.z, self.c, &mut folds);
        let slope = derivative(line, value, &folds);
        self.by_start = slope.after(self.by_start);
        self.by_point = slope.after(self.by_point).plus(Linear::IDENTITY);
        self.n += 1;
    }

    /// To first order, how far away c has z = 0 here. An orbit repeats only if its lines do too.
    fn to_nucleus(&self) -> Option<Wide> {
        self.n
            .is_multiple_of(self.program.lines.len() as u64)
            .then(|| self.by_point.inverse().at(self.z.to_wide()))
    }
}

/// Looks up to period `limit` in the image of the unit disc under `area`, around `center`.
pub(crate) fn find_copy(
    program: &Program,
    center: &Point,
    area: Linear,
    limit: u64,
    control: &Control,
) -> Result<Option<(Minibrot, Skew)>> {
    let depth = (-area.least_gain().exponent).max(0) as usize;
    let c = Big::new(center, depth + 80);
    let radii_away = |vector: Wide| area.inverse().at(vector).abs().to_f64()[0];
    let mut orbit = Follower::new(program, &c);
    let mut candidates = 0;
    control.begin("period", limit);
    while orbit.n <= limit && candidates < MOST_CANDIDATES && orbit.z.to_wide().exponent <= 8 {
        if orbit
            .to_nucleus()
            .is_some_and(|vector| radii_away(vector) < 1.0)
        {
            let start = Big::new(center, 2 * depth + 96);
            if let Some(found) = refine(program, &start, orbit.n, &radii_away, control)? {
                return Ok(Some(found));
            }
            candidates += 1;
        }
        orbit.step();
        control.check()?;
        control.advance(1);
    }
    Ok(None)
}

/// Newton's method on z_period(c) = 0. `None` if it leaves the area or finds a shorter period.
fn refine(
    program: &Program,
    start: &Big,
    period: u64,
    radii_away: &dyn Fn(Wide) -> f64,
    control: &Control,
) -> Result<Option<(Minibrot, Skew)>> {
    let mut c = start.clone();
    for _ in 0..MOST_NEWTON_STEPS {
        let bits = c.bits();
        let Some(step) = newton_step(program, &c, period, control)? else {
            break;
        };
        c = c.minus(&step);
        let moved = radii_away(c.minus(&start.with_bits(bits)).to_wide());
        if moved > 8.0 {
            break;
        }
        if step.to_wide().exponent > 40 - bits as i64 {
            continue;
        }
        let Some((size, skew)) =
            measure_best_side(program, &c, period, control)?.filter(|_| moved < 2.0)
        else {
            break;
        };
        let finest = size / Wide::real(skew.factor);
        let needed = (-finest.exponent).max(0) as usize + 88;
        if needed > bits {
            c = c.with_bits(needed + 16);
            continue;
        }
        return Ok(Some((Minibrot::new(period, &c, size, finest), skew)));
    }
    Ok(None)
}

/// `None` if the orbit escapes, or its derivative cannot be undone.
fn newton_step(program: &Program, c: &Big, period: u64, control: &Control) -> Result<Option<Big>> {
    let bits = c.bits();
    let one = IBig::ONE << bits;
    let first = |part: usize| Tangents {
        value: c.parts()[part].clone(),
        by: [0, 1].map(|way| if way == part { one.clone() } else { IBig::ZERO }),
    };
    let mut z = [0, 1].map(first);
    control.begin("nucleus", period);
    for n in 1..period {
        if z.iter()
            .any(|part| Big::real_to_wide(&part.value, bits).exponent > 16)
        {
            return Ok(None);
        }
        z = apply(
            &mut WithTangents(&mut BigReals {
                bits,
                folds: &mut Vec::new(),
            }),
            program.line_after(n),
            z,
        );
        for (index, part) in z.iter_mut().enumerate() {
            part.value += c.parts()[index];
            part.by[index] += &one;
        }
        control.check()?;
        control.advance(1);
    }
    let [x, y] = &z;
    let determinant = &x.by[0] * &y.by[1] - &x.by[1] * &y.by[0];
    let numerators = [
        &x.value * &y.by[1] - &y.value * &x.by[1],
        &y.value * &x.by[0] - &x.value * &y.by[0],
    ];
    Ok((!determinant.is_zero())
        .then(|| Big::from_parts(numerators.map(|part| (part << bits) / &determinant), bits)))
}

/// A nucleus on the real axis may lie on a fold, with another skew on each side. The copy's body is on the
/// side with less.
fn measure_best_side(
    program: &Program,
    c: &Big,
    period: u64,
    control: &Control,
) -> Result<Option<(Wide, Skew)>> {
    const NOISE_BITS: usize = 24;
    let [re, im] = c.parts();
    let noise = IBig::ONE << NOISE_BITS;
    if *im > noise || *im < -&noise {
        return measure(program, c, period, control);
    }
    let [above, below] = [noise.clone(), -noise].map(|im| {
        measure(
            program,
            &Big::from_parts([re.clone(), im], c.bits()),
            period,
            control,
        )
    });
    Ok(above?
        .into_iter()
        .chain(below?)
        .min_by(|a, b| a.1.factor.total_cmp(&b.1.factor)))
}

/// The copy's size relative to the whole set, and its skew. `None` if its period is shorter.
fn measure(
    program: &Program,
    c: &Big,
    period: u64,
    control: &Control,
) -> Result<Option<(Wide, Skew)>> {
    let mut orbit = Follower::new(program, c);
    while orbit.n < period {
        if orbit
            .to_nucleus()
            .is_some_and(|vector| vector.exponent < 48 - c.bits() as i64)
        {
            return Ok(None);
        }
        orbit.step();
        control.check()?;
    }
    // A period is z ← A·(z^d + b·δc), where A only turns and scales. b's inverse undoes the skew.
    let unskewing = orbit.by_point.inverse().after(orbit.by_start);
    let degree = f64::from(program.lines[0].degree);
    let [most, least] = [unskewing.norm().log2(), unskewing.least_gain().log2()];
    let size =
        Wide::exp2((most + least) / 2.0 - orbit.by_start.norm().log2() * degree / (degree - 1.0));
    let axis = unskewing.turning * unskewing.mirroring;
    let skew = Skew {
        factor: libm::exp2(((most - least) / 2.0).min(100.0)),
        degrees: libm::atan2(axis.im, axis.re).to_degrees() / 2.0,
    };
    Ok(Some((size, skew)))
}
