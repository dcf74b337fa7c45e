use std::ops::Range;

use super::{Backend, solve_within};
use crate::context::{Context, Point};
use crate::error::{Error, Failure, Undefined};
use crate::map::{Derivatives, Jacobian, Map, value};
use crate::matrix::Matrix;
use crate::problem::Problem;
use crate::set::{Product, Simplex};
use crate::subproblem::{Form, Subproblem};
use crate::vector::{add_scaled, difference, dot};

const USER: &str = "simplicial decomposition";

/// Unused vertices are dropped when the gap has fallen to this share of what it was at the last drop.
const PROGRESS: f64 = 0.99;

/// Simplicial decomposition: solves each subproblem on the convex hull of the vertices that the
/// linear oracle has returned so far, after asking it for one more (§4.1, §6.2).
///
/// With [`Original`](crate::approximation::Original) as φ it is the method of that name, and with
/// Newton's it is the linearized one. For a strictly monotone F on a polytope it ends after finitely
/// many iterations. Unused vertices are dropped only while the gap falls, or an asymmetric F could cycle.
/// On a curved boundary, rounding stops it near a residual of 1e-8.
///
/// ```
/// # use vi_core as visolve;
/// use visolve::backend::{Nested, Simplicial};
/// use visolve::{PartialLinearization, Problem, Solver, approximation::Original, map, set::Bounds};
///
/// let f = map(2, |x, fx| fx.copy_from_slice(&[x[0] - 3.0 * x[1], 3.0 * x[0] + x[1]]));
/// let problem = Problem::new(f, Bounds::uniform(2, -1.0, 1.0)?)?.with_start([0.3, 0.1])?;
/// let method = PartialLinearization::new(Original).backend(Simplicial::new(Nested::default()));
/// assert!(Solver::new(method).solve(&problem)?.is_solved());
/// # Ok::<(), visolve::Error>(())
/// ```
pub struct Simplicial<'a> {
    master: Box<dyn Backend + 'a>,
    limit: usize,
    disaggregated: bool,
    hulls: Vec<Hull>,
    /// The point that the weights stand for.
    last: Vec<f64>,
    gap_at_drop: f64,
}

impl<'a> Simplicial<'a> {
    /// `master` solves the VI in the weights of the vertices. [`Nested`](super::Nested) makes any method into one.
    pub fn new(master: impl Backend + 'a) -> Self {
        let (hulls, last) = (Vec::new(), Vec::new());
        Self {
            master: Box::new(master),
            limit: usize::MAX,
            disaggregated: false,
            hulls,
            last,
            gap_at_drop: 0.0,
        }
    }

    /// Keeps at most this many vertices, and an earlier iterate in place of the others. With 1 it
    /// is the Frank-Wolfe method. It converges for a convex T, but need not for an asymmetric F.
    pub fn restricted(mut self, vertices: usize) -> Self {
        self.limit = vertices;
        self
    }

    /// Keeps a hull for each block of a product set.
    pub fn disaggregated(mut self) -> Self {
        self.disaggregated = true;
        self
    }
}

/// Points of one block with their weights. The first is an earlier iterate, and the others are vertices.
struct Hull {
    variables: Range<usize>,
    columns: Vec<(Vec<f64>, f64)>,
}

impl Hull {
    /// Puts all the weight on x.
    fn anchor(&mut self, x: &[f64]) {
        self.columns.iter_mut().for_each(|column| column.1 = 0.0);
        self.columns[0] = (x[self.variables.clone()].to_vec(), 1.0);
    }

    fn add(&mut self, vertex: &[f64], x: &[f64], limit: usize) {
        let vertex = &vertex[self.variables.clone()];
        if self.columns[1..].iter().any(|column| column.0 == vertex) {
            return;
        }
        if self.columns.len() > limit {
            let lightest =
                (1..self.columns.len()).min_by(|&a, &b| self.columns[a].1.total_cmp(&self.columns[b].1));
            if self.columns.remove(lightest.unwrap_or(1)).1 > 0.0 {
                self.anchor(x);
            }
        }
        self.columns.push((vertex.to_vec(), 0.0));
    }
}

/// The subproblem in the weights. Points are taken relative to the center, so that less cancels.
struct Master<'a> {
    subproblem: &'a Subproblem<'a>,
    /// Each column less the center, with its variables.
    directions: Vec<(Range<usize>, Vec<f64>)>,
    hulls: &'a [Hull],
}

impl Master<'_> {
    /// Measuring from the heaviest column keeps a bound exactly where all columns in use lie on it.
    fn point(&self, mut weights: &[f64]) -> Vec<f64> {
        let mut x = Vec::with_capacity(self.subproblem.dimension());
        for Hull { columns, variables } in self.hulls {
            let heaviest = (0..columns.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap_or(0);
            let base = &columns[heaviest].0;
            x.extend(base);
            for ((column, _), weight) in columns.iter().zip(weights).filter(|(_, weight)| **weight != 0.0) {
                x[variables.clone()]
                    .iter_mut()
                    .zip(column)
                    .zip(base)
                    .for_each(|((x, column), base)| *x += weight * (column - base));
            }
            // Off the simplex, where differences step, the map must still be the smooth one.
            let surplus = weights[..columns.len()].iter().sum::<f64>() - 1.0;
            if surplus.abs() > 1e-14 {
                add_scaled(
                    &mut x[variables.clone()],
                    surplus,
                    &difference(base, &self.subproblem.center().x[variables.clone()]),
                );
            }
            weights = &weights[columns.len()..];
        }
        x
    }

    fn along(&self, vector: &[f64]) -> Vec<f64> {
        self.directions
            .iter()
            .map(|(variables, direction)| dot(direction, &vector[variables.clone()]))
            .collect()
    }
}

impl Map for Master<'_> {
    fn dimension(&self) -> usize {
        self.directions.len()
    }

    fn evaluate(&self, weights: &[f64], out: &mut [f64]) -> Result<(), Undefined> {
        out.copy_from_slice(&self.along(&value(self.subproblem, &self.point(weights))?));
        Ok(())
    }

    fn derivatives(&self) -> Derivatives<'_> {
        if let Derivatives::Unknown = self.subproblem.derivatives() {
            Derivatives::Unknown
        } else {
            Derivatives::Exact(self)
        }
    }

    fn objective(&self, weights: &[f64]) -> Option<f64> {
        self.subproblem.objective(&self.point(weights))
    }
}

impl Jacobian for Master<'_> {
    fn jacobian(&self, weights: &[f64]) -> Result<Matrix, Failure> {
        let jacobian = self.subproblem.jacobian(&self.point(weights))?;
        let row = |(variables, direction): &(Range<usize>, Vec<f64>)| {
            let (mut whole, mut product) = (vec![0.0; jacobian.dimension()], vec![0.0; jacobian.dimension()]);
            whole[variables.clone()].copy_from_slice(direction);
            jacobian.add_transposed_product(&whole, &mut product);
            self.along(&product)
        };
        Ok(Matrix::dense(self.directions.iter().map(row))?)
    }
}

impl Backend for Simplicial<'_> {
    fn start(&mut self, problem: &Problem, _form: Form) -> Result<(), Error> {
        Error::check(self.limit > 0, "the number of vertices kept", 0.0, "at least 1")?;
        let hull = |variables| Hull { variables, columns: vec![Default::default()] };
        self.hulls = match self.disaggregated {
            true => problem.blocks(USER)?.into_iter().map(|block| hull(block.0)).collect(),
            false => vec![hull(0..problem.dimension())],
        };
        (self.last, self.gap_at_drop) = (Vec::new(), f64::INFINITY);
        problem.linear_oracle(USER).map(drop)
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        let Point { x, f } = subproblem.center();
        solution.copy_from_slice(x);
        context.problem().linear_oracle(USER)?.minimize(f, solution)?;
        let gap = dot(f, &difference(x, solution));
        let dropping = gap < PROGRESS * self.gap_at_drop;
        if dropping {
            self.gap_at_drop = gap;
        }
        let (mut directions, mut weights, mut simplices) = (Vec::new(), Vec::new(), Product::new());
        for hull in &mut self.hulls {
            if dropping {
                hull.columns.extract_if(1.., |column| column.1 == 0.0).for_each(drop);
            }
            if self.last != *x {
                hull.anchor(x);
            }
            hull.add(solution, x, self.limit);
            for (column, weight) in &hull.columns {
                directions.push((hull.variables.clone(), difference(column, &x[hull.variables.clone()])));
                weights.push(*weight);
            }
            simplices = simplices.with(Simplex::unit(hull.columns.len())?);
        }

        self.last.clear();
        let master = Master { subproblem, directions, hulls: &self.hulls };
        solve_within(context, self.master.as_mut(), &Problem::new(&master, simplices)?, &mut weights)?;
        self.last = master.point(&weights);
        solution.copy_from_slice(&self.last);
        self.hulls
            .iter_mut()
            .flat_map(|hull| &mut hull.columns)
            .zip(weights)
            .for_each(|(column, weight)| column.1 = weight);
        Ok(())
    }
}
