//! The classes of `visolve.sets`.

use std::collections::HashMap;
use std::sync::Arc;

use pyo3::prelude::*;
use visolve::set::{
    Ball, Bounds, Constraints, Derivative, Differentiate, Ellipsoid, HalfSpace, Intersection, L1Ball,
    Polyhedron, Product, Project, PsdCone, SecondOrderCone, Simplex,
};
use visolve::{Failure, Set};

use crate::arrays::{matrix, sparse, vector};
use crate::calls::{Callback, Calls};
use crate::operators::Returned;
use crate::{Fields, Object, invalid};

pub fn constraints(polyhedron: &Object) -> PyResult<Constraints> {
    let [lower, upper, row_lower, row_upper] =
        ["lower", "upper", "row_lower", "row_upper"].map(|name| vector(polyhedron, name));
    let bounds = Constraints::new(lower?, upper?).map_err(invalid)?;
    bounds.with_matrix(&sparse(&polyhedron.getattr("A")?)?, &row_lower?, &row_upper?).map_err(invalid)
}

pub fn set(object: &Object, calls: &Arc<Calls>) -> PyResult<Box<dyn Set>> {
    Ok(match object.kind()?.as_str() {
        "Bounds" => {
            Box::new(Bounds::new(vector(object, "lower")?, vector(object, "upper")?).map_err(invalid)?)
        }
        "Simplex" => Box::new(Simplex::new(object.field("n")?, object.field("total")?).map_err(invalid)?),
        "Ball" => Box::new(Ball::new(vector(object, "center")?, object.field("radius")?).map_err(invalid)?),
        "HalfSpace" => {
            Box::new(HalfSpace::new(vector(object, "normal")?, object.field("offset")?).map_err(invalid)?)
        }
        "Polyhedron" => {
            let constraints = constraints(object)?;
            Box::new(object.py().detach(|| Polyhedron::new(constraints)).map_err(invalid)?)
        }
        "SecondOrderCone" => {
            Box::new(SecondOrderCone::new(object.field("n")?, object.field("slope")?).map_err(invalid)?)
        }
        "PsdCone" => Box::new(PsdCone::new(object.field("side")?).map_err(invalid)?),
        "L1Ball" => Box::new(L1Ball::new(object.field("n")?, object.field("radius")?).map_err(invalid)?),
        "Ellipsoid" => Box::new(
            Ellipsoid::new(vector(object, "center")?, &matrix(&object.getattr("Q")?)?).map_err(invalid)?,
        ),
        "Preimage" => {
            let (a, b, inner) =
                (sparse(&object.getattr("A")?)?, vector(object, "b")?, set(&object.getattr("set")?, calls)?);
            Box::new(calls.run(object.py(), || Intersection::preimage(&a, &b, inner))?)
        }
        "Intersection" => {
            let sets = object
                .field::<Vec<Object>>("sets")?
                .iter()
                .map(|member| set(member, calls))
                .collect::<PyResult<Vec<_>>>()?;
            Box::new(calls.run(object.py(), || Intersection::new(sets))?)
        }
        "Product" => Box::new(product(&object.field::<Vec<Object>>("factors")?, calls)?),
        "FromProjection" => {
            let derivative = object.field::<Option<Object>>("derivative")?;
            Box::new(Own {
                dimension: object.field("n")?,
                project: calls.callback(object.getattr("project")?, "project(x)")?,
                derivative: derivative
                    .map(|function| calls.callback(function, "derivative(x)"))
                    .transpose()?,
            })
        }
        _ => return Err(object.is_not("a set from visolve.sets")),
    })
}

/// An object that is repeated is converted once, unless its projections start from one another.
fn product(factors: &[Object], calls: &Arc<Calls>) -> PyResult<Product<'static>> {
    let mut converted: HashMap<_, Arc<dyn Set>> = HashMap::new();
    factors.iter().try_fold(Product::new(), |product, factor| {
        let factor = match converted.get(&factor.as_ptr()) {
            Some(known) if !known.has_memory() => known.clone(),
            _ => converted.entry(factor.as_ptr()).insert_entry(set(factor, calls)?.into()).get().clone(),
        };
        Ok(product.with(factor))
    })
}

/// A `FromProjection`.
struct Own {
    dimension: usize,
    project: Callback,
    derivative: Option<Callback>,
}

impl Set for Own {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn projection(&self) -> Option<&dyn Project> {
        Some(self)
    }

    fn projection_derivative(&self) -> Option<&dyn Differentiate> {
        self.derivative.as_ref().and(Some(self))
    }
}

impl Project for Own {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        let given = x.to_vec();
        self.project.vector(&[&given], x);
        Ok(())
    }
}

impl Differentiate for Own {
    fn differentiate(&self, x: &[f64], _smoothing: f64, out: &mut Derivative) -> Result<(), Failure> {
        match self.derivative.as_ref().ok_or(Failure::Subproblem)?.matrix_or_operator(x)? {
            Returned::Operator(products) => out.add_operator(products),
            Returned::Matrix(matrix) => out.add_matrix(&matrix),
        }
        Ok(())
    }
}
