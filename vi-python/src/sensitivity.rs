//! Comparative statics.

use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use visolve::study::{self, Change};
use visolve::{Error, Failure, Problem, Solution, Solver};

use crate::Object;
use crate::calls::Calls;
use crate::problems::Source;

/// The lists of a [`Change`].
type Lists = (Vec<f64>, Vec<f64>, Vec<f64>);

fn lists(change: Change) -> Lists {
    (change.map, change.bounds, change.rows)
}

/// The run has given its verdict. This one only supplies F and the multipliers, and the sensitivity checks the residual.
pub fn solution_at(problem: &Problem, x: &[f64], tol: f64) -> Result<Solution, Error> {
    let mut here = Solver::new(visolve::method::Extragradient::new())
        .absolute(true)
        .tolerance(f64::MAX)
        .max_iterations(0)
        .solve_from(problem, x)?;
    here.residual = here.residual.min(tol);
    Ok(here)
}

/// The factors at a solution.
#[pyclass(frozen, module = "visolve._core")]
pub struct Sensitivity(Mutex<study::Sensitivity>);

impl Sensitivity {
    fn with<R: Send>(
        &self,
        py: Python,
        calls: &Calls,
        work: impl FnOnce(&mut study::Sensitivity) -> Result<R, Failure> + Send,
    ) -> PyResult<R> {
        calls.run(py, || work(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

#[pymethods]
impl Sensitivity {
    #[new]
    fn new(problem: &Object, x: Vec<f64>, tol: f64) -> PyResult<Self> {
        let calls = Arc::<Calls>::default();
        let source = Source::new(problem, &calls)?;
        let found = calls.run(problem.py(), || -> Result<_, Box<dyn std::error::Error>> {
            let problem = source.problem()?;
            Ok(study::Sensitivity::new(&problem, &solution_at(&problem, &x, tol)?)?)
        });
        found.map(|found| Self(Mutex::new(found)))
    }

    fn warning(&self, py: Python) -> PyResult<Option<String>> {
        self.with(py, &Calls::default(), |own| Ok(own.warning()))
    }

    fn change(&self, below: &Object, above: &Object, width: f64) -> PyResult<Lists> {
        let (py, calls) = (below.py(), Arc::<Calls>::default());
        let (below, above) = (Source::new(below, &calls)?, Source::new(above, &calls)?);
        self.with(py, &calls, |own| own.change(&below.problem()?, &above.problem()?, width).map(lists))
    }

    fn forward(&self, py: Python, map: Vec<f64>, bounds: Vec<f64>, rows: Vec<f64>) -> PyResult<Vec<f64>> {
        let mut change = Change::of_map(map);
        (change.bounds, change.rows) = (bounds, rows);
        self.with(py, &Calls::default(), |own| own.forward(&change))
    }

    fn adjoint(&self, py: Python, weights: Vec<f64>) -> PyResult<Lists> {
        self.with(py, &Calls::default(), |own| own.adjoint(&weights).map(lists))
    }
}
