//! Runs, and their solutions as the keyword arguments of `Solution`.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use visolve::command::shared;
use visolve::study::Search;
use visolve::{Certificate, Diagnosis, Method, Problem, Solution, Solver, Status};

use crate::calls::{Callback, Calls};
use crate::methods::{Make, method};
use crate::problems::Source;
use crate::{Fields, Object, invalid};

pub struct Settings {
    pub tolerance: f64,
    pub absolute: bool,
    pub max_iterations: u64,
    pub time_limit: Duration,
    memory_limit: usize,
    threads: Option<usize>,
    callback: Option<Callback>,
    pub calls: Arc<Calls>,
}

impl Settings {
    pub fn new(object: &Object) -> PyResult<Self> {
        let (calls, seconds) =
            (Arc::<Calls>::default(), object.field::<Option<f64>>("time_limit")?.unwrap_or(f64::INFINITY));
        visolve::Error::check(seconds >= 0.0, "time_limit", seconds, "0 or more").map_err(invalid)?;
        let iterations: f64 = object.field("max_iterations")?;
        visolve::Error::check(iterations >= 0.0, "max_iterations", iterations, "0 or more")
            .map_err(invalid)?;
        let bytes = object.field::<Option<f64>>("memory_limit")?.unwrap_or(f64::INFINITY);
        visolve::Error::check(bytes >= 0.0, "memory_limit", bytes, "0 or more").map_err(invalid)?;
        Ok(Self {
            memory_limit: bytes as usize,
            tolerance: object.field("tol")?,
            absolute: object.field("absolute")?,
            max_iterations: iterations as u64,
            time_limit: Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX),
            threads: object.field("threads")?,
            callback: object
                .field::<Option<Object>>("callback")?
                .map(|function| calls.callback(function, "callback"))
                .transpose()?,
            calls,
        })
    }

    /// Python functions are called from several threads only on request.
    pub fn threads(&self) -> usize {
        self.threads.unwrap_or(usize::from(self.calls.has_callbacks()))
    }

    pub fn solver<'a>(&self, method: impl Method + 'a) -> Solver<'a> {
        let solver = Solver::new(method)
            .tolerance(self.tolerance)
            .absolute(self.absolute)
            .max_iterations(self.max_iterations)
            .memory_limit(self.memory_limit)
            .time_limit(self.time_limit);
        let solver = solver.threads(self.threads()).cancel_on(&self.calls.cancel);
        let solver = if self.calls.has_callbacks() { solver.poll(self.calls.poller()) } else { solver };
        let (Some(callback), cancel) = (self.callback.clone(), self.calls.cancel.clone()) else {
            return solver;
        };
        solver.observer(move |progress| {
            let stop = callback.with(|function| {
                let x = PyArray1::from_slice(function.py(), progress.x);
                function
                    .call1((progress.iteration, x, progress.residual, progress.method, progress.remarks))?
                    .is_truthy()
            });
            if stop == Some(true) {
                cancel.cancel();
            }
        })
    }
}

pub fn fields<'py>(py: Python<'py>, solution: &Solution) -> PyResult<Bound<'py, PyDict>> {
    let (fields, array) = (PyDict::new(py), |values: &[f64]| PyArray1::from_slice(py, values));
    fields.set_item("x", array(&solution.x))?;
    fields.set_item("f", array(&solution.f))?;
    fields.set_item("status", solution.status.to_string())?;
    fields.set_item("message", solution.to_string())?;
    fields.set_item("residual", solution.residual)?;
    fields.set_item("method", &solution.method)?;
    fields.set_item("iterations", solution.iterations)?;
    fields.set_item("evaluations", solution.counts.evaluations)?;
    fields.set_item("jacobians", solution.counts.jacobians)?;
    fields.set_item("seconds", solution.times.total.as_secs_f64())?;
    fields.set_item(
        "multipliers",
        solution.multipliers.as_ref().map(|found| (array(&found.bounds), array(&found.rows))),
    )?;
    if let Some(
        Certificate::Infeasible(proof) | Certificate::Unbounded(proof) | Certificate::NoSolution(proof),
    ) = &solution.certificate
    {
        fields.set_item("certificate", array(proof))?;
    }
    Ok(fields)
}

/// A problem with its method.
struct Task {
    source: Source,
    /// None for a program's own.
    method: Option<Make<Box<dyn Method>>>,
    settings: Settings,
}

/// A solution, and a model's outcome in JSON or else the diagnosis.
type Explained = (Solution, String);

impl Task {
    fn new(problem: &Object, chosen: &Object, settings: &Object) -> PyResult<Self> {
        let settings = Settings::new(settings)?;
        let source = Source::new(problem, &settings.calls)?;
        let own = source.program().is_some() && chosen.eq("auto")?;
        Ok(Self { source, method: (!own).then(|| method(chosen, &settings.calls)).transpose()?, settings })
    }

    fn solver(&self) -> Solver<'_> {
        match (&self.method, self.source.program()) {
            (Some(make), _) => self.settings.solver(make()),
            (None, Some(program)) => self.settings.solver(program.method()),
            (None, None) => unreachable!("only a program has a method of its own"),
        }
    }

    fn explained(&self, problem: &Problem, solution: Solution) -> Result<Explained, Box<dyn Error>> {
        let text = match &self.source {
            Source::File(file) => shared::outcome(file, problem, &solution)?,
            Source::Parts { .. }
                if matches!(solution.status, Status::Stalled | Status::Undefined | Status::Diverged) =>
            {
                Diagnosis::new(problem, &solution).describe(|k| (format!("x[{k}]"), format!("F[{k}]")))
            }
            _ => String::new(),
        };
        Ok((solution, text))
    }

    fn fields<'py>(&self, py: Python<'py>, (solution, text): &Explained) -> PyResult<Bound<'py, PyDict>> {
        let (fields, array) = (fields(py, solution)?, |values: &[f64]| PyArray1::from_slice(py, values));
        match &self.source {
            Source::File(_) => {
                fields.set_item("outcome", py.import("json")?.call_method1("loads", (text,))?)?
            }
            Source::Parts { .. } => fields.set_item("message", format!("{solution}\n{text}").trim_end())?,
            Source::Program(_) => {}
        }
        if let Some(program) = self.source.program() {
            let outcome = program.outcome(&solution.x).map_err(invalid)?;
            fields.set_item("x", array(&outcome.x))?;
            fields.set_item("f", array(&[]))?;
            fields.set_item("multipliers", (array(&outcome.bounds), array(&outcome.rows)))?;
            fields.set_item("objective", outcome.objective)?;
        }
        Ok(fields)
    }
}

#[pyfunction]
pub fn solve<'py>(
    problem: &Object<'py>,
    start: Option<Vec<f64>>,
    method: &Object,
    settings: &Object,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, task) = (problem.py(), Task::new(problem, method, settings)?);
    let mut wrong = None;
    let explained = task.settings.calls.run(py, || {
        let (problem, mut solver) = (task.source.problem()?, task.solver());
        let mut solution = match start {
            Some(start) => solver.solve_from(&problem, &start)?,
            None => solver.solve(&problem)?,
        };
        let is_cut_short = matches!(solution.status, Status::Cancelled | Status::TimeLimit);
        if matches!(task.source, Source::Parts { .. }) && solution.counts.jacobians > 0 && !is_cut_short {
            let evaluations;
            (wrong, evaluations) = visolve::map::wrong_entry(&problem, &solution.x);
            solution.counts.evaluations += evaluations;
        }
        task.explained(&problem, solution)
    })?;
    let fields = task.fields(py, &explained)?;
    fields.set_item(
        "wrong_entry",
        wrong.map(|entry| (entry.row, entry.column, entry.supplied, entry.estimated)),
    )?;
    Ok(fields)
}

#[pyfunction]
pub fn search<'py>(
    problem: &Object<'py>,
    starts: u64,
    seed: u64,
    method: &Object,
    settings: &Object,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let (py, task) = (problem.py(), Task::new(problem, method, settings)?);
    let distinct = task.settings.calls.run(py, || {
        let (problem, search) =
            (task.source.problem()?, Search::new(starts).seed(seed).threads(task.settings.threads()));
        let found = search.run_with(&problem, || Ok(task.solver()))?;
        found
            .distinct
            .into_iter()
            .map(|one| task.explained(&problem, one.solution))
            .collect::<Result<Vec<_>, _>>()
    })?;
    distinct.iter().map(|explained| task.fields(py, explained)).collect()
}
