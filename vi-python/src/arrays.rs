//! Vectors and matrices, from what `visolve._arrays` has checked and converted.

use numpy::{Element, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use visolve::sprs::CsMat;
use visolve::{Matrix, Triplets};

use crate::{Fields, Object, invalid};

pub fn vector(owner: &Object, name: &str) -> PyResult<Vec<f64>> {
    Ok(owner.field::<PyReadonlyArray1<f64>>(name)?.as_array().to_vec())
}

/// Copies what a callback returned.
pub fn fill(value: &Object, name: &str, out: &mut [f64]) -> PyResult<()> {
    let ready = value
        .is_exact_instance_of::<numpy::PyArray1<f64>>()
        .then(|| value.extract::<PyReadonlyArray1<f64>>().ok())
        .flatten();
    match ready.as_ref().and_then(|array| array.as_slice().ok()) {
        Some(values) if values.len() == out.len() => out.copy_from_slice(values),
        _ => {
            let converted =
                value.py().import("visolve._arrays")?.call_method1("vector", (value, name, out.len()))?;
            out.copy_from_slice(converted.extract::<PyReadonlyArray1<f64>>()?.as_slice()?)
        }
    }
    Ok(())
}

/// A negative index becomes one that is too large.
fn indices<T: Element + Copy + Into<i64>>(owner: &Object, name: &str) -> PyResult<Vec<usize>> {
    let array: PyReadonlyArray1<T> = owner.getattr(name)?.extract()?;
    Ok(array.as_slice()?.iter().map(|&index| index.into() as usize).collect())
}

/// From a dense array or a `Compressed`.
pub fn sparse(value: &Object) -> PyResult<CsMat<f64>> {
    if let Ok(dense) = value.extract::<PyReadonlyArray2<f64>>() {
        let dense = dense.as_array();
        let mut entries = Triplets::new(dense.nrows(), dense.ncols());
        dense
            .indexed_iter()
            .filter(|entry| *entry.1 != 0.0)
            .for_each(|((i, j), &entry)| entries.add(i, j, entry));
        return entries.build().map_err(invalid);
    }
    let indices = |name: &str| indices::<i32>(value, name).or_else(|_| indices::<i64>(value, name));
    let new = if value.field("by_rows")? { CsMat::try_new } else { CsMat::try_new_csc };
    new(value.field("shape")?, indices("indptr")?, indices("indices")?, vector(value, "data")?)
        .map_err(|fault| invalid(format!("a sparse matrix is malformed: {}", fault.3)))
}

pub fn matrix(value: &Object) -> PyResult<Matrix> {
    if let Some(direct) = value.getattr_opt("S")? {
        let (effects, totals) = (sparse(&value.getattr("U")?)?, sparse(&value.getattr("V")?)?);
        return matrix(&direct)?.with_totals(effects, totals).map_err(invalid);
    }
    if let Ok(dense) = value.extract::<PyReadonlyArray2<f64>>()
        && let Some(entries) = dense.as_array().to_slice()
    {
        return Matrix::dense(entries.chunks(dense.as_array().ncols().max(1))).map_err(invalid);
    }
    Matrix::sparse(sparse(value)?).map_err(invalid)
}

/// From what a callback returned.
pub fn returned_matrix(value: &Object, name: &str, n: usize) -> PyResult<Matrix> {
    matrix(&value.py().import("visolve._jacobians")?.call_method1("square", (value, name, n))?)
}
