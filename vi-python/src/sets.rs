//! The classes of `visolve.sets`.

use std::sync::Arc;

use pyo3::prelude::*;
use visolve::Set;
use visolve::set::{Ball, Bounds, Constraints, HalfSpace, Polyhedron, Product, Simplex, from_projection};

use crate::arrays::{sparse, vector};
use crate::calls::Calls;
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
        "Product" => {
            let factors: Vec<Object> = object.field("factors")?;
            Box::new(factors.iter().try_fold(Product::new(), |product, factor| {
                set(factor, calls).map(|factor| product.with(factor))
            })?)
        }
        "FromProjection" => {
            let project = calls.callback(object.getattr("project")?, "project(x)")?;
            Box::new(from_projection(object.field("n")?, move |x| {
                let given = x.to_vec();
                project.vector(&[&given], x)
            }))
        }
        _ => return Err(object.is_not("a set from visolve.sets")),
    })
}
