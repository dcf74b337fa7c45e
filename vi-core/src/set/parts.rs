//! A set taken apart for Newton's method, as {x ∈ K₀ : Ax + b ∈ K₁}. Each K is a product of intervals and curved sets.

use std::ops::Range;

use super::Set;
use crate::error::Error;

/// A set that is neither a polyhedron nor made of others.
#[derive(Clone)]
#[doc(hidden)]
pub struct Curved<'a> {
    pub set: &'a dyn Set,
    pub span: Range<usize>,
    /// The set holds this multiple of the entries.
    pub unit: f64,
}

/// A set that an interior point method can take as one second-order cone.
#[doc(hidden)]
pub enum Round<'a> {
    Cone { slope: f64 },
    Ball { center: &'a [f64], radius: f64 },
}

/// A product of intervals and curved sets. The latter are in order, and their entries have no bounds.
#[derive(Clone, Default)]
#[doc(hidden)]
pub struct Region<'a> {
    pub bounds: Vec<(f64, f64)>,
    pub curved: Vec<Curved<'a>>,
}

/// An entry of Ax + b.
#[derive(Clone)]
#[doc(hidden)]
pub struct Row {
    pub terms: Vec<(usize, f64)>,
    pub offset: f64,
    /// Whether the user has written it. The others repeat a variable that lies in several sets.
    pub is_listed: bool,
}

#[derive(Clone, Default)]
#[doc(hidden)]
pub struct Parts<'a> {
    pub variables: Region<'a>,
    pub values: Region<'a>,
    pub rows: Vec<Row>,
}

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

#[doc(hidden)]
impl<'a> Region<'a> {
    fn push(&mut self, set: &'a dyn Set, unit: f64) {
        let span = self.bounds.len()..self.bounds.len() + set.dimension();
        self.bounds.resize(span.end, FREE);
        self.curved.push(Curved { set, span, unit });
    }

    pub fn append(&mut self, other: Self) {
        let first = self.bounds.len();
        let moved =
            |block: Curved<'a>| Curved { span: first + block.span.start..first + block.span.end, ..block };
        self.curved.extend(other.curved.into_iter().map(moved));
        self.bounds.extend(other.bounds);
    }
}

#[doc(hidden)]
impl<'a> Parts<'a> {
    pub fn of(set: &'a dyn Set) -> Self {
        let mut parts = Self::default();
        parts.push(set);
        parts
    }

    /// All of ℝⁿ.
    pub fn free(n: usize) -> Self {
        Self { variables: Region { bounds: vec![FREE; n], curved: Vec::new() }, ..Self::default() }
    }

    pub fn is_polyhedral(&self) -> bool {
        self.variables.curved.is_empty() && self.values.curved.is_empty()
    }

    /// Appends a set over further variables.
    pub fn push(&mut self, set: &'a dyn Set) {
        if set.dimension() == 0 || set.push_parts(self) {
            return;
        }
        let Some(constraints) = set.constraints() else { return self.variables.push(set, 1.0) };
        let first = self.variables.bounds.len();
        self.variables
            .bounds
            .extend(constraints.lower().iter().copied().zip(constraints.upper().iter().copied()));
        for (terms, lower, upper) in constraints.rows() {
            self.values.bounds.push((lower, upper));
            self.rows.push(Row {
                terms: terms.iter().map(|&(j, entry)| (first + j, entry)).collect(),
                offset: 0.0,
                is_listed: true,
            });
        }
    }

    /// The same, for a set that is already taken apart.
    pub fn append(&mut self, mut other: Self) {
        other
            .rows
            .iter_mut()
            .flat_map(|row| &mut row.terms)
            .for_each(|term| term.0 += self.variables.bounds.len());
        self.variables.append(other.variables);
        self.values.append(other.values);
        self.rows.extend(other.rows);
    }

    /// Asks that x lie in another set too.
    pub fn intersect(&mut self, other: Self) -> Result<(), Error> {
        let Region { bounds, curved } = &mut self.variables;
        let copy = |j: usize| Row { terms: vec![(j, 1.0)], offset: 0.0, is_listed: false };
        let mut is_curved = vec![false; bounds.len()];
        curved.iter().for_each(|block| is_curved[block.span.clone()].fill(true));
        for block in other.variables.curved {
            if block.span.clone().all(|j| !is_curved[j] && bounds[j] == FREE) {
                is_curved[block.span.clone()].fill(true);
                curved.push(block);
            } else {
                self.rows.extend(block.span.map(copy));
                self.values.push(block.set, block.unit);
            }
        }
        curved.sort_by_key(|block| block.span.start);
        for (j, (lower, upper)) in
            other.variables.bounds.into_iter().enumerate().filter(|(_, bounds)| *bounds != FREE)
        {
            if is_curved[j] {
                self.rows.push(copy(j));
                self.values.bounds.push((lower, upper));
                continue;
            }
            bounds[j] = (lower.max(bounds[j].0), upper.min(bounds[j].1));
            if bounds[j].0 > bounds[j].1 {
                return Err(Error::CrossedBounds { index: j, lower: bounds[j].0, upper: bounds[j].1 });
            }
        }
        self.values.append(other.values);
        self.rows.extend(other.rows);
        Ok(())
    }

    /// The x in n variables for which the values of these rows lie in the set.
    pub fn preimage(self, n: usize, rows: &[Row]) -> Self {
        let composed = |outer: &Row| {
            let inner = outer.terms.iter().map(|&(i, weight)| (&rows[i], weight));
            let terms = inner
                .clone()
                .flat_map(|(row, weight)| row.terms.iter().map(move |&(j, entry)| (j, weight * entry)));
            let offset = outer.offset + inner.map(|(row, weight)| weight * row.offset).sum::<f64>();
            Row { terms: terms.collect(), offset, is_listed: true }
        };
        let mut values = self.variables;
        values.append(self.values);
        Self {
            values,
            rows: rows.iter().cloned().chain(self.rows.iter().map(composed)).collect(),
            ..Self::free(n)
        }
    }

    /// The set of x/units. The units must be the same within each curved set.
    pub(crate) fn in_units(mut self, units: &[f64]) -> Self {
        self.variables
            .bounds
            .iter_mut()
            .zip(units)
            .for_each(|(bounds, unit)| *bounds = (bounds.0 / unit, bounds.1 / unit));
        self.variables.curved.iter_mut().for_each(|block| block.unit *= units[block.span.start]);
        self.rows.iter_mut().flat_map(|row| &mut row.terms).for_each(|(j, entry)| *entry *= units[*j]);
        self
    }
}
