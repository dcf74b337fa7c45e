use std::fmt;

use faer::{Mat, MatRef};

use super::{Finding, dense};
use crate::context::{Context, Point};
use crate::error::Failure;
use crate::map::{Derivatives, Map};
use crate::problem::Problem;
use crate::vector::{difference, distance, dot, length, max_norm};

/// Jacobians are examined up to this dimension, because they are written out in full.
pub const LARGEST_DENSE: usize = 200;

/// What samples show of a map F. It prints a line for each condition.
///
/// Beside pairs of sample points, it tries at each point the directions within the set in which the
/// Jacobian is least monotone and steepest.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Survey {
    /// The least (F(x) − F(z))ᵀ(x − z)/‖x − z‖². The modulus of strong monotonicity is at most this.
    pub monotone: Finding,
    /// The largest ‖F(x) − F(z)‖/‖x − z‖. The Lipschitz constant is at least this.
    pub lipschitz: Finding,
    /// The largest |F′ᵢⱼ − F′ⱼᵢ|, as a share of the largest entry. None beyond [`LARGEST_DENSE`].
    pub symmetric: Option<Finding>,
    /// The least eigenvalue of the symmetric part of F′, in all directions, also those that leave the
    /// set. It must be positive. None beyond [`LARGEST_DENSE`].
    pub definite: Option<Finding>,
}

impl fmt::Display for Survey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "  monotone:            {}", self.monotone)?;
        for (label, finding) in
            [("symmetric Jacobian:", &self.symmetric), ("definite Jacobian:", &self.definite)]
        {
            match finding {
                Some(finding) => writeln!(f, "  {label:20} {finding}")?,
                None => writeln!(f, "  {label:20} not examined")?,
            }
        }
        writeln!(f, "  Lipschitz constant:  at least {:.3e}", self.lipschitz.value)
    }
}

/// Gathers a [`Survey`] of one map, or of the maps φ(·, y) for several y.
pub(crate) struct Surveyor<'a> {
    problem: &'a Problem<'a>,
    /// An orthonormal basis of the directions that keep the set's equations.
    tangents: Option<Mat<f64>>,
    monotone: Option<Finding>,
    lipschitz: Option<Finding>,
    symmetric: Option<Finding>,
    definite: Option<Finding>,
}

fn tangents(problem: &Problem) -> Option<Mat<f64>> {
    let n = Some(problem.dimension()).filter(|&n| n <= LARGEST_DENSE)?;
    let mut normals =
        Mat::from_fn(n, n, |i, j| f64::from(i == j && problem.interval(j).0 == problem.interval(j).1));
    for (terms, ..) in
        problem.constraints().into_iter().flat_map(|all| all.rows()).filter(|row| row.1 == row.2)
    {
        let size = length(terms.iter().map(|term| term.1)).max(f64::MIN_POSITIVE);
        terms
            .iter()
            .for_each(|&(i, a)| terms.iter().for_each(|&(j, b)| normals[(i, j)] += a / size * b / size));
    }
    let (values, vectors) = dense::spectrum(normals.as_ref())?;
    Some(vectors.subcols(0, values.partition_point(|&value| value < 1e-12)).to_owned())
}

impl<'a> Surveyor<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>) -> Self {
        Self {
            problem,
            tangents: tangents(problem),
            monotone: None,
            lipschitz: None,
            symmetric: None,
            definite: None,
        }
    }

    /// Examines `map` at x and between x and each of `others`. Returns its Jacobian there, if that was examined.
    pub(crate) fn examine<'p>(
        &mut self,
        map: &dyn Map,
        x: &[f64],
        others: impl Iterator<Item = &'p [f64]>,
        y: Option<&[f64]>,
    ) -> Result<Option<Mat<f64>>, Failure> {
        let problem = Problem::new(map, self.problem.set())?;
        let context = Context::new(&problem);
        let Ok(point) = context.point(x) else { return Ok(None) };
        let mut others: Vec<Vec<f64>> = others.map(<[f64]>::to_vec).collect();
        let jacobian = match self.tangents.as_ref().map(|_| context.jacobian(&point)) {
            Some(Err(failure)) if failure.is_final() => return Err(failure),
            jacobian => jacobian.and_then(Result::ok).map(|jacobian| dense::written_out(&jacobian)),
        };
        let place: Vec<_> = [("x", x)].into_iter().chain(y.map(|y| ("y", y))).collect();
        if let Some(jacobian) = &jacobian {
            let exact = matches!(map.derivatives(), Derivatives::Exact(_) | Derivatives::Constant(_));
            self.judge_jacobian(jacobian.as_ref(), &point, exact, &place);
            others.extend(self.telling_neighbours(jacobian.as_ref(), x).unwrap_or_default());
        }
        for other in others.iter().filter_map(|z| context.point(z).ok()) {
            self.judge_pair(&point, &other, &[&place[..], &[("z", &other.x[..])]].concat());
        }
        Ok(jacobian)
    }

    fn judge_pair(&mut self, a: &Point, b: &Point, place: &[(&'static str, &[f64])]) {
        let apart = distance(&a.x, &b.x);
        if apart <= 1e-9 * max_norm(&a.x) {
            return;
        }
        let steepness = distance(&a.f, &b.f) / apart;
        let modulus = dot(&difference(&a.f, &b.f), &difference(&a.x, &b.x)) / apart / apart;
        let rounding = 1e-8 * steepness + 1e-12 * length(a.f.iter().copied()) / apart;
        Finding::new(modulus < -rounding, modulus, place).lower(&mut self.monotone);
        Finding::new(false, steepness, place).raise(&mut self.lipschitz);
    }

    fn judge_jacobian(
        &mut self,
        jacobian: MatRef<f64>,
        at: &Point,
        exact: bool,
        place: &[(&'static str, &[f64])],
    ) {
        let (n, size) = (jacobian.nrows(), jacobian.norm_max().max(f64::MIN_POSITIVE));
        let error = |i: usize, j: usize| {
            if exact { 1e-7 * size } else { 1e-5 * size + 1e-7 * at.f[i].abs() / at.x[j].abs().max(1e-2) }
        };
        let (mut most, mut refuted) = (0.0, false);
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let skew = (jacobian[(i, j)] - jacobian[(j, i)]).abs();
            (most, refuted) = (skew.max(most), refuted || skew > error(i, j) + error(j, i));
        }
        Finding::new(refuted, most / size, place).raise(&mut self.symmetric);
        if let Some((values, _)) = dense::spectrum(jacobian) {
            Finding::new(values[0] <= 1e-13 * size, values[0], place).lower(&mut self.definite);
        }
    }

    /// Points of the set near x, in the least monotone and the steepest directions.
    fn telling_neighbours(&self, jacobian: MatRef<f64>, x: &[f64]) -> Option<Vec<Vec<f64>>> {
        let (tangents, projection) = (self.tangents.as_ref()?.as_ref(), self.problem.set().projection()?);
        let along = dense::product(jacobian, tangents);
        let (_, vectors) = dense::spectrum(dense::product(tangents.transpose(), along.as_ref()).as_ref())?;
        let reach = 1e-4 * Some(max_norm(x)).filter(|&size| size > 0.0).unwrap_or(1.0);
        let neighbour = |weights: MatRef<f64>| {
            let direction = dense::product(tangents, weights);
            let mut z: Vec<f64> = (0..x.len()).map(|j| x[j] + reach * direction[(j, 0)]).collect();
            projection.project(&mut z).ok().map(|()| z)
        };
        [neighbour(vectors.subcols(0, 1)), neighbour(dense::norm(along.as_ref())?.1.as_ref())]
            .into_iter()
            .collect()
    }

    /// On a set of one point there are no pairs, and nothing to refute.
    pub(crate) fn finish(self) -> Survey {
        let [monotone, lipschitz] =
            [self.monotone, self.lipschitz].map(|finding| finding.unwrap_or(Finding::new(false, 0.0, &[])));
        Survey { monotone, lipschitz, symmetric: self.symmetric, definite: self.definite }
    }
}
