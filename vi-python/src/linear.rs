//! The solvers in `visolve.linear`, and those that users derive from its base class.

use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;
use visolve::Failure;
use visolve::linear::{Direct, Krylov, LinearSolver, Structure, System};

use crate::calls::{Callback, Calls};
use crate::methods::Make;
use crate::{Fields, Object, arrays};

pub fn solver(object: &Object, calls: &Arc<Calls>) -> PyResult<Make<Box<dyn LinearSolver>>> {
    match object.kind()?.as_str() {
        "Direct" => Ok(Box::new(|| Box::new(Direct::new()))),
        "Krylov" => Ok(Box::new(|| Box::new(Krylov::new()))),
        "LinearSolver" => {
            let prepare = calls.callback(object.getattr("prepare")?, "prepare(system)")?;
            Ok(Box::new(move || Box::new(Own { prepare: prepare.clone(), solve: None })))
        }
        _ => Err(object.is_not("a visolve.linear.LinearSolver")),
    }
}

/// A user's solver, with the function that it returned for the last system.
struct Own {
    prepare: Callback,
    solve: Option<Py<PyAny>>,
}

impl Own {
    /// A `LinAlgError` lets the back end try another way, and any other exception ends the run.
    fn attempt<R>(&self, work: impl FnOnce(&Object) -> PyResult<R>) -> Result<R, Failure> {
        let outcome = self.prepare.with(|prepare| match work(prepare) {
            Err(error)
                if error.is_instance(
                    prepare.py(),
                    &prepare.py().import("numpy.linalg")?.getattr("LinAlgError")?,
                ) =>
            {
                Ok(None)
            }
            outcome => outcome.map(Some),
        });
        outcome.ok_or(Failure::Cancelled)?.ok_or(Failure::Subproblem)
    }
}

impl LinearSolver for Own {
    fn prepare(&mut self, system: &System) -> Result<(), Failure> {
        let (starts, rows, values) = system.matrix().ok_or(Failure::Subproblem)?.into_raw_storage();
        let structure = match system.structure() {
            Structure::Definite => "definite",
            Structure::QuasiDefinite => "quasi-definite",
            Structure::Unsymmetric => "unsymmetric",
            _ => "general",
        };
        self.solve = Some(self.attempt(|prepare| {
            let (py, n) = (prepare.py(), system.dimension());
            let [starts, rows] = [starts, rows]
                .map(|indices| PyArray1::from_iter(py, indices.into_iter().map(|index| index as i64)));
            let matrix = ((n, n), starts, rows, PyArray1::from_vec(py, values));
            let system = py
                .import("visolve.linear")?
                .call_method1("_system", (matrix, structure, system.has_new_pattern()))?;
            match prepare.call1((system,))? {
                solve if solve.is_callable() => Ok(solve.unbind()),
                other => Err(other.is_not("from prepare(system), a function solve(right, accuracy)")),
            }
        })?);
        Ok(())
    }

    fn solve(
        &mut self,
        _: &System,
        right: &[f64],
        accuracy: f64,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        let solve = self.solve.as_ref().ok_or(Failure::Subproblem)?;
        self.attempt(|prepare| {
            let found =
                solve.bind(prepare.py()).call1((PyArray1::from_slice(prepare.py(), right), accuracy))?;
            arrays::fill(&found, "solve(right, accuracy)", solution)
        })
    }
}
