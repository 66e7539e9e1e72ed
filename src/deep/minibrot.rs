//! Finds the minibrot of lowest period in a disc: its period, nucleus and size.

use super::Big;
use crate::{
    control::Control,
    error::Result,
    number::{Decimal, Wide},
    scene::Point,
};
use std::f64::consts::LOG10_2;

/// Periods tried before the search gives up.
pub(super) const MOST_CANDIDATES: usize = 24;
pub(super) const MOST_NEWTON_STEPS: usize = 64;

#[derive(Debug, Clone)]
pub(crate) struct Minibrot {
    pub period: u64,
    pub nucleus: Point,
    /// A zoom that shows all of it around its nucleus.
    pub zoom: Decimal,
}

impl Minibrot {
    /// For a copy of this `size` at `c`. Its nucleus gets the digits that a detail as small as `finest` needs.
    pub(super) fn new(period: u64, c: &Big, size: Wide, finest: Wide) -> Self {
        Self {
            period,
            nucleus: c.to_point((finest.log2() * LOG10_2).floor() as i64 - 12),
            zoom: Decimal::from_wide(Wide::real(0.9) / size, 4),
        }
    }
}

/// Looks within `radius` of `center`, up to period `limit`. A bulb is the answer only when no
/// minibrot is found.
pub(crate) fn find_minibrot(
    center: &Point,
    radius: Wide,
    limit: u64,
    control: &Control,
) -> Result<Option<Minibrot>> {
    let depth = (-radius.exponent).max(0) as usize;
    let c = Big::new(center, depth + 80);
    let mut z = c.clone();
    let mut derivative = Wide::ONE;
    let mut bulb = None;
    let mut candidates = 0;
    control.begin("period", limit);
    for period in 1..=limit {
        let value = z.to_wide();
        // The disc's image covers zero: to first order, it holds a nucleus of this period.
        if value.abs().is_below(derivative.abs() * radius) {
            match refine(
                Big::new(center, 2 * depth + 96),
                2 * depth + 96,
                period,
                radius,
                control,
            )? {
                Some((minibrot, Shape::Cardioid)) => return Ok(Some(minibrot)),
                Some((minibrot, Shape::Disc)) => bulb = bulb.or(Some(minibrot)),
                None => {}
            }
            candidates += 1;
        }
        if candidates == MOST_CANDIDATES || value.exponent > 8 {
            break;
        }
        derivative = value.times_exp2(1) * derivative + Wide::ONE;
        z = z.square_add(&c);
        control.check()?;
        control.advance(1);
    }
    Ok(bulb)
}

enum Shape {
    Cardioid,
    Disc,
}

/// Newton's method on z_period(c) = 0. `None` if it leaves the disc or finds a shorter period.
fn refine(
    start: Big,
    bits: usize,
    period: u64,
    radius: Wide,
    control: &Control,
) -> Result<Option<(Minibrot, Shape)>> {
    let mut c = start.clone();
    for _ in 0..MOST_NEWTON_STEPS {
        control.begin("nucleus", period);
        let mut z = c.clone();
        let mut derivative = Big::integer(1, bits);
        for _ in 1..period {
            if z.to_wide().exponent > 64 {
                return Ok(None);
            }
            derivative = derivative.derivative_step(&z);
            z = z.square_add(&c);
            control.check()?;
            control.advance(1);
        }
        let Some(step) = z.over(&derivative) else {
            return Ok(None);
        };
        c = c.minus(&step);
        let moved = c.minus(&start).to_wide().abs();
        if radius.times_exp2(3).is_below(moved) {
            return Ok(None);
        }
        if step.to_wide().exponent > 24 - bits as i64 {
            continue;
        }
        let Some((size, shape)) =
            measure(&c, bits, period, control)?.filter(|_| moved.is_below(radius.times_exp2(1)))
        else {
            return Ok(None);
        };
        let needed = (-size.exponent).max(0) as usize + 72;
        if needed > bits {
            return refine(
                c.with_bits(needed + 16),
                needed + 16,
                period,
                radius,
                control,
            );
        }
        return Ok(Some((Minibrot::new(period, &c, size, size), shape)));
    }
    Ok(None)
}

/// The component's size relative to the whole set, and its shape. `None` if its period is shorter.
fn measure(c: &Big, bits: usize, period: u64, control: &Control) -> Result<Option<(Wide, Shape)>> {
    // Derivatives of z by c and by z₁, the two second derivatives, and Σ 1/dz.
    let mut dc = Wide::ONE;
    let mut dz = Wide::ONE;
    let mut dcdc = Wide::ZERO;
    let mut dcdz = Wide::ZERO;
    let mut sum = Wide::ONE;
    let mut z = c.clone();
    for _ in 1..period {
        let value = z.to_wide();
        if (value / dc).exponent < 32 - bits as i64 {
            return Ok(None);
        }
        dcdc = (value * dcdc + dc * dc).times_exp2(1);
        dcdz = (value * dcdz + dc * dz).times_exp2(1);
        dc = (value * dc).times_exp2(1) + Wide::ONE;
        dz = (value * dz).times_exp2(1);
        sum = sum + Wide::ONE / dz;
        z = z.square_add(c);
        control.check()?;
    }
    // This is near 0 for a cardioid and near −1 for a disc.
    let roundness = (dcdc / dc.times_exp2(1) + dcdz / dz) / (dc * dz);
    let shape = if roundness.to_f64()[0] > -0.5 && roundness.abs().to_f64()[0] < 0.5 {
        Shape::Cardioid
    } else {
        Shape::Disc
    };
    Ok(Some(((Wide::ONE / (sum * dz * dz)).abs(), shape)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(center: &str, radius: Wide) -> Option<Minibrot> {
        find_minibrot(&center.parse().unwrap(), radius, 100_000, &Control::new()).unwrap()
    }

    #[test]
    fn finds_the_known_nuclei() {
        let airplane = find("-1.76,0.001", Wide::real(0.02)).unwrap();
        assert_eq!(airplane.period, 3);
        assert!((airplane.nucleus.to_f64()[0] + 1.754_877_666_246_693).abs() < 1e-13);
        assert!((40.0..55.0).contains(&airplane.zoom.to_f64()));
        assert_eq!(find("-0.157,1.032", Wide::real(0.01)).unwrap().period, 4);
        let seahorse = "-0.743643887037158704752191506114774,0.131825904205311970493132056385139";
        assert_eq!(find(seahorse, Wide::pow10(-25)).unwrap().period, 8007);
    }

    #[test]
    fn finds_one_beside_a_deep_misiurewicz_point() {
        let found = find("0,1", Wide::pow10(-400)).unwrap();
        assert!((1060..1070).contains(&found.period), "{}", found.period);
        assert!((795.0..805.0).contains(&(found.zoom.to_wide().log2() * LOG10_2)));
    }

    #[test]
    fn finds_none_in_empty_places() {
        assert!(find("1,1", Wide::real(0.01)).is_none());
        assert!(find("-0.3,0.1", Wide::real(1e-6)).is_none());
    }
}
