//! Methods by name, and the parts in `visolve.approximation`, `backend`, `step` and `merit`.

use std::sync::Arc;

use pyo3::prelude::*;
use visolve::approximation::*;
use visolve::backend::*;
use visolve::equivalence::{Dafermos, Formulation, Phi, Tseng};
use visolve::merit::{Gap, Residual};
use visolve::method::Named;
use visolve::step::{Armijo, Exact, Fixed, Harker};
use visolve::{Method, PartialLinearization};

use crate::arrays::matrix;
use crate::calls::Calls;
use crate::{Fields, Object, invalid, linear};

/// Makes a part without the GIL, as often as blocks and searches need one.
pub type Make<T> = Box<dyn Fn() -> T + Send + Sync>;

type Slice<'a> = &'a [f64];
type Instance = PartialLinearization<'static>;

fn of_two(
    object: &Object,
    field: &str,
    name: &'static str,
    calls: &Arc<Calls>,
) -> PyResult<impl Fn(Slice, Slice, &mut [f64]) + Clone + use<>> {
    let function = calls.callback(object.getattr(field)?, name)?;
    Ok(move |x: &[f64], y: &[f64], out: &mut [f64]| function.vector(&[x, y], out))
}

fn convex(object: &Object, calls: &Arc<Calls>) -> PyResult<impl Potential + Clone + Sync + use<>> {
    let value = calls.callback(object.getattr("value")?, "value(x, y)")?;
    Ok(Convex::new(
        move |x: &[f64], y: &[f64]| value.number(&[x, y]),
        of_two(object, "gradient", "gradient(x, y)", calls)?,
    ))
}

fn projection(object: &Object) -> PyResult<Projection> {
    Ok(match object.field::<Option<Object>>("metric")? {
        Some(metric) => Projection::in_norm(&matrix(&metric)?, object.field("step")?),
        None => Projection::new(object.field("step")?),
    })
}

fn order(object: &Object) -> PyResult<Order> {
    match object.field::<String>("order").as_deref() {
        Ok("cyclic") => Ok(Order::Cyclic),
        Ok("shuffled") => object.field("seed").map(Order::Shuffled),
        Ok("gauss-southwell") => Ok(Order::GaussSouthwell),
        Ok(other) => Err(invalid(format!(
            "order is {other:?}, but must be cyclic, shuffled, gauss-southwell or a list of blocks"
        ))),
        Err(_) => object.field("order").map(Order::EssentiallyCyclic),
    }
}

pub fn approximation(object: &Object, calls: &Arc<Calls>) -> PyResult<Formulation<'static>> {
    let phi = match object.kind()?.as_str() {
        "Dafermos" => return Ok(Dafermos::new(of_two(object, "g", "g(x, y)", calls)?).into()),
        "Tseng" => return Ok(Tseng::new(of_two(object, "phi", "phi(x, y)", calls)?).into()),
        "Phi" => Phi::new(of_two(object, "phi", "phi(x, y)", calls)?),
        "Convex" => Phi::of(convex(object, calls)?),
        "Linear" => {
            let function = calls.callback(object.getattr("matrix")?, "matrix(y)")?;
            Phi::of(Linear::new(move |y: &[f64]| Ok(function.matrix(y))))
        }
        "FrankWolfe" => Phi::of(FrankWolfe),
        "Original" => Phi::of(Original),
        "MatrixFreeNewton" => Phi::of(MatrixFreeNewton::new()),
        "Newton" => Phi::of(Newton),
        "Projection" => Phi::of(projection(object)?),
        "QuasiNewton" => {
            Phi::of(if object.field("bfgs")? { QuasiNewton::bfgs() } else { QuasiNewton::broyden() })
        }
        "SymmetrizedNewton" => Phi::of(if object.field("frozen")? {
            SymmetrizedNewton::frozen()
        } else {
            SymmetrizedNewton::new()
        }),
        "Sor" => {
            Phi::of(if object.field("upper")? { Sor::upper } else { Sor::lower }(object.field("relaxation")?))
        }
        "LinearizedJacobi" => Phi::of(LinearizedJacobi::with_step(object.field("step")?)),
        "Jacobi" => Phi::of(Jacobi::new()),
        "GaussSeidel" => Phi::of(GaussSeidel::new(order(object)?)),
        "Proximal" => {
            let inner = approximation(&object.getattr("inner")?, calls)?;
            Phi::of(match object.field("weight")? {
                Some(weight) => Proximal::new(inner, weight),
                None => Proximal::adaptive(inner),
            })
        }
        _ => return Err(object.is_not("one of visolve.approximation")),
    };
    Ok(phi.into())
}

fn backend(object: &Object, calls: &Arc<Calls>) -> PyResult<Make<Box<dyn Backend>>> {
    fn boxed<B: Backend + 'static>(make: impl Fn() -> B + Send + Sync + 'static) -> Make<Box<dyn Backend>> {
        Box::new(move || Box::new(make()))
    }
    let inner = |name: &str| backend(&object.getattr(name)?, calls);
    Ok(match object.kind()?.as_str() {
        "Automatic" => boxed(Automatic::new),
        "ClosedForm" => boxed(ClosedForm::new),
        "ActiveSet" if object.getattr("linear_solver")?.kind()? == "Direct" => boxed(ActiveSet::new),
        "ActiveSet" => {
            let solver = linear::solver(&object.getattr("linear_solver")?, calls)?;
            boxed(move || ActiveSet::new().linear_solver(solver()))
        }
        "InteriorPoint" => {
            let solver = linear::solver(&object.getattr("linear_solver")?, calls)?;
            boxed(move || InteriorPoint::new().linear_solver(solver()))
        }
        "Multigrid" => boxed(Multigrid::new),
        "Semismooth" => boxed(Semismooth::new),
        "Smoothing" => match object.field::<Option<Object>>("linear_solver")? {
            None => boxed(Smoothing::new),
            Some(_) => {
                let solver = linear::solver(&object.getattr("linear_solver")?, calls)?;
                boxed(move || Smoothing::new().linear_solver(solver()))
            }
        },
        "Lemke" => boxed(Lemke::new),
        "ProjectedSor" => boxed(ProjectedSor::new),
        "Nested" => {
            let (method, steps, error): (_, Option<u64>, Option<f64>) = (
                method(&object.getattr("method")?, calls)?,
                object.field("steps")?,
                object.field("falling_error")?,
            );
            boxed(move || {
                error
                    .into_iter()
                    .fold(steps.into_iter().fold(Nested::new(method()), Nested::steps), Nested::falling_error)
            })
        }
        "Simplicial" => {
            let (master, vertices): (_, Option<usize>) = (inner("master")?, object.field("vertices")?);
            boxed(move || vertices.into_iter().fold(Simplicial::new(master()), Simplicial::restricted))
        }
        "Blockwise" => {
            let each = Arc::new(inner("each")?);
            boxed(move || {
                let each = each.clone();
                Blockwise::new(move || each())
            })
        }
        _ => return Err(object.is_not("one of visolve.backend")),
    })
}

pub fn gap(object: &Object, calls: &Arc<Calls>) -> PyResult<Make<Gap<'static>>> {
    fn of(potential: impl Potential + Clone + Sync + 'static) -> Make<Gap<'static>> {
        Box::new(move || Gap::new(potential.clone()).backend(Automatic::exact()))
    }
    let potential = object.getattr("potential")?;
    Ok(match potential.kind()?.as_str() {
        "FrankWolfe" => Box::new(Gap::primal),
        "Projection" => of(projection(&potential)?),
        "Convex" => of(convex(&potential, calls)?),
        _ => return Err(potential.is_not("for a gap function, FrankWolfe, Projection or Convex")),
    })
}

/// What gives a method its step rule.
fn step(object: &Object, calls: &Arc<Calls>) -> PyResult<Box<dyn Fn(Instance) -> Instance + Send + Sync>> {
    let merit = || {
        let merit = object.getattr("merit")?;
        match merit.kind()?.as_str() {
            "Gap" => gap(&merit, calls).map(Some),
            "Residual" => Ok(None),
            _ => Err(merit.is_not("one of visolve.merit")),
        }
    };
    Ok(match object.kind()?.as_str() {
        "Fixed" => object
            .field("length")
            .map(|length| Box::new(move |method: Instance| method.step(Fixed(length))))?,
        "Harker" => Box::new(|method| method.step(Harker)),
        "Armijo" => match (merit()?, object.field("memory")?) {
            (Some(gap), memory) => {
                Box::new(move |method| method.step(Armijo::on(gap()).non_monotone(memory)))
            }
            (None, memory) => {
                Box::new(move |method| method.step(Armijo::on(Residual::new()).non_monotone(memory)))
            }
        },
        "Exact" => match merit()? {
            Some(gap) => Box::new(move |method| method.step(Exact::on(gap()))),
            None => Box::new(|method| method.step(Exact::on(Residual::new()))),
        },
        _ => return Err(object.is_not("one of visolve.step")),
    })
}

pub fn unknown(name: &str, known: impl Iterator<Item = &'static str>) -> PyErr {
    invalid(format!("there is no method {name:?}; there are {}", known.collect::<Vec<_>>().join(", ")))
}

pub fn method(object: &Object, calls: &Arc<Calls>) -> PyResult<Make<Box<dyn Method>>> {
    if let Ok(name) = object.extract::<String>() {
        let named = Named::find(&name)
            .ok_or_else(|| unknown(&name, visolve::method::NAMED.iter().map(|named| named.name)))?;
        return Ok(Box::new(move || named.build()));
    }
    if object.kind()? != "PartialLinearization" {
        return Err(object.is_not("a method's name or a PartialLinearization"));
    }
    let approximation = approximation(&object.getattr("approximation")?, calls)?;
    let (backend, with_step) =
        (backend(&object.getattr("backend")?, calls)?, step(&object.getattr("step")?, calls)?);
    Ok(Box::new(move || {
        Box::new(with_step(PartialLinearization::new(approximation.clone()).backend(backend())))
    }))
}
