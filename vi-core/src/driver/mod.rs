//! The driver: it runs any method, and owns stopping, limits, observers and the best point.

mod solution;
pub(crate) mod start;
mod verdict;

use std::time::{Duration, Instant};

pub use solution::{Multipliers, Solution, Status};

use crate::context::{Cancel, Context, Counts, DEFAULT_TOLERANCE, Point, Resources};
use crate::error::{Error, Failure};
use crate::method::Method;
use crate::problem::Problem;
use crate::vector::{largest, max_norm};
use solution::Ending;

/// Iterates beyond this size are taken to be running off.
const DIVERGED: f64 = 1e100;

/// What an observer sees, at the start and after each iteration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// Iterations so far.
    pub iteration: u64,
    /// The method that made the last iteration.
    pub method: &'a str,
    /// The iterate.
    pub x: &'a [f64],
    /// Its residual.
    pub residual: f64,
    /// The last step length, or 0 at the start.
    pub step_length: f64,
    /// The work so far.
    pub counts: Counts,
    /// The time so far.
    pub elapsed: Duration,
}

type Observer<'a> = dyn FnMut(&Progress) + Send + 'a;

/// Runs a method on problems.
///
/// ```
/// # use vi_core as visolve;
/// use std::time::Duration;
/// use visolve::{Problem, Solver, map, method::Extragradient, set::Simplex};
///
/// let problem = Problem::new(map(3, |x, fx| fx.copy_from_slice(x)), Simplex::unit(3)?)?;
/// let solution = Solver::new(Extragradient::new())
///     .tolerance(1e-10)
///     .time_limit(Duration::from_secs(60))
///     .observer(|progress| eprintln!("{} {:e}", progress.iteration, progress.residual))
///     .solve_from(&problem, &[1.0, 0.0, 0.0])?;
/// assert!(solution.is_solved(), "{}", solution.advice);
/// # Ok::<(), visolve::Error>(())
/// ```
pub struct Solver<'a> {
    method: Box<dyn Method + 'a>,
    tolerance: f64,
    max_iterations: u64,
    /// The run stalls after this many iterations in a row that do not cut the residual by a hundredth.
    patience: u64,
    time_limit: Option<Duration>,
    resources: Resources,
    observers: Vec<Box<Observer<'a>>>,
}

impl<'a> Solver<'a> {
    /// A solver with [`DEFAULT_TOLERANCE`], 100,000 iterations, no time limit and a thread per core.
    pub fn new(method: impl Method + 'a) -> Self {
        Self {
            method: Box::new(method),
            tolerance: DEFAULT_TOLERANCE,
            max_iterations: 100_000,
            patience: u64::MAX,
            time_limit: None,
            resources: Resources::default(),
            observers: Vec::new(),
        }
    }

    /// Sets the [residual](Problem::residual) at or below which a point is solved.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Sets the iteration limit.
    pub fn max_iterations(mut self, limit: u64) -> Self {
        self.max_iterations = limit;
        self
    }

    pub(crate) fn patience(mut self, iterations: u64) -> Self {
        self.patience = iterations;
        self
    }

    /// Sets a limit on each run's time. It does not interrupt one evaluation, projection or factorization.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// Sets the most threads to use; 0 means one per core. Small problems use one in any case.
    pub fn threads(mut self, threads: usize) -> Self {
        self.resources.threads = threads;
        self.resources.pool = Default::default();
        self
    }

    /// Ends runs when this flag is raised.
    pub fn cancel_on(mut self, flag: &Cancel) -> Self {
        self.resources.cancel = flag.clone();
        self
    }

    /// Adds a function to call at the start and after each iteration.
    pub fn observer(mut self, observer: impl FnMut(&Progress) + Send + 'a) -> Self {
        self.observers.push(Box::new(observer));
        self
    }

    /// Solves from the problem's own start, or else from the origin.
    ///
    /// Only bad input is an `Err`. A run that does not converge returns its best point with another
    /// status than [`Status::Solved`].
    pub fn solve(&mut self, problem: &Problem) -> Result<Solution, Error> {
        match problem.start() {
            Some(start) => self.solve_from(problem, start),
            None => self.solve_from(problem, &vec![0.0; problem.dimension()]),
        }
    }

    /// Solves from `start`, such as the solution of a nearby problem. The start is projected onto the
    /// set, and moved further in if F is undefined there.
    pub fn solve_from(&mut self, problem: &Problem, start: &[f64]) -> Result<Solution, Error> {
        problem.check_point("the start", start)?;
        Error::check(
            self.tolerance >= 0.0 && self.tolerance.is_finite(),
            "the tolerance",
            self.tolerance,
            "finite and not negative",
        )?;
        let deadline = self.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        let context =
            Context::for_run(problem, self.tolerance, Resources { deadline, ..self.resources.clone() });
        let mut run = || {
            let first = start::proposed_point(&context, self.method.as_mut(), start);
            self.run(&context, first.unwrap_or_else(|| start::first_point(&context, start)))
        };
        let mut solution = if problem.set().is_parallel() { context.parallel(|_| run()) } else { run() }?;
        if solution.x.is_empty() {
            solution.x = start.to_vec();
        }
        Ok(Solution { multipliers: Multipliers::at(problem, &solution.x, &solution.f), ..solution })
    }

    /// Runs from a feasible point, to the context's tolerance.
    pub(crate) fn run(
        &mut self,
        context: &Context,
        first: Result<Point, Failure>,
    ) -> Result<Solution, Error> {
        let mut record = Record {
            best: Point::default(),
            residual: f64::INFINITY,
            uncopied: None,
            estimated: false,
            iterations: 0,
            methods: Vec::new(),
        };
        let ending = match first {
            Ok(mut point) => {
                self.method.start(context, &point)?;
                let ending = self.iterate(context, &mut point, &mut record).unwrap_or_else(Ending::Failed);
                record.copy_best(&point, self.method.previous());
                // Copying F at every better point would cost more than evaluating it once.
                if point.x == record.best.x {
                    record.best = point;
                } else if let Ok(best) = context.point(&record.best.x) {
                    record.best = best;
                }
                if record.estimated && !record.best.f.is_empty() {
                    record.residual =
                        context.residual(&record.best, &mut record.best.x.clone()).unwrap_or(f64::INFINITY);
                }
                ending
            }
            Err(Failure::Undefined) => Ending::NoStart,
            Err(failure) => Ending::Failed(failure),
        };
        if let Ending::Failed(Failure::Invalid(error)) = ending {
            return Err(error);
        }
        let Record { best, residual, iterations, methods, .. } = record;
        let (status, advice) = ending.explain(&best, residual);
        let method = if methods.is_empty() { self.method.name().to_owned() } else { methods.join(", ") };
        let Point { x, f } = best;
        let certificate =
            if let Ending::Failed(Failure::Unsolvable(proof)) = ending { Some(proof) } else { None };
        Ok(Solution {
            status,
            x,
            f,
            residual,
            multipliers: None,
            certificate,
            advice,
            method,
            iterations,
            counts: context.counts(),
            times: context.times(),
        })
    }

    fn iterate(
        &mut self,
        context: &Context,
        point: &mut Point,
        record: &mut Record,
    ) -> Result<Ending, Failure> {
        let mut scratch = vec![0.0; point.x.len()];
        let (mut step_length, mut mark, tolerance) = (0.0, (f64::INFINITY, 0), context.tolerance());
        let by_gap = context.problem().set().projection().is_none() && !context.problem().has_own_residual();
        record.best.x = point.x.clone();
        loop {
            let estimate = if by_gap { self.method.estimate_gap(context, point)? } else { None };
            let mut residual =
                estimate.map_or_else(|| context.residual(point, &mut scratch), |gap| Ok(largest([gap])))?;
            let mut estimated = estimate.is_some();
            if residual <= tolerance {
                (residual, estimated) = (verdict::confirmed_residual(context, point, tolerance)?, false);
            }
            let improved = residual < record.residual;
            if improved {
                (record.residual, record.estimated) = (residual, estimated);
                record.uncopied = Some(record.iterations);
            }
            if !improved || self.method.previous().is_none() {
                record.copy_best(point, self.method.previous());
            }
            for observer in &mut self.observers {
                let (iteration, method) = (record.iterations, self.method.name());
                observer(&Progress {
                    iteration,
                    method,
                    x: &point.x,
                    residual,
                    step_length,
                    counts: context.counts(),
                    elapsed: context.times().total,
                });
            }

            // The one place where "solved" is granted, on the residual that was just recomputed.
            if residual <= tolerance {
                return Ok(Ending::Solved);
            }
            if (!improved || record.iterations.is_multiple_of(16)) && max_norm(&point.x) > DIVERGED {
                return Ok(Ending::Diverged);
            }
            if record.iterations >= self.max_iterations {
                return Ok(Ending::IterationLimit);
            }
            if residual < 0.99 * mark.0 {
                mark = (residual, record.iterations);
            } else if record.iterations - mark.1 >= self.patience {
                return Err(Failure::NoProgress);
            }
            context.check_limits()?;

            record.note(self.method.name());
            let outcome = self.method.iterate(context, point);
            record.note(self.method.name());
            step_length = outcome?;
            record.iterations += 1;
        }
    }
}

/// What a run has achieved, which outlives a failure.
struct Record {
    best: Point,
    /// The iteration of the best point, until its x has been copied.
    uncopied: Option<u64>,
    residual: f64,
    /// Whether that residual is the method's estimate.
    estimated: bool,
    iterations: u64,
    methods: Vec<String>,
}

impl Record {
    /// An uncopied best point is the iterate or the one before it.
    fn copy_best(&mut self, point: &Point, previous: Option<&[f64]>) {
        if let Some(iteration) = self.uncopied.take() {
            self.best.x.copy_from_slice(previous.filter(|_| iteration < self.iterations).unwrap_or(&point.x));
        }
    }

    fn note(&mut self, method: &str) {
        if !self.methods.iter().any(|name| name == method) {
            self.methods.push(method.to_owned());
        }
    }
}
