//! From a minimizer inside a face of the polyhedron to a vertex of that face.

use vi_core::set::Constraints;
use vi_core::vector::{dot, largest, max_norm};

use super::model::Over;
use super::simplex;

/// A bound or row holds with equality on the face if its slack is below this share of the size of the point.
const TIGHT: f64 = 1e-8;

/// A vertex may cost more than the minimizer, or miss a row, by this share of the terms.
const ACCURACY: f64 = 1e-9;

/// A vertex of the least face that holds the minimizer x, unless none is found that is as good as x.
///
/// The variables at their bounds drop out, and random costs take the place of those that tie. So the
/// simplex method gets a smaller program, without the ties that make it cycle.
pub(super) fn vertex(constraints: &Constraints, cost: &[f64], x: &[f64]) -> Option<Vec<f64>> {
    let (lower, upper, tight) = (constraints.lower(), constraints.upper(), TIGHT * max_norm(x));
    let (mut vertex, mut free, mut places) = (x.to_vec(), Vec::new(), vec![None; x.len()]);
    for j in 0..x.len() {
        match side_reached(x[j], lower[j], upper[j], tight) {
            Some(bound) => vertex[j] = bound,
            None => {
                places[j] = Some(free.len());
                free.push(j);
            }
        }
    }

    // Each term of the new cost pushes toward a finite side, so the cost has a minimum on any face.
    let mut random = fastrand::Rng::with_seed(0);
    let mut push = |lower: f64, upper: f64| match (lower.is_finite(), upper.is_finite()) {
        (true, _) => 1.0 + random.f64(),
        (false, true) => -1.0 - random.f64(),
        (false, false) => 0.0,
    };
    let mut pushes: Vec<f64> = free.iter().map(|&j| push(lower[j], upper[j])).collect();
    let of_free = |bounds: &[f64]| free.iter().map(|&j| bounds[j]).collect::<Vec<f64>>();
    let mut face = Constraints::new(of_free(lower), of_free(upper)).ok()?;
    for (terms, lower, upper) in constraints.rows() {
        let kept: Vec<(usize, f64)> = terms.iter().filter_map(|&(j, a)| Some((places[j]?, a))).collect();
        let size = largest(kept.iter().map(|term| term.1));
        if size == 0.0 {
            continue;
        }
        let fixed: f64 =
            terms.iter().filter(|term| places[term.0].is_none()).map(|&(j, a)| a * vertex[j]).sum();
        let value = terms.iter().map(|&(j, a)| a * x[j]).sum();
        let (lower, upper) = match side_reached(value, lower, upper, tight * size) {
            Some(side) => (side, side),
            None => {
                let weight = push(lower, upper) / size;
                kept.iter().for_each(|&(k, a)| pushes[k] += weight * a);
                (lower, upper)
            }
        };
        face = face.with_row(kept, lower - fixed, upper - fixed).ok()?;
    }
    if !free.is_empty() {
        let found = simplex::minimize(&face, &pushes, Over::Points)?;
        free.iter().zip(found).for_each(|(&j, value)| vertex[j] = value);
    }

    let terms: f64 = cost.iter().zip(x).map(|(cost, x)| (cost * x).abs()).sum();
    let is_as_cheap = dot(cost, &vertex) <= dot(cost, x) + ACCURACY * terms.max(max_norm(cost) * max_norm(x));
    let holds = |(terms, lower, upper): (&[(usize, f64)], f64, f64)| {
        let value: f64 = terms.iter().map(|&(j, a)| a * vertex[j]).sum();
        let room = ACCURACY * largest(terms.iter().map(|term| term.1)) * max_norm(&vertex);
        (lower - room..=upper + room).contains(&value)
    };
    (is_as_cheap && constraints.rows().all(holds)).then_some(vertex)
}

/// The nearer end of an interval, if the value is beyond it or within `tight` of it.
fn side_reached(value: f64, lower: f64, upper: f64, tight: f64) -> Option<f64> {
    let (slack, side) =
        if value - lower <= upper - value { (value - lower, lower) } else { (upper - value, upper) };
    (slack <= tight).then_some(side)
}
