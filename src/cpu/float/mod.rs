//! Direct iteration in `f32` and `f64`. `shaders/float.wgsl` does the same on a GPU.
//!
//! Points take a few tested steps. The survivors then run blocks of untested steps, and a point
//! found outside after a block is put back to the block's start. A last tested run gives those
//! their exact counts.
//!
//! Neighbours mostly escape together, so at first the blocks run in place, on the slots that
//! still have a survivor. Once too many of their lanes idle, the survivors are packed.

mod chunk;
mod step;

use super::lanes::{LaneSet, set_bits};
use crate::{
    control::Control,
    error::Result,
    field::{Escapes, MEMBER, Points, Task, UNDECIDED},
};
use chunk::{Chunk, GROUP, splat};
use fearless_simd::prelude::*;
pub(super) use step::Float;
use step::{
    CI, CR, DY, MOST_TALLY, SAVED_X, SAVED_Y, Slot, State, TALLY, X, Y, get, is_inside, select,
    set, step, unrolled,
};

/// Points worked on together: enough to fill the lanes, few enough to stay in cache.
const CHUNK: usize = 5120;
/// Most points of a wide view escape within this many steps.
const FIRST_STEPS: u32 = 10;
/// The longest tested run between two looks at the limit.
const LONGEST_RUN: u32 = 1024;
/// Untested steps in one trip of the loop.
const UNROLL: u32 = 4;
/// Packing pays once a block wastes this many steps for each running point.
const IDLE_STEPS: usize = 6;

#[inline(always)]
pub(super) fn without_derivative<S: Simd, T: Float>(
    simd: S,
    task: &Task,
    points: &Points,
    control: &Control,
) -> Result<Escapes> {
    const VECTORS: usize = TALLY + 1;
    const INTERLEAVED: usize = 6;
    iterate::<S, T, VECTORS, INTERLEAVED>(simd, task, points, control)
}

#[inline(always)]
pub(super) fn with_derivative<S: Simd, T: Float>(
    simd: S,
    task: &Task,
    points: &Points,
    control: &Control,
) -> Result<Escapes> {
    const VECTORS: usize = DY + 1;
    // A derivative doubles the registers that a slot takes.
    const INTERLEAVED: usize = 3;
    iterate::<S, T, VECTORS, INTERLEAVED>(simd, task, points, control)
}

/// `C`: the vectors in a slot. `N`: slots interleaved to hide the latency of a step.
#[inline(always)]
fn iterate<S: Simd, T: Float, const C: usize, const N: usize>(
    simd: S,
    task: &Task,
    points: &Points,
    control: &Control,
) -> Result<Escapes> {
    let mut escapes = Escapes::new(points.len(), task);
    let size = points
        .len()
        .div_ceil(points.len().div_ceil(CHUNK).max(1))
        .max(1);
    let mut chunk = Chunk::<S, T, C>::new(simd, task);
    let mut unfinished = Vec::new();
    let mut live = Vec::new();
    for range in (0..points.len())
        .step_by(size)
        .map(|first| first..points.len().min(first + size))
    {
        chunk.fill(task, points, range.clone());
        for first in (0..chunk.slots.len() - 1).step_by(GROUP) {
            if chunk.tested_run(first, FIRST_STEPS) {
                unfinished.push(first);
                for place in first..first + GROUP {
                    let running = chunk.enlist(place);
                    if running != 0 {
                        live.push((place, running));
                    }
                }
            }
        }
        let mut clock = Clock {
            n: u64::from(FIRST_STEPS) + 1,
            saved_at: 0,
            steps: 0,
        };
        run_in_place::<S, T, C, N>(task, &mut chunk, &mut live, &mut clock, control)?;
        let lanes = |(place, running)| {
            set_bits(running).map(move |lane| place * T::Vector::<S>::LEN + lane)
        };
        let mut survivors = Vec::new();
        live.drain(..)
            .for_each(|slot| survivors.extend(lanes(slot)));
        run_packed::<S, T, C, N>(task, &mut chunk, survivors, &mut clock, control)?;
        for first in unfinished.drain(..) {
            while chunk.tested_run(first, LONGEST_RUN) {
                control.check()?;
                chunk.take_stock(first, task.limit);
            }
        }
        chunk.report(task, &mut escapes, range);
    }
    Ok(escapes)
}

/// The n of the running points, and the length of their next block. The last block may pass the limit.
struct Clock {
    n: u64,
    saved_at: u64,
    steps: u32,
}

impl Clock {
    /// Brent's method saves z whenever n has doubled.
    #[inline(always)]
    fn is_time_to_save(&mut self) -> bool {
        let is_due = self.n / 2 >= self.saved_at;
        if is_due {
            // The length balances the tests against the steps that are run twice. It never shrinks,
            // so a point that was put back escapes again in every later block.
            self.saved_at = self.n;
            self.steps = (self.n.isqrt() / 5).clamp(1, 64) as u32 * 3 * UNROLL;
        }
        is_due
    }
}

#[inline(always)]
fn save<V: Copy>(slot: &mut [V]) {
    (slot[SAVED_X], slot[SAVED_Y]) = (slot[X], slot[Y]);
}

/// Runs a block on the slots at `places`, and puts back the lanes that end outside. For each
/// slot, gives the lanes inside, and those of them that have come back to their saved z.
#[inline(always)]
fn run_block<S: Simd, T: Float, const C: usize, const N: usize>(
    simd: S,
    slots: &mut [Slot<S, T, C>],
    places: [usize; N],
    [bound, unit]: [T::Vector<S>; 2],
    steps: u32,
) -> [[u64; 2]; N] {
    let mut z = [State::of(&slots[places[0]]); N];
    let mut c = [[unit; 2]; N];
    unrolled!(for k in 0..N {
        let slot = &slots[places[k]];
        z[k] = State::of(slot);
        c[k] = [slot[CR], slot[CI]];
    });
    for _ in 0..(steps / UNROLL).max(1) {
        unrolled!(for _step in 0..UNROLL {
            unrolled!(for k in 0..N {
                z[k] = step::<S, _, C>(z[k], c[k], unit);
            });
        });
    }
    // A value that is stored back unchanged becomes a masked store, which is very slow on AMD.
    let one = splat::<S, T>(simd, std::hint::black_box(1.0));
    let mut outcomes = [[0; 2]; N];
    unrolled!(for k in 0..N {
        let slot = &mut slots[places[k]];
        let inside = is_inside(z[k], bound);
        select(inside, z[k], State::of(slot).times(one)).store(slot);
        slot[TALLY] = inside.select(
            slot[TALLY] + splat::<S, T>(simd, steps.into()),
            slot[TALLY] * one,
        );
        let repeating = z[k].x.simd_eq(slot[SAVED_X]) & z[k].y.simd_eq(slot[SAVED_Y]) & inside;
        outcomes[k] = [inside.to_bitmask(), repeating.to_bitmask()];
    });
    outcomes
}

/// `live` holds each slot's place and its running lanes.
#[inline(always)]
fn run_in_place<S: Simd, T: Float, const C: usize, const N: usize>(
    task: &Task,
    chunk: &mut Chunk<S, T, C>,
    live: &mut Vec<(usize, u64)>,
    clock: &mut Clock,
    control: &Control,
) -> Result<()> {
    let lanes = T::Vector::<S>::LEN;
    let mut running: usize = live.iter().map(|slot| slot.1.count_ones() as usize).sum();
    while clock.n < task.limit.min((MOST_TALLY / 2).into()) && running > 0 {
        control.check()?;
        if clock.is_time_to_save() {
            live.iter()
                .for_each(|&(place, _)| save(&mut chunk.slots[place]));
        }
        if (live.len() * lanes - running) * clock.steps as usize > running * IDLE_STEPS {
            break;
        }
        live.resize(live.len().next_multiple_of(N), (chunk.slots.len() - 1, 0));
        let mut kept = 0;
        running = 0;
        for first in (0..live.len()).step_by(N) {
            let group = &live[first..first + N];
            let mut places = [0; N];
            unrolled!(for k in 0..N {
                places[k] = group[k].0;
            });
            let outcomes = run_block::<S, T, C, N>(
                chunk.simd,
                &mut chunk.slots,
                places,
                [chunk.bound, chunk.unit],
                clock.steps,
            );
            for (place, [mut inside, repeating]) in places.into_iter().zip(outcomes) {
                if task.shortcuts && repeating != 0 {
                    set_bits(repeating).for_each(|lane| chunk.settle(place * lanes + lane, MEMBER));
                    inside ^= repeating;
                }
                live[kept] = (place, inside);
                kept += usize::from(inside != 0);
                running += inside.count_ones() as usize;
            }
        }
        live.truncate(kept);
        clock.n += u64::from(clock.steps);
    }
    Ok(())
}

/// `survivors` holds the running points' indices in the chunk.
#[inline(always)]
fn run_packed<S: Simd, T: Float, const C: usize, const N: usize>(
    task: &Task,
    chunk: &mut Chunk<S, T, C>,
    mut survivors: Vec<usize>,
    clock: &mut Clock,
    control: &Control,
) -> Result<()> {
    let lanes = T::Vector::<S>::LEN;
    let mut slots = vec![
        [splat::<S, T>(chunk.simd, 0.0); C];
        survivors.len().div_ceil(lanes).next_multiple_of(N)
    ];
    for (lane, &index) in survivors.iter().enumerate() {
        set(&mut slots, lane, get(&chunk.slots, index));
    }
    let mut leaving = LaneSet::new(survivors.len());
    let mut repeating = vec![0_u64; slots.len()];
    while clock.n < task.limit && !survivors.is_empty() {
        control.check()?;
        let used = survivors.len().div_ceil(lanes);
        if clock.is_time_to_save() {
            slots[..used].iter_mut().for_each(|slot| save(slot));
        }
        for first in (0..used).step_by(N) {
            let mut places = [0; N];
            unrolled!(for k in 0..N {
                places[k] = first + k;
            });
            let outcomes = run_block::<S, T, C, N>(
                chunk.simd,
                &mut slots,
                places,
                [chunk.bound, chunk.unit],
                clock.steps,
            );
            for (place, [inside, repeats]) in places.into_iter().zip(outcomes) {
                repeating[place] = if task.shortcuts { repeats } else { 0 };
                leaving.insert(
                    place * lanes,
                    inside ^ ((1 << lanes) - 1) | repeating[place],
                );
            }
        }
        leaving.drain(
            survivors.len(),
            #[inline(always)]
            |lane| {
                let values = get(&slots, lane);
                let index = survivors.swap_remove(lane);
                let last = get(&slots, survivors.len());
                set(&mut slots, lane, last);
                match repeating[lane / lanes] >> (lane % lanes) & 1 {
                    0 => chunk.put(index, values, clock.n),
                    _ => chunk.settle(index, MEMBER),
                }
            },
        );
        clock.n += u64::from(clock.steps);
    }
    survivors
        .into_iter()
        .for_each(|index| chunk.settle(index, UNDECIDED));
    Ok(())
}
