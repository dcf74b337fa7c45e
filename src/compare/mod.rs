//! Several methods on one problem, with the course of each run as data.
//!
//! ```
//! use visolve::{Problem, compare::Comparison, method, set::Bounds};
//!
//! let problem = Problem::new(visolve::map(1, |x, fx| fx[0] = x[0].exp() - 2.0), Bounds::nonnegative(1))?;
//! let comparison = Comparison::new().with("Newton", method::newton()).with("γ = 0.1", method::projection(0.1));
//! let runs = comparison.run(&problem)?.runs;
//! assert!(runs[0].solution.iterations < runs[1].solution.iterations);
//! println!("{}: {}, ending at {:?}", runs[1].name, runs[1].rate, runs[1].trace.last());
//! # Ok::<(), visolve::Error>(())
//! ```

#[cfg(feature = "plot")]
pub(crate) mod plot;
mod rate;

use std::time::Duration;

use vi_core::{Cancel, DEFAULT_TOLERANCE, Error, Method, Problem, Solution, Solver, Status};

pub use rate::Rate;

/// A run that computes fewer numbers than this is made again, so that its time does not include one-off costs.
const BRIEF: f64 = 2e4;

/// Whether to make a run again. Counts decide and the clock does not, because a method that keeps its
/// factorizations can round differently the second time.
fn is_brief(solution: &Solution) -> bool {
    let (n, counts) = (solution.x.len() as f64, solution.counts);
    let vectors = (solution.iterations + counts.evaluations + counts.subproblems) as f64;
    let was_stopped = matches!(solution.status, Status::TimeLimit | Status::Cancelled);
    !was_stopped && (vectors + counts.jacobians as f64 * n) * n < BRIEF
}

/// A run at its start or after an iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// Iterations so far.
    pub iteration: u64,
    /// Evaluations of F so far.
    pub evaluations: u64,
    /// The time so far.
    pub seconds: f64,
    /// The iterate's residual.
    pub residual: f64,
}

/// What one method did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// Its name in the comparison.
    pub name: String,
    /// How it ended.
    pub solution: Solution,
    /// The start, and every iteration.
    pub trace: Vec<Sample>,
    /// How the residual fell.
    pub rate: Rate,
}

/// The outcome of a [`Comparison`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Results {
    /// The methods that apply, in the order given.
    pub runs: Vec<Run>,
    /// The others, each with the reason.
    pub skipped: Vec<(String, String)>,
}

/// Methods to run, one after the other, from the problem's start and with the same limits.
pub struct Comparison<'a> {
    methods: Vec<(String, Box<dyn Method + 'a>)>,
    tolerance: f64,
    absolute: bool,
    max_iterations: u64,
    time_limit: Duration,
    threads: usize,
    cancel: Cancel,
}

impl Default for Comparison<'_> {
    fn default() -> Self {
        Self {
            methods: Vec::new(),
            tolerance: DEFAULT_TOLERANCE,
            absolute: false,
            max_iterations: 10_000,
            time_limit: Duration::from_secs(2),
            threads: 0,
            cancel: Cancel::new(),
        }
    }
}

impl<'a> Comparison<'a> {
    /// No methods yet. Each will get 10,000 iterations and 2 seconds to reach [`DEFAULT_TOLERANCE`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a method.
    pub fn with(mut self, name: impl Into<String>, method: impl Method + 'a) -> Self {
        self.methods.push((name.into(), Box::new(method)));
        self
    }

    /// Sets each run's [tolerance](Solver::tolerance).
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Sets whether each run's test is [absolute](Solver::absolute).
    pub fn absolute(mut self, absolute: bool) -> Self {
        self.absolute = absolute;
        self
    }

    /// Sets each run's iteration limit.
    pub fn max_iterations(mut self, limit: u64) -> Self {
        self.max_iterations = limit;
        self
    }

    /// Sets each run's time limit.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = limit;
        self
    }

    /// Sets each run's [threads](Solver::threads).
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Ends the runs when this flag is raised.
    pub fn cancel_on(mut self, flag: &Cancel) -> Self {
        self.cancel = flag.clone();
        self
    }

    /// Runs them. A method is skipped if it needs what the problem lacks, such as a bounded set.
    pub fn run(mut self, problem: &Problem) -> Result<Results, Error> {
        let mut results = Results::default();
        for (name, mut method) in std::mem::take(&mut self.methods) {
            let outcome = self.traced(&mut method, problem).and_then(|(solution, trace)| {
                if is_brief(&solution) { self.traced(&mut method, problem) } else { Ok((solution, trace)) }
            });
            match outcome {
                Err(error @ Error::Unsupported { .. }) => results.skipped.push((name, error.to_string())),
                Err(error) => return Err(error),
                Ok((solution, _))
                    if solution.status == Status::Unbounded && solution.certificate.is_none() =>
                {
                    results.skipped.push((name, "it needs a bounded set".to_owned()));
                }
                Ok((solution, trace)) => {
                    let rate = Rate::of(&trace.iter().map(|sample| sample.residual).collect::<Vec<f64>>());
                    results.runs.push(Run { name, solution, trace, rate });
                }
            }
        }
        Ok(results)
    }

    fn traced(&self, method: impl Method, problem: &Problem) -> Result<(Solution, Vec<Sample>), Error> {
        let mut trace = Vec::new();
        let solution = Solver::new(method)
            .tolerance(self.tolerance)
            .absolute(self.absolute)
            .max_iterations(self.max_iterations)
            .time_limit(self.time_limit)
            .threads(self.threads)
            .cancel_on(&self.cancel)
            .observer(|progress| {
                let (evaluations, seconds) = (progress.counts.evaluations, progress.elapsed.as_secs_f64());
                trace.push(Sample {
                    iteration: progress.iteration,
                    evaluations,
                    seconds,
                    residual: progress.residual,
                });
            })
            .solve(problem)?;
        Ok((solution, trace))
    }
}
