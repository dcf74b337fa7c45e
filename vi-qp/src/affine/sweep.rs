//! The sweep of projected SOR, laid out for speed.
//!
//! Unknowns are swept colour by colour of the matrix's graph. Those of one colour do not depend on
//! each other, so several go through the arithmetic side by side, threads can share the work, and the
//! result is the same on any number of them.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use faer::Par;
use rayon::prelude::*;

use super::BoxVi;
use crate::linear::Square;

/// Rows that are swept side by side.
const LANES: usize = 4;

/// Bundles swept as one piece of work.
const CHUNK: usize = 1024;

type Lanes<T> = [T; LANES];

/// Rows of one colour, each divided by its diagonal entry. A spare lane is an unknown fixed at 0.
struct Bundle {
    constant: Lanes<f64>,
    lower: Lanes<f64>,
    upper: Lanes<f64>,
    terms: Range<u32>,
}

/// An off-diagonal entry of each row of a bundle. Shorter rows are padded with zeros.
#[derive(Clone, Copy, Default)]
struct Term {
    entry: Lanes<f64>,
    unknown: Lanes<u32>,
}

pub(super) struct Coloured {
    bundles: Vec<Bundle>,
    terms: Vec<Term>,
    colours: Vec<Range<usize>>,
    /// Where each original unknown is.
    place: Vec<u32>,
    /// The bits of z. Relaxed atomics cost nothing, and let threads share it without `unsafe`. The
    /// length is a power of 2, so that a mask can stand in for the bounds check.
    z: Vec<AtomicU64>,
}

fn read(cell: &AtomicU64) -> f64 {
    f64::from_bits(cell.load(Relaxed))
}

/// The unknowns by colour, each taking the first that none of its neighbours has.
fn colour(by_columns: &Square, by_rows: &Square) -> Vec<Vec<usize>> {
    let mut members: Vec<Vec<usize>> = Vec::new();
    let (mut colour_of, mut barred_for) = (Vec::new(), vec![usize::MAX; by_rows.size()]);
    for j in 0..by_rows.size() {
        by_columns
            .column(j)
            .chain(by_rows.column(j))
            .filter(|&(i, _)| i < j)
            .for_each(|(i, _)| barred_for[colour_of[i]] = j);
        let colour = barred_for.iter().take_while(|&&barred| barred == j).count();
        members.resize(members.len().max(colour + 1), Vec::new());
        members[colour].push(j);
        colour_of.push(colour);
    }
    members
}

impl Coloured {
    /// The problem at z = 0, or `None` if a diagonal entry is not positive or the indices do not fit.
    pub(super) fn new(vi: &BoxVi) -> Option<Self> {
        u32::try_from(LANES * vi.matrix().entries())
            .ok()
            .filter(|_| (0..vi.size()).all(|j| vi.matrix().diagonal(j) > 0.0))?;
        let by_rows = vi.matrix().transposed();
        let members = colour(vi.matrix(), &by_rows);
        let mut place = vec![0; vi.size()];
        for (bundle, rows) in members.iter().flat_map(|colour| colour.chunks(LANES)).enumerate() {
            rows.iter().enumerate().for_each(|(lane, &i)| place[i] = (bundle * LANES + lane) as u32);
        }

        let (mut bundles, mut terms, mut colours) = (Vec::new(), Vec::new(), Vec::new());
        for colour in &members {
            colours.push(bundles.len()..bundles.len() + colour.len().div_ceil(LANES));
            for rows in colour.chunks(LANES) {
                let begin = terms.len();
                for (lane, &i) in rows.iter().enumerate() {
                    terms.resize(terms.len().max(begin + by_rows.column(i).len() - 1), Term::default());
                    for (term, (j, value)) in
                        terms[begin..].iter_mut().zip(by_rows.column(i).filter(|&(j, _)| j != i))
                    {
                        (term.entry[lane], term.unknown[lane]) = (value / by_rows.diagonal(i), place[j]);
                    }
                }
                let lanes = |value: &dyn Fn(usize) -> f64| {
                    std::array::from_fn(|lane| rows.get(lane).map_or(0.0, |&i| value(i)))
                };
                let (lower, upper) = (lanes(&|i| vi.lower[i]), lanes(&|i| vi.upper[i]));
                bundles.push(Bundle {
                    constant: lanes(&|i| vi.constant[i] / by_rows.diagonal(i)),
                    lower,
                    upper,
                    terms: begin as u32..terms.len() as u32,
                });
            }
        }
        let z = (0..(LANES * bundles.len()).next_power_of_two()).map(|_| AtomicU64::new(0)).collect();
        Some(Self { bundles, terms, colours, place, z })
    }

    /// z, in the order of the sweep.
    pub(super) fn values(&self) -> Vec<f64> {
        self.z[..LANES * self.bundles.len()].iter().map(read).collect()
    }

    pub(super) fn in_original_order(&self, values: &[f64]) -> Vec<f64> {
        self.place.iter().map(|&at| values[at as usize]).collect()
    }

    /// Each row's off-diagonal entries times the values that `value` looks up.
    #[inline(always)]
    fn off_diagonal(&self, bundle: &Bundle, value: impl Fn(usize) -> f64) -> Lanes<f64> {
        let mut sums = [0.0; LANES];
        for term in &self.terms[bundle.terms.start as usize..bundle.terms.end as usize] {
            let values = term.unknown.map(|j| value(j as usize));
            (0..LANES).for_each(|lane| sums[lane] += term.entry[lane] * values[lane]);
        }
        sums
    }

    /// dᵀMd/dᵀd for the move d between two of the [`values`](Self::values).
    pub(super) fn rayleigh_quotient(&self, before: &[f64], now: &[f64]) -> f64 {
        let moved = |i: usize| now[i] - before[i];
        let (mut coupling, mut squares) = (0.0, 0.0);
        for (index, bundle) in self.bundles.iter().enumerate() {
            for (lane, sum) in self.off_diagonal(bundle, moved).into_iter().enumerate() {
                coupling += moved(LANES * index + lane) * sum;
                squares += moved(LANES * index + lane).powi(2);
            }
        }
        1.0 + coupling / squares
    }

    /// One sweep. Returns the length of the change.
    pub(super) fn sweep(&self, omega: f64, par: Par) -> f64 {
        let mut squares = 0.0;
        for colour in &self.colours {
            let chunks = 0..colour.len().div_ceil(CHUNK);
            let relax = |chunk: usize| {
                self.relax(
                    colour.start + chunk * CHUNK..colour.end.min(colour.start + (chunk + 1) * CHUNK),
                    omega,
                )
            };
            squares += if par.degree() > 1 && chunks.len() > 1 {
                chunks.into_par_iter().map(relax).collect::<Vec<f64>>().iter().sum::<f64>()
            } else {
                chunks.map(relax).sum()
            };
        }
        squares.sqrt()
    }

    fn relax(&self, span: Range<usize>, omega: f64) -> f64 {
        let z = &self.z[..];
        let Some(mask) = z.len().checked_sub(1) else { return 0.0 };
        let mut squares = [0.0; LANES];
        for (bundle, cells) in self.bundles[span.clone()].iter().zip(&z.as_chunks::<LANES>().0[span]) {
            let (old, sums) = (cells.each_ref().map(read), self.off_diagonal(bundle, |j| read(&z[j & mask])));
            let new: Lanes<f64> = std::array::from_fn(|lane| {
                let new = old[lane] - omega * (bundle.constant[lane] + old[lane] + sums[lane]);
                let new = if new < bundle.lower[lane] { bundle.lower[lane] } else { new };
                if new > bundle.upper[lane] { bundle.upper[lane] } else { new }
            });
            (0..LANES).for_each(|lane| squares[lane] += (new[lane] - old[lane]).powi(2));
            cells.iter().zip(new).for_each(|(cell, new)| cell.store(new.to_bits(), Relaxed));
        }
        squares.iter().sum()
    }
}
