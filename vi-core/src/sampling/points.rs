use super::{Survey, Surveyor};
use crate::context::{Context, Point};
use crate::driver::start::first_point;
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::vector::{add_scaled, max_norm};

/// Draws points of a set at which F is defined.
///
/// Between two finite bounds a variable ranges over its whole interval. Otherwise it strays from the
/// problem's start by the radius times its own size. On a set with no projection, vertices are mixed.
/// The points are drawn in from the boundary a little, where maps are often singular.
#[derive(Clone, Debug)]
pub struct Sampler {
    count: usize,
    seed: u64,
    radius: f64,
    given: Option<Vec<Vec<f64>>>,
}

impl Default for Sampler {
    fn default() -> Self {
        Self { count: 20, seed: 0, radius: 1.0, given: None }
    }
}

impl Sampler {
    /// 20 points, from seed 0, with radius 1.
    pub fn new() -> Self {
        Self::default()
    }

    /// These points instead, of which there must be two or more, all in the set.
    pub fn at(points: Vec<Vec<f64>>) -> Self {
        Self { count: points.len(), given: Some(points), ..Self::default() }
    }

    /// Sets the number of points, from 2 to 10,000.
    pub fn count(mut self, count: usize) -> Self {
        self.count = count;
        self
    }

    /// Sets the seed.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Sets the radius.
    pub fn radius(mut self, radius: f64) -> Self {
        self.radius = radius;
        self
    }

    /// What the points show of F.
    pub fn survey(&self, problem: &Problem) -> Result<Survey, Failure> {
        let points = self.points(problem)?;
        let mut surveyor = Surveyor::new(problem, &points);
        for (index, point) in points.iter().enumerate() {
            surveyor.examine(
                problem.map(),
                &point.x,
                points[..index].iter().rev().take(20).map(|other| &other.x[..]),
                None,
            )?;
        }
        Ok(surveyor.found)
    }

    /// The points. Where F is undefined they move toward the start, and are left out if that does not help.
    pub fn points(&self, problem: &Problem) -> Result<Vec<Point>, Failure> {
        let count = self.given.as_ref().map_or(self.count, Vec::len);
        Error::check(
            (2..=10_000).contains(&count),
            "the number of sample points",
            count as f64,
            "from 2 to 10,000",
        )?;
        Error::check_positive("the radius of the samples", self.radius)?;
        let context = Context::new(problem);
        if let Some(given) = &self.given {
            return given.iter().enumerate().map(|(index, x)| given_point(&context, index, x)).collect();
        }

        let mut start = problem.start().map_or_else(|| vec![0.0; problem.dimension()], <[f64]>::to_vec);
        match (first_point(&context, &start), problem.set().projection()) {
            (Err(Failure::Undefined), Some(projection)) => projection.project(&mut start)?,
            (first, _) => start = first?.x,
        }
        let mut random = fastrand::Rng::with_seed(self.seed);
        let outer =
            (0..count).map(|_| self.draw(problem, &start, &mut random)).collect::<Result<Vec<_>, _>>()?;
        let mut middle: Vec<f64> = start.iter().map(|x| 0.5 * x).collect();
        outer.iter().for_each(|x| add_scaled(&mut middle, 0.5 / count as f64, x));
        let drawn_in = |x: &Vec<f64>| {
            let first = 0.98 - 0.7 * random.f64().powi(2);
            let between = |from: &[f64], share: f64| {
                from.iter().zip(x).map(|(from, x)| from + share * (x - from)).collect()
            };
            let mut tries = [between(&middle, first)]
                .into_iter()
                .chain((1..12).map(|k| between(&start, first * 0.5f64.powi(k))));
            tries.find_map(|x: Vec<f64>| context.point(&x).ok())
        };
        let points: Vec<Point> = outer.iter().filter_map(drawn_in).collect();
        let expected = "at least 2; give a start where it is, or a smaller radius";
        Error::check(
            points.len() >= 2,
            "the number of sample points at which F is defined",
            points.len() as f64,
            expected,
        )?;
        Ok(points)
    }

    fn draw(
        &self,
        problem: &Problem,
        start: &[f64],
        random: &mut fastrand::Rng,
    ) -> Result<Vec<f64>, Failure> {
        let Some(projection) = problem.set().projection() else {
            // Costs that are all positive have a minimum on more sets than those of either sign.
            let (oracle, mut x) = (problem.linear_oracle("sampling")?, start.to_vec());
            let mut costs = |shift: f64| start.iter().map(|_| random.f64() - shift).collect::<Vec<f64>>();
            if oracle.minimize(&costs(0.5), &mut x).is_err() {
                x.copy_from_slice(start);
                oracle.minimize(&costs(0.0), &mut x)?;
            }
            return Ok(x);
        };
        let typical = Some(max_norm(start)).filter(|&size| size > 0.0).unwrap_or(1.0);
        let entry = |(j, &x): (usize, &f64)| {
            let reach = self.radius * if x.abs() > 1e-6 * typical { x.abs() } else { typical };
            let (lower, upper) = match problem.interval(j) {
                (lower, upper) if (upper - lower).is_finite() => (lower, upper),
                (lower, upper) => (lower.max(x - reach), upper.min(x + reach)),
            };
            lower + random.f64() * (upper - lower)
        };
        let mut x: Vec<f64> = start.iter().enumerate().map(entry).collect();
        projection.project(&mut x).map(|()| x)
    }
}

/// A point outside the set could refute what holds on the set.
fn given_point(context: &Context, index: usize, x: &[f64]) -> Result<Point, Failure> {
    context.problem().check_point("a sample point", x)?;
    if let Some(projection) = context.problem().set().projection() {
        let mut offset = vec![0.0; x.len()];
        projection.natural_map(x, &vec![0.0; x.len()], &mut offset)?;
        let place = format!("the distance of sample point {index} from the set");
        Error::check(max_norm(&offset) <= 1e-9 * max_norm(x), &place, max_norm(&offset), "0")?;
    }
    context.point(x)
}
