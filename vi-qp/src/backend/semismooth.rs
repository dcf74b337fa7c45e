//! Newton's subproblem on a box, truncated (§3.2): rounds of an active set method, each with a rough linear solve.

use std::sync::{Mutex, PoisonError};

use vi_core::backend::Backend;
use vi_core::map::Operator;
use vi_core::vector::{add_scaled, dot, is_finite, largest};
use vi_core::{Context, Error, Failure, Form, Matrix, Problem, Subproblem, Surrogate};

use crate::linear::{Krylov, LinearSolver, Structure, System};

/// The forcing term is Eisenstat and Walker's: the square of the last step's reduction, kept within this range.
const FORCING: (f64, f64) = (3e-3, 0.1);

/// It never aims for a residual below this share of the tolerance, unless the run has already got there.
const SPARE: f64 = 0.1;

/// While the active set changes, a round cuts the residual of the free variables only to this share.
const ROUGH: f64 = 0.2;

/// The most rounds, and the most that lower neither the residual nor the number of changes to the share after them.
const MOST_ROUNDS: usize = 60;
const PATIENCE: usize = 4;
const PROGRESS: f64 = 0.95;

/// Products with two random vectors that agree to this share show a symmetric matrix.
const SYMMETRIC: f64 = 1e-4;

/// Solves affine subproblems on a box only as accurately as Newton's method can use, and needs only products.
///
/// It holds the variables that press against a bound, solves for the free ones, and corrects that guess. With
/// [`MatrixFreeNewton`](vi_core::approximation::MatrixFreeNewton) it makes a Newton-Krylov method.
pub struct Semismooth {
    solver: Box<dyn LinearSolver>,
    /// The residual at the last center, and what the first subproblem's matrix was found to be.
    last: Option<(f64, Structure)>,
    budget: u64,
}

impl Default for Semismooth {
    fn default() -> Self {
        Self { solver: Box::new(Krylov::new()), last: None, budget: u64::MAX }
    }
}

impl Semismooth {
    /// The back end.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes it give up on a subproblem after this many products.
    #[doc(hidden)]
    pub fn within(self, budget: u64) -> Self {
        Self { budget, ..self }
    }

    /// Sets who solves its linear systems, which is otherwise [`Krylov`]. They have only the free variables, are not
    /// scaled, and are known only by their products.
    pub fn linear_solver(self, solver: impl LinearSolver + 'static) -> Self {
        Self { solver: Box::new(solver), ..self }
    }
}

/// A matrix as an operator, preconditioned by its diagonal if that is positive.
struct Entries<'a> {
    matrix: &'a Matrix,
    inverse_diagonal: Option<Vec<f64>>,
}

impl<'a> Entries<'a> {
    fn new(matrix: &'a Matrix, shift: f64) -> Self {
        let inverse = |entry: f64| (entry + shift > f64::MIN_POSITIVE).then(|| (entry + shift).recip());
        Self { matrix, inverse_diagonal: matrix.diagonal_entries().into_iter().map(inverse).collect() }
    }
}

impl Operator for Entries<'_> {
    fn apply(&self, direction: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        out.fill(0.0);
        self.matrix.add_product(direction, out);
        Ok(())
    }

    fn precondition(&self, residual: &[f64], out: &mut [f64]) -> Result<bool, Failure> {
        let Some(inverses) = &self.inverse_diagonal else { return Ok(false) };
        out.iter_mut()
            .zip(residual)
            .zip(inverses)
            .for_each(|((out, residual), inverse)| *out = inverse * residual);
        Ok(true)
    }
}

/// The subproblem's matrix, with its proximal term, on the free variables.
struct Free<'a> {
    whole: &'a dyn Operator,
    shift: f64,
    context: &'a Context<'a>,
    /// The context's work at which products end.
    most_work: u64,
    variables: Vec<usize>,
    /// A vector that is 0 on the other variables, and its image.
    scratch: Mutex<[Vec<f64>; 2]>,
}

impl Free<'_> {
    fn apply_whole(&self, direction: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        let before = self.context.work();
        if before >= self.most_work {
            return Err(Failure::NoProgress);
        }
        self.whole.apply(direction, out)?;
        if self.context.work() == before {
            self.context.limits().count_product();
        }
        if self.shift != 0.0 {
            add_scaled(out, self.shift, direction);
        }
        if is_finite(out) { self.context.check_limits() } else { Err(Failure::Jacobian) }
    }

    fn choose(&mut self, is_free: impl Fn(usize) -> bool) {
        let padded = &mut self.scratch.get_mut().unwrap_or_else(PoisonError::into_inner)[0];
        padded.fill(0.0);
        self.variables.clear();
        self.variables.extend((0..padded.len()).filter(|&j| is_free(j)));
    }

    fn through<R>(&self, x: &[f64], out: &mut [f64], work: impl FnOnce(&[f64], &mut [f64]) -> R) -> R {
        let [padded, image] = &mut *self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        self.variables.iter().zip(x).for_each(|(&j, &x)| padded[j] = x);
        let result = work(padded, image);
        self.variables.iter().zip(out).for_each(|(&j, out)| *out = image[j]);
        result
    }

    fn structure(&self, n: usize) -> Result<Structure, Failure> {
        let random = &mut fastrand::Rng::with_seed(0);
        let [a, b]: [Vec<f64>; 2] = std::array::from_fn(|_| (0..n).map(|_| random.f64() - 0.5).collect());
        let (mut of_a, mut of_b) = (vec![0.0; n], vec![0.0; n]);
        self.apply_whole(&a, &mut of_a)?;
        self.apply_whole(&b, &mut of_b)?;
        let is_symmetric = (dot(&a, &of_b) - dot(&b, &of_a)).abs() <= SYMMETRIC * dot(&of_a, &of_a).sqrt();
        Ok(if is_symmetric { Structure::Definite } else { Structure::Unsymmetric })
    }
}

impl Operator for Free<'_> {
    fn apply(&self, direction: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.through(direction, out, |padded, image| self.apply_whole(padded, image))
    }

    fn precondition(&self, residual: &[f64], out: &mut [f64]) -> Result<bool, Failure> {
        self.through(residual, out, |padded, image| self.whole.precondition(padded, image))
    }
}

/// A point of the box, with the subproblem's value there and the variables that are held.
struct Guess<'a> {
    bounds: [&'a [f64]; 2],
    x: Vec<f64>,
    value: Vec<f64>,
    held: Vec<bool>,
}

impl Guess<'_> {
    /// The largest residual of a free variable.
    fn largest(&self) -> f64 {
        largest(self.value.iter().zip(&self.held).map(|(&value, &held)| if held { 0.0 } else { value }))
    }

    /// Frees the variables that pull away from their bounds, unless the last step has only just run into them.
    /// Returns the residual's length and the number of changes.
    fn review(&mut self, is_first: bool) -> (f64, usize) {
        let (mut squares, mut changes) = (0.0, 0);
        for (j, held) in self.held.iter_mut().enumerate() {
            let (at_lower, at_upper) = (self.x[j] <= self.bounds[0][j], self.x[j] >= self.bounds[1][j]);
            let is_pressed = (at_lower & (self.value[j] >= 0.0)) | (at_upper & (self.value[j] <= 0.0));
            squares += if is_pressed { 0.0 } else { self.value[j] * self.value[j] };
            let next = if *held || is_first { is_pressed } else { at_lower | at_upper };
            changes += usize::from(std::mem::replace(held, next) != next);
        }
        (squares.sqrt(), changes)
    }
}

impl Backend for Semismooth {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        self.last = None;
        if form != Form::Affine {
            return Err(NOT_AFFINE);
        }
        if problem.is_on_a_box() { Ok(()) } else { Err(NOT_A_BOX) }
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        let (center, shift, n) = (subproblem.center(), subproblem.proximal(), solution.len());
        let whole: &dyn Operator = match subproblem.surrogate() {
            Surrogate::Linear(matrix) => &Entries::new(matrix, shift),
            Surrogate::Operator(operator) => operator.as_ref(),
            _ => return Err(NOT_AFFINE.into()),
        };
        let scratch = Mutex::new([vec![0.0; n], vec![0.0; n]]);
        let most_work = context.work().saturating_add(self.budget);
        let mut free = Free { whole, shift, context, most_work, variables: Vec::new(), scratch };
        let bounds =
            context.problem().constraints().map(|set| [set.lower(), set.upper()]).ok_or(NOT_A_BOX)?;
        let mut guess = Guess { bounds, x: center.x.clone(), value: center.f.clone(), held: vec![false; n] };
        let (initial, _) = guess.review(true);
        let (forcing, structure) = match self.last {
            Some((last, structure)) => ((initial / last).powi(2).max(FORCING.0).min(FORCING.1), structure),
            None => (FORCING.1, free.structure(n)?),
        };
        self.last = Some((initial, structure));
        let forcing = forcing.max((SPARE * context.tolerance() / guess.largest()).min(FORCING.1));

        solution.copy_from_slice(&center.x);
        let (mut least, mut before, mut idle) = (initial, [f64::INFINITY; 2], 0);
        let (mut accuracy, mut moved) = (0.5 * forcing, vec![0.0; n]);
        for _ in 0..MOST_ROUNDS {
            free.choose(|j| !guess.held[j]);
            let right: Vec<f64> = free.variables.iter().map(|&j| -guess.value[j]).collect();
            let (mut step, fixed) = (vec![0.0; right.len()], vec![false; right.len()]);
            let system = System::of_operator(&free, &fixed, structure, context.limits());
            self.solver.prepare(&system)?;
            self.solver.solve(&system, &right, accuracy, &mut step)?;
            for (&j, step) in free.variables.iter().zip(step) {
                guess.x[j] = (guess.x[j] + step).max(bounds[0][j]).min(bounds[1][j]);
                moved[j] = guess.x[j] - center.x[j];
            }
            free.apply_whole(&moved, &mut guess.value)?;
            add_scaled(&mut guess.value, 1.0, &center.f);

            let (residual, changes) = guess.review(false);
            if residual < least {
                solution.copy_from_slice(&guess.x);
                least = residual;
            }
            let measures = [residual, changes as f64];
            let has_improved = measures.iter().zip(&before).any(|(now, before)| *now < PROGRESS * before);
            (before, idle) = (measures, idle + usize::from(!has_improved));
            if least <= forcing * initial || idle >= PATIENCE {
                break;
            }
            accuracy = if changes > 0 { ROUGH } else { (0.5 * forcing * initial / residual).min(ROUGH) };
        }
        if least < initial || initial == 0.0 { Ok(()) } else { Err(Failure::Subproblem) }
    }
}

const NOT_A_BOX: Error = Error::Unsupported {
    user: "the semismooth back end",
    needs: "a box",
    remedy: "`ActiveSet` takes rows too, and `Nested` any set with a projection",
};

const NOT_AFFINE: Error = Error::Unsupported {
    user: "the semismooth back end",
    needs: "an approximation with a matrix or an operator",
    remedy: "`Automatic` takes any",
};
