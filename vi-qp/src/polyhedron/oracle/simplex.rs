//! The default LP solver: good_lp's microlp, within a budget of pivots.
//!
//! microlp can cycle for ever on a degenerate program. Its answer is taken if, and only if, it needs no
//! more pivots than the budget. Its pivots are the same in every run, so that depends on the program alone.
//!
//! microlp counts its pivots but has no limit on them: only a time limit makes it return and show the
//! count. So it runs for a slice of time. If it is interrupted with some of the budget left, nothing is
//! decided, and it starts again with a longer slice. It is not resumed, because that recomputes the
//! reduced costs, and the moment of the interruption would then show in the rounding.

use std::time::Duration;

use good_lp::solvers::microlp::MicroLpProblem;
use vi_core::set::Constraints;

use super::model::{Over, model};

/// microlp can be interrupted only once in this many pivots, so budgets are multiples of it.
const BATCH: u64 = 1000;

/// A simplex method that does not cycle seldom needs more than three pivots for each row and variable.
const PIVOTS_PER_DIMENSION: u64 = 10;

/// Beyond this product of the pivots and the program's size, the interior point method is faster.
const MOST_WORK: u64 = 50_000_000;

/// The first slice allows this long for each unit of that work. It affects the speed and never the answer.
const NANOSECONDS_PER_WORK: u64 = 6;

/// With a shorter slice, a small program would often be interrupted before its first pivot.
const SHORTEST_SLICE: Duration = Duration::from_millis(5);

/// A vertex that minimizes the cost, unless there is none, or microlp fails or exceeds its budget.
pub(super) fn minimize(constraints: &Constraints, cost: &[f64], over: Over) -> Option<Vec<f64>> {
    let dimensions = (cost.len() + constraints.rows().len()) as u64;
    let size = dimensions + constraints.rows().map(|row| row.0.len() as u64).sum::<u64>();
    let pivots = (PIVOTS_PER_DIMENSION * dimensions).min(MOST_WORK / size.max(1));
    let budget = BATCH * (pivots / BATCH).max(1);
    // It takes about a pivot to satisfy each equation.
    if constraints.rows().filter(|row| row.1 == row.2).count() as u64 > budget {
        return None;
    }
    // The slice should end early in the last batch, which microlp then completes.
    let slice =
        Duration::from_nanos(NANOSECONDS_PER_WORK * (budget - 3 * BATCH / 4) * size).max(SHORTEST_SLICE);
    within(&model(good_lp::microlp, constraints, cost, over).0, budget, slice)
}

/// The solution, if it takes at most `budget` pivots. The result is the same for any first slice.
fn within(model: &MicroLpProblem, budget: u64, mut slice: Duration) -> Option<Vec<f64>> {
    let mut program = model.as_inner().clone();
    loop {
        program.set_time_limit(slice);
        let outcome = program.solve().ok()?;
        let pivots = outcome.stats().lp_iterations;
        if pivots > budget {
            return None;
        }
        if let Some(solution) = outcome.solution() {
            return Some(solution.iter().map(|(_, value)| value).collect());
        }
        // The next slice should be just long enough to use up the budget.
        let growth = (1.2 * budget as f64 / pivots.max(1) as f64).clamp(1.5, 16.0);
        slice = slice.max(Duration::from_micros(1)).mul_f64(growth);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_of_pivots_decides_and_the_slices_of_time_do_not() {
        // This program takes some thousands of pivots, so that it can be interrupted on the way.
        let (n, mut random) = (2500, fastrand::Rng::with_seed(1));
        let chain = (1..n).fold(Constraints::nonnegative(n), |rows, j| {
            rows.with_row([(j - 1, 1.0), (j, 1.0)], f64::NEG_INFINITY, 1.0 + random.f64()).unwrap()
        });
        let cost: Vec<f64> = (0..n).map(|_| -0.5 - random.f64()).collect();
        let (model, _) = model(good_lp::microlp, &chain, &cost, Over::Points);
        let unlimited = model.as_inner().solve().unwrap();
        let needed = unlimited.stats().lp_iterations;
        let vertex: Vec<f64> = unlimited.solution().unwrap().iter().map(|(_, value)| value).collect();
        assert!(needed > BATCH, "{needed}");

        for slice in [0, 20, 1_000_000].map(Duration::from_millis) {
            assert_eq!(within(&model, needed, slice).as_ref(), Some(&vertex));
            assert_eq!(within(&model, needed - 1, slice), None);
        }
    }
}
