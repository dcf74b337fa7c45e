//! Compares the subproblems of two forms.

use super::exactly::{Exactly, Following, SOLVED, unless_final};
use super::measure::{gap, map_difference, point_difference, ratio, relative_residual};
use super::{Conversion, Formulation, Report, assumptions};
use crate::approximation::Approximation;
use crate::backend::Backend;
use crate::context::{Context, Point};
use crate::driver::Solver;
use crate::error::{Error, Failure};
use crate::map::value;
use crate::partial_linearization::PartialLinearization;
use crate::problem::Problem;
use crate::sampling::{Finding, Sampler};
use crate::step::Fixed;
use crate::subproblem::Subproblem;
use crate::vector::{add_scaled, difference};

/// Runs take half steps, which keep clear of a boundary where rounding decides whether F is defined.
const RUN_STEP: f64 = 0.5;
const RUN_ITERATIONS: u64 = 10;

type Build<'a> = dyn Fn() -> Box<dyn Backend + 'a> + Send + Sync + 'a;

/// Checks Theorem 5.7 on one problem.
///
/// Each form poses its subproblems by its own definition, and they are solved apart. Runs make ten
/// half steps from the first sample point. They are compared as long as the method does not magnify
/// rounding errors, which a run from a start moved by 1e-13 shows. Where a subproblem has several
/// solutions, the second run takes that of the first, having checked that it is one.
pub struct Checker<'a> {
    problem: &'a Problem<'a>,
    backend: Box<Build<'a>>,
    points: Vec<Point>,
    tolerance: f64,
}

impl<'a> Checker<'a> {
    /// With the default [`Sampler`] and tolerance 1e-9. `backend` makes back ends that solve
    /// subproblems of any form to rounding.
    pub fn new<B: Backend + 'a>(
        problem: &'a Problem<'a>,
        backend: impl Fn() -> B + Send + Sync + 'a,
    ) -> Result<Self, Failure> {
        Self::with_sampler(problem, backend, &Sampler::new())
    }

    /// As [`new`](Self::new), with other sample points.
    pub fn with_sampler<B: Backend + 'a>(
        problem: &'a Problem<'a>,
        backend: impl Fn() -> B + Send + Sync + 'a,
        sampler: &Sampler,
    ) -> Result<Self, Failure> {
        let backend = Box::new(move || Box::new(backend()) as _);
        Ok(Self { problem, backend, points: sampler.points(problem)?, tolerance: 1e-9 })
    }

    /// Sets the relative difference beyond which two forms disagree.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Takes a method round the cycle of the three forms, and examines its assumptions.
    pub fn check<'f>(&self, method: impl Into<Formulation<'f>>) -> Result<Report, Failure> {
        let mut form = method.into();
        let (identity, assumptions, contraction) =
            assumptions::examine(self.problem, &form, &self.points, self.tolerance)?;
        let is_gradient = assumptions.symmetric.as_ref().is_some_and(|symmetric| !symmetric.refuted);
        let (name, mut conversions) = (form.name().to_owned(), Vec::new());
        for _ in 0..3 {
            let next = form.clone().converted();
            conversions.push(self.conversion([&form, &next], is_gradient)?);
            form = next;
        }
        Ok(Report { name, conversions, identity, assumptions, contraction })
    }

    /// Compares two forms that are meant to be one method, such as a conversion made by hand.
    pub fn compare<'f>(
        &self,
        from: impl Into<Formulation<'f>>,
        to: impl Into<Formulation<'f>>,
    ) -> Result<Conversion, Failure> {
        let from = from.into();
        let (_, survey, _) = assumptions::examine(self.problem, &from, &self.points, self.tolerance)?;
        self.conversion([&from, &to.into()], survey.symmetric.is_some_and(|symmetric| !symmetric.refuted))
    }

    fn conversion(&self, forms: [&Formulation; 2], is_gradient: bool) -> Result<Conversion, Failure> {
        Error::check_positive("the checker's tolerance", self.tolerance)?;
        let mut found =
            Conversion { from: forms[0].framework(), to: forms[1].framework(), ..Conversion::default() };
        for (index, y) in self.points.iter().enumerate() {
            self.compare_at(forms, y, index, is_gradient, &mut found)?;
        }
        self.compare_runs(forms, &mut found);
        Ok(found)
    }

    fn finding(&self, difference: f64, witness: &[(&'static str, &[f64])]) -> Finding {
        Finding::new(difference > self.tolerance, difference, witness)
    }

    /// Compares the subproblems at y, and their maps at y and at the sample points after `index`.
    fn compare_at(
        &self,
        forms: [&Formulation; 2],
        y: &Point,
        index: usize,
        is_gradient: bool,
        found: &mut Conversion,
    ) -> Result<(), Failure> {
        let context = Context::new(self.problem);
        let [mut first, mut second] = [forms[0].started(self.problem)?, forms[1].started(self.problem)?];
        let (Some(a), Some(b)) =
            (unless_final(first.pose(&context, y))?, unless_final(second.pose(&context, y))?)
        else {
            return Ok(());
        };
        for x in self.points.iter().cycle().skip(index + 1).take(3).chain([y]).map(|point| &point.x) {
            let difference = match (value(&a, x), value(&b, x)) {
                // That forms agree at the center alone says nothing of them.
                (Ok(a), Ok(b))
                    if std::ptr::eq(x, &y.x)
                        && found.maps.is_none()
                        && map_difference(&a, &b, &y.f) <= self.tolerance =>
                {
                    continue;
                }
                (Ok(a), Ok(b)) => map_difference(&a, &b, &y.f),
                (Err(_), Err(_)) => continue,
                _ => f64::INFINITY,
            };
            self.finding(difference, &[("x", x), ("y", &y.x)]).raise(&mut found.maps);
        }

        let (mut crossed, solutions) = (0.0, [self.solve(&context, &a)?, self.solve(&context, &b)?]);
        for (x, other) in solutions.iter().zip([&b, &a]).filter_map(|(x, other)| Some((x.as_ref()?, other))) {
            let residual = relative_residual(self.problem, other, x);
            self.finding(residual, &[("x", x), ("y", &y.x)]).raise(&mut found.residuals);
            crossed = residual.max(crossed);
        }
        let [Some(in_a), Some(in_b)] = &solutions else { return Ok(()) };
        found.solved += 1;
        let apart = point_difference(in_a, in_b, &y.x);
        let several = apart > self.tolerance && crossed <= 2.0 * SOLVED;
        if !several {
            self.finding(apart, &[("y", &y.x)]).raise(&mut found.solutions);
        }
        // Without convexity, two solutions of one subproblem can have different values.
        if is_gradient
            && !several
            && let (Ok(gap_a), Ok(gap_b)) = (gap(&a, in_a), gap(&b, in_b))
        {
            let terms: f64 = (0..in_a.len()).map(|j| y.f[j].abs() * (y.x[j].abs() + in_a[j].abs())).sum();
            self.finding(ratio(gap_a - gap_b, terms.max(gap_a.abs())), &[("y", &y.x)]).raise(&mut found.gaps);
        }
        Ok(())
    }

    fn solve(&self, context: &Context, subproblem: &Subproblem) -> Result<Option<Vec<f64>>, Failure> {
        let (mut backend, mut x) =
            (Exactly((self.backend)(), (self.backend)()), subproblem.center().x.clone());
        backend.start(self.problem, subproblem.form())?;
        Ok(unless_final(backend.solve(context, subproblem, &mut x))?.map(|()| x))
    }

    /// The iterates. A form that breaks its promise at the center has none beyond the start.
    fn run(&self, form: &Formulation, start: &[f64], solutions: &mut Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        let (exactly, mut iterates) = (Exactly((self.backend)(), (self.backend)()), Vec::new());
        let backend = Following { exactly, solutions, count: 0, tolerance: self.tolerance };
        let solver =
            Solver::new(PartialLinearization::new(form.clone()).backend(backend).step(Fixed(RUN_STEP)));
        let solver = solver.tolerance(0.0).max_iterations(RUN_ITERATIONS).threads(1);
        _ = solver.observer(|progress| iterates.push(progress.x.to_vec())).solve_from(self.problem, start);
        iterates
    }

    fn compare_runs(&self, forms: [&Formulation; 2], found: &mut Conversion) {
        let (start, mut moved, mut solutions) = (&self.points[0].x, self.points[0].x.clone(), Vec::new());
        add_scaled(&mut moved, 1e-13, &difference(&self.points[1].x, start));
        let runs = [(forms[0], start), (forms[1], start), (forms[0], &moved)];
        let [a, b, control] = runs.map(|(form, start)| self.run(form, start, &mut solutions));
        for k in 1..a.len().min(b.len()).min(control.len()) {
            if point_difference(&a[k], &control[k], start) > 0.01 * self.tolerance {
                break;
            }
            self.finding(point_difference(&a[k], &b[k], start), &[("x", &a[k]), ("z", &b[k])])
                .raise(&mut found.runs);
            found.iterates = k;
        }
    }
}
