//! `Problem`, `QuadraticProgram` and `Model`.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use visolve::equivalence::Formulation;
use visolve::map::{Affine, Derivatives, Pattern};
use visolve::models::{self, Model};
use visolve::{Error, Map, Problem, QuadraticProgram, Set, Undefined};

use crate::arrays::{matrix, sparse, vector};
use crate::calls::{Callback, Calls};
use crate::{Fields, Object, invalid, sets};

/// A model that has been read.
#[pyclass(frozen, module = "visolve._core")]
pub struct ModelFile(Arc<models::ModelFile>);

#[pymethods]
impl ModelFile {
    #[new]
    #[pyo3(signature = (path, table=None))]
    fn new(py: Python, path: PathBuf, table: Option<Vec<u8>>) -> PyResult<Self> {
        py.detach(|| models::ModelFile::read_with_table(&path, table))
            .map(|file| Self(Arc::new(file)))
            .map_err(invalid)
    }

    fn table_path(&self) -> Option<PathBuf> {
        self.0.table_path().map(PathBuf::from)
    }

    /// A model that is not calibrated has no list.
    fn scenarios(&self) -> Option<Vec<&str>> {
        if let Model::Cge(model) = self.0.model() { Some(model.scenarios().collect()) } else { None }
    }

    /// Errors leave out the place, since the file may be gone.
    fn changed(&self, py: Python, scenario: Option<&str>, parameters: Vec<(String, f64)>) -> PyResult<Self> {
        let changed = py.detach(|| {
            let file = self.0.with_parameters(parameters)?;
            scenario.map_or_else(|| Ok(file.clone()), |name| file.with_scenario(name))
        });
        changed.map(|file| Self(Arc::new(file))).map_err(|error| invalid(error.message))
    }

    /// In JSON.
    fn sensitivities(&self, py: Python, x: Vec<f64>, tol: f64, names: &str) -> PyResult<String> {
        Calls::default().run(py, || {
            let solution = crate::sensitivity::solution_at(&self.0.model().problem()?, &x, tol)?;
            visolve::command::shared::derivatives(&self.0, &solution, names)
        })
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(ToString::to_string).collect()
    }

    fn default_tolerance(&self) -> f64 {
        visolve::command::shared::default_tolerance(self.0.model())
    }
}

/// What a problem borrows from.
pub enum Source {
    Parts { map: Box<dyn Map>, set: Box<dyn Set>, start: Vec<f64> },
    Program(Box<QuadraticProgram>),
    File(Arc<models::ModelFile>),
}

/// A Python F. It overwrites its whole result, so it can do without the clearing that `visolve::map` pays for.
struct Function {
    n: usize,
    value: Callback,
    jacobian: Option<Callback>,
    pattern: Option<Pattern>,
}

impl Map for Function {
    fn dimension(&self) -> usize {
        self.n
    }

    fn evaluate(&self, x: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        self.value.vector(&[x], fx);
        Ok(())
    }

    fn probe(&self, x: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        self.value.vector_if_defined(x, fx);
        Ok(())
    }

    fn derivatives(&self) -> Derivatives<'_> {
        match &self.jacobian {
            Some(jacobian) => Derivatives::Exact(jacobian),
            None => self.pattern.as_ref().map_or(Derivatives::Unknown, Derivatives::Pattern),
        }
    }
}

fn map(problem: &Object, n: usize, calls: &Arc<Calls>) -> PyResult<Box<dyn Map>> {
    let function = problem.getattr("F")?;
    if function.kind()? == "Affine" {
        return Ok(Box::new(
            Affine::new(matrix(&function.getattr("M")?)?, vector(&function, "q")?).map_err(invalid)?,
        ));
    }
    let pattern =
        |pattern: Object| Pattern::new(n, sparse(&pattern)?.iter().map(|entry| entry.1)).map_err(invalid);
    Ok(Box::new(Function {
        n,
        value: calls.callback(function, "F(x)")?,
        jacobian: problem
            .field::<Option<Object>>("jac")?
            .map(|jac| calls.callback(jac, "jac(x)"))
            .transpose()?,
        pattern: problem.field::<Option<Object>>("sparsity")?.map(pattern).transpose()?,
    }))
}

impl Source {
    pub fn new(object: &Object, calls: &Arc<Calls>) -> PyResult<Self> {
        Ok(match object.kind()?.as_str() {
            "Problem" => {
                let (set, start) = (sets::set(&object.getattr("set")?, calls)?, vector(object, "x0")?);
                Self::Parts { map: map(object, start.len(), calls)?, set, start }
            }
            "QuadraticProgram" => {
                let (quadratic, linear) = (matrix(&object.getattr("P")?)?, vector(object, "q")?);
                let constraints = sets::constraints(&object.getattr("set")?)?;
                Self::Program(Box::new(
                    object
                        .py()
                        .detach(|| QuadraticProgram::new(quadratic, linear, constraints))
                        .map_err(invalid)?,
                ))
            }
            "Model" => Self::File(object.getattr("_file")?.cast::<ModelFile>()?.get().0.clone()),
            _ => return Err(object.is_not("a Problem, a QuadraticProgram or a Model")),
        })
    }

    pub fn problem(&self) -> Result<Problem<'_>, Error> {
        match self {
            Self::Parts { map, set, start } => Problem::new(map, set)?.with_start(&start[..]),
            Self::Program(program) => program.problem(),
            Self::File(file) => file.model().problem(),
        }
    }

    /// The problem on which methods are compared and checked, with the method that a file states.
    pub fn for_methods(&self) -> Result<(Problem<'_>, Option<Formulation<'_>>), Error> {
        if let Self::File(file) = self { file.model().for_methods() } else { Ok((self.problem()?, None)) }
    }

    pub fn program(&self) -> Option<&QuadraticProgram> {
        match self {
            Self::Parts { .. } => None,
            Self::Program(program) => Some(program),
            Self::File(file) => {
                if let Model::Program(named) = file.model() {
                    Some(&named.program)
                } else {
                    None
                }
            }
        }
    }
}
