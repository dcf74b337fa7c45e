//! Projected successive over-relaxation (SOR) for a symmetric affine VI on a box.
//!
//! With the best ω it needs about √κ sweeps per digit, κ being the condition number, and a sweep costs
//! one product with the matrix. ω is learnt from the observed rate, after Hageman and Young. Unknowns
//! are swept colour by colour of the matrix's graph: those of one colour do not depend on each other,
//! so they pipeline, run in parallel, and give the same result on any number of threads.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use faer::Par;
use rayon::prelude::*;
use vi_core::{Context, Failure};

use super::BoxVi;

/// Rows swept as one piece of work.
const CHUNK: usize = 4096;

/// The sweeps allowed, per square root of the size. A sparse factorization costs the more sweeps
/// the larger it is, and the interior point method needs some twenty.
const BUDGET: f64 = 8.0;

/// The solution, or `None` as soon as it looks out of reach within the budget.
pub(super) fn solve(context: &Context, vi: &BoxVi, par: Par) -> Result<Option<Vec<f64>>, Failure> {
    let Some(system) = Coloured::new(vi) else { return Ok(None) };
    let budget = BUDGET * (vi.size() as f64).sqrt();
    let (mut omega, mut sweeps) = (1.0, 0.0);
    loop {
        // The rate shows only over some 1/(2 − ω) sweeps, the time it takes the last ω to fade.
        let window = f64::ceil(4.0 + 1.0 / (2.0 - omega));
        let (mut first, mut last) = (0.0, 0.0);
        for sweep in 0..=window as usize {
            context.check_limits()?;
            last = system.sweep(omega, par);
            if sweep == 0 {
                first = last;
            }
        }
        sweeps += window + 1.0;

        // The largest residual is at most the length of a sweep's change, and mostly far below it.
        if last <= vi.target() * (vi.size() as f64).sqrt() {
            let z = system.point();
            if vi.residual(&z, &vi.value(&z)) <= vi.target() {
                return Ok(Some(z));
            }
        }
        let rate = (last / first).powf(window.recip());
        if rate < 1.0 && rate > (omega - 1.0).powf(0.65) {
            let jacobi_rate = (rate + omega - 1.0) / (omega * rate.sqrt());
            let best = 2.0 / (1.0 + (1.0 - jacobi_rate * jacobi_rate).max(0.0).sqrt());
            // While the active set still moves, the rate looks worse than it is.
            omega = best.clamp(omega, 1.0 + 0.5 * omega);
        }
        // No ω gives a better rate than ω − 1.
        let at_best = (vi.target() / last).ln() / (omega - 1.0).ln();
        if !last.is_normal() || sweeps + at_best.max(0.0) > budget {
            return Ok(None);
        }
    }
}

/// A row divided by its diagonal entry.
struct Row {
    constant: f64,
    lower: f64,
    upper: f64,
    /// Its stretch of the off-diagonal entries.
    begin: u32,
    end: u32,
}

/// The problem with its unknowns in order of colour, and 32-bit indices to save memory traffic.
struct Coloured {
    rows: Vec<Row>,
    neighbours: Vec<u32>,
    entries: Vec<f64>,
    colours: Vec<Range<usize>>,
    /// Where each original unknown is.
    place: Vec<u32>,
    /// The bits of z. Relaxed atomics cost nothing, and let threads share it without `unsafe`.
    z: Vec<AtomicU64>,
}

impl Coloured {
    /// `None` if a diagonal entry is not positive, or the indices do not fit.
    fn new(vi: &BoxVi) -> Option<Self> {
        let (n, matrix) = (vi.size(), &vi.matrix);
        u32::try_from(matrix.entries()).ok().filter(|_| (0..n).all(|j| matrix.diagonal(j) > 0.0))?;

        let mut members: Vec<Vec<usize>> = Vec::new();
        let (mut colour_of, mut barred_for) = (Vec::with_capacity(n), vec![usize::MAX; n]);
        for j in 0..n {
            matrix.column(j).take_while(|&(i, _)| i < j).for_each(|(i, _)| barred_for[colour_of[i]] = j);
            let colour = barred_for.iter().position(|&barred| barred != j)?;
            members.resize(members.len().max(colour + 1), Vec::new());
            members[colour].push(j);
            colour_of.push(colour);
        }
        let mut place = vec![0; n];
        members.iter().flatten().enumerate().for_each(|(at, &j)| place[j] = at as u32);

        let (mut rows, mut colours) = (Vec::with_capacity(n), Vec::new());
        let (mut neighbours, mut entries) =
            (Vec::with_capacity(matrix.entries() - n), Vec::with_capacity(matrix.entries() - n));
        for colour in &members {
            colours.push(rows.len()..rows.len() + colour.len());
            for &j in colour {
                let (begin, diagonal) = (entries.len() as u32, matrix.diagonal(j));
                for (i, value) in matrix.column(j).filter(|&(i, _)| i != j) {
                    neighbours.push(place[i]);
                    entries.push(value / diagonal);
                }
                rows.push(Row {
                    constant: vi.constant[j] / diagonal,
                    lower: vi.lower[j],
                    upper: vi.upper[j],
                    begin,
                    end: entries.len() as u32,
                });
            }
        }
        Some(Self {
            rows,
            neighbours,
            entries,
            colours,
            place,
            z: (0..n).map(|_| AtomicU64::new(0)).collect(),
        })
    }

    fn point(&self) -> Vec<f64> {
        self.place.iter().map(|&at| f64::from_bits(self.z[at as usize].load(Relaxed))).collect()
    }

    /// One sweep. Returns the length of the change.
    fn sweep(&self, omega: f64, par: Par) -> f64 {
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
        let read = |cell: &AtomicU64| f64::from_bits(cell.load(Relaxed));
        let (z, neighbours, entries) = (&self.z[..], &self.neighbours[..], &self.entries[..]);
        let mut squares = 0.0;
        for (row, cell) in self.rows[span.clone()].iter().zip(&z[span]) {
            let (old, within) = (read(cell), row.begin as usize..row.end as usize);
            let mut value = row.constant + old;
            for (&neighbour, entry) in neighbours[within.clone()].iter().zip(&entries[within]) {
                value += entry * read(&z[neighbour as usize]);
            }
            let new = old - omega * value;
            let new = if new < row.lower { row.lower } else { new };
            let new = if new > row.upper { row.upper } else { new };
            cell.store(new.to_bits(), Relaxed);
            squares += (new - old) * (new - old);
        }
        squares
    }
}
