//! Compares whole runs of two forms.

use super::exactly::{Exactly, Following};
use super::measure::point_difference;
use super::{Checker, Conversion, Formulation};
use crate::context::Point;
use crate::driver::Solver;
use crate::partial_linearization::PartialLinearization;
use crate::step::Fixed;
use crate::vector::{add_scaled, difference};

/// Runs take half steps, which keep clear of a boundary where rounding decides whether F is defined.
const STEP: f64 = 0.5;
const ITERATIONS: u64 = 10;

/// A run's start and iterates, and the residual at each.
#[derive(Default)]
struct Run {
    iterates: Vec<Vec<f64>>,
    residuals: Vec<f64>,
}

impl Checker<'_> {
    /// A form that breaks its promise at the center has no iterates beyond the start.
    fn run(&self, form: &Formulation, start: &[f64], solutions: &mut Vec<Vec<f64>>) -> Run {
        let (exactly, mut run) = (Exactly((self.backend)(), (self.backend)()), Run::default());
        let backend = Following { exactly, solutions, count: 0, tolerance: self.tolerance };
        let method = PartialLinearization::new(form.clone()).backend(backend).step(Fixed(STEP));
        let solver = Solver::new(method).tolerance(0.0).max_iterations(ITERATIONS).threads(1);
        _ = solver
            .observer(|progress| {
                run.iterates.push(progress.x.to_vec());
                run.residuals.push(progress.residual);
            })
            .solve_from(self.problem, start);
        run
    }

    /// Runs from the first of the points, of which there are two or more.
    pub(super) fn compare_runs(&self, forms: [&Formulation; 2], points: &[Point], found: &mut Conversion) {
        let (start, mut moved, mut solutions) = (&points[0].x, points[0].x.clone(), Vec::new());
        add_scaled(&mut moved, 1e-13, &difference(&points[1].x, start));
        let runs = [(forms[0], start), (forms[1], start), (forms[0], &moved)];
        let [first, second, control] = runs.map(|(form, start)| self.run(form, start, &mut solutions));
        for ((a, b), control) in first.iterates.iter().zip(&second.iterates).zip(&control.iterates).skip(1) {
            if point_difference(a, control, start) > 0.01 * self.tolerance {
                break;
            }
            let apart = point_difference(a, b, start);
            self.finding(apart, &[("x", a), ("z", b)]).raise(&mut found.runs);
            found.run_differences.push(apart);
        }
        (found.iterates, found.run_residuals) = (found.run_differences.len(), first.residuals);
    }
}
