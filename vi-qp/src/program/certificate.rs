//! Proofs that a quadratic program has no solution.
//!
//! Each is the answer to a second program that always has one, and is then checked on its own. The
//! check is entry by entry, so a solution that is merely far away does not pass for none.

use vi_core::set::Constraints;
use vi_core::vector::{dot, largest, max_norm};
use vi_core::{Certificate, Error, Failure, Matrix, Solver};

use super::method::PrimalDual;
use super::{QpOutcome, QuadraticProgram};
use crate::affine::Limits;

/// A proof must be exact for a matrix whose entries each differ from the true ones by this share at most.
const PERTURBATION: f64 = 1e-9;

/// What a proof rests on must be at least this share of its terms.
const MARGIN: f64 = 1e-8;

/// Shares of the largest entry below which a proof's entries are dropped as noise, tried in turn.
const NOISE: [f64; 6] = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12, 0.0];

/// What is known of the feasible set.
pub(crate) enum Feasibility {
    Feasible,
    Infeasible(Vec<f64>),
    Unknown,
}

/// The best point for min ½xᵀDx + qᵀx, as accurately as it can be had.
fn auxiliary(
    limits: Limits,
    diagonal: Vec<f64>,
    linear: Vec<f64>,
    constraints: Constraints,
) -> Result<QpOutcome, Failure> {
    let program = QuadraticProgram::new(Matrix::diagonal(diagonal), linear, constraints)?;
    let solution = Solver::new(PrimalDual::auxiliary(&program, limits))
        .tolerance(1e-14)
        .threads(1)
        .solve(&program.problem()?)?;
    limits()?;
    Ok(program.outcome(&solution.x)?)
}

/// The vector with largest entry ±1 and its noise dropped, at each level of noise.
fn cleaned(vector: &[f64]) -> impl Iterator<Item = Vec<f64>> {
    let size = max_norm(vector);
    let without = move |noise: f64| {
        vector.iter().map(|entry| if entry.abs() <= noise * size { 0.0 } else { entry / size }).collect()
    };
    NOISE.into_iter().filter(move |_| size.is_normal()).map(without)
}

fn row_size(terms: &[(usize, f64)]) -> f64 {
    Some(largest(terms.iter().map(|term| term.1))).filter(|&size| size > 0.0).unwrap_or(1.0)
}

/// Minimizes the squares of the rows' violations. If some remain, their multipliers are Farkas' proof.
pub(crate) fn feasibility(limits: Limits, constraints: &Constraints) -> Result<Feasibility, Failure> {
    let (n, m) = (constraints.lower().len(), constraints.rows().len());
    let widened = |bounds: &[f64], with: f64| [bounds, &vec![with; m]].concat();
    let mut elastic = Constraints::new(
        widened(constraints.lower(), f64::NEG_INFINITY),
        widened(constraints.upper(), f64::INFINITY),
    )?;
    for (i, (terms, lower, upper)) in constraints.rows().enumerate() {
        elastic = elastic.with_row(terms.iter().copied().chain([(n + i, row_size(terms))]), lower, upper)?;
    }
    let nearest = auxiliary(limits, widened(&vec![0.0; n], 1.0), vec![0.0; n + m], elastic)?;
    let negligible = constraints.rows().zip(&nearest.x[n..]).all(|((terms, lower, upper), violation)| {
        let side = largest([lower, upper].into_iter().filter(|side| side.is_finite()));
        violation.abs() <= 1e-6 * (side / row_size(terms)).max(1.0)
    });
    Ok(match cleaned(&nearest.rows).find(|multipliers| refutes(constraints, multipliers)) {
        Some(multipliers) => Feasibility::Infeasible(multipliers),
        None if nearest.residuals.primal <= 1e-9 && negligible => Feasibility::Feasible,
        None => Feasibility::Unknown,
    })
}

/// Whether yᵀAx falls short of what the rows demand, for every x within its bounds.
fn refutes(constraints: &Constraints, multipliers: &[f64]) -> bool {
    let (mut shortfall, mut terms, mut combined) = (0.0, 0.0, vec![(0.0, 0.0); constraints.lower().len()]);
    for ((entries, lower, upper), &multiplier) in
        constraints.rows().zip(multipliers).filter(|(_, multiplier)| **multiplier != 0.0)
    {
        let demand = multiplier * if multiplier > 0.0 { lower } else { upper };
        (shortfall, terms) = (shortfall + demand, terms + demand.abs());
        for &(j, entry) in entries {
            combined[j] = (combined[j].0 + multiplier * entry, combined[j].1 + (multiplier * entry).abs());
        }
    }
    for (j, &(entry, _)) in
        combined.iter().enumerate().filter(|(_, (entry, size))| entry.abs() > PERTURBATION * size)
    {
        let supply = entry * if entry > 0.0 { constraints.upper()[j] } else { constraints.lower()[j] };
        (shortfall, terms) = (shortfall - supply, terms + supply.abs());
    }
    shortfall > MARGIN * terms
}

impl QuadraticProgram {
    /// A proof that there is no solution, if one can be found.
    pub(super) fn disprove(&self, limits: Limits) -> Result<Option<Certificate>, Failure> {
        match feasibility(limits, &self.constraints)? {
            Feasibility::Infeasible(multipliers) => Ok(Some(Certificate::Infeasible(multipliers))),
            Feasibility::Feasible => Ok(self.ray(limits)?.map(Certificate::Unbounded)),
            Feasibility::Unknown => Ok(None),
        }
    }

    /// The directions d in which the set is unbounded and Pd = 0.
    fn flat_directions(&self) -> Result<Constraints, Error> {
        let homogeneous = |bound: f64| if bound.is_finite() { 0.0 } else { bound };
        let [lower, upper] = [self.constraints.lower(), self.constraints.upper()]
            .map(|bounds| bounds.iter().copied().map(homogeneous).collect::<Vec<f64>>());
        let mut cone = Constraints::new(lower, upper)?;
        for (terms, lower, upper) in self.constraints.rows() {
            cone = cone.with_row(terms.iter().copied(), homogeneous(lower), homogeneous(upper))?;
        }
        let mut curved = self.quadratic().outer_iterator().filter(|column| column.nnz() > 0);
        curved.try_fold(cone, |cone, column| {
            cone.with_row(column.iter().map(|(i, &entry)| (i, entry)), 0.0, 0.0)
        })
    }

    /// Projects −q onto the flat directions. If anything is left, the objective falls along it for ever.
    fn ray(&self, limits: Limits) -> Result<Option<Vec<f64>>, Failure> {
        let (cone, size) = (self.flat_directions()?, max_norm(&self.linear));
        if size == 0.0 {
            return Ok(None);
        }
        let slope: Vec<f64> = self.linear.iter().map(|linear| linear / size).collect();
        let nearest = auxiliary(limits, vec![1.0; slope.len()], slope.clone(), cone.clone())?.x;
        Ok(cleaned(&nearest).find(|ray| {
            let descent = -dot(&slope, ray);
            descent > MARGIN * slope.iter().zip(ray).map(|(slope, ray)| (slope * ray).abs()).sum::<f64>()
                && cone.rows_hold(ray, PERTURBATION)
        }))
    }
}
