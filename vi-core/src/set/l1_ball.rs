use super::smooth::{falling_root, parts, slope};
use super::{
    Derivative, Differentiate, LinearOracle, Project, Set, Simplex, offers_a_derivative, with_scratch,
};
use crate::error::{Error, Failure};
use crate::vector::max_norm;

/// The ball Σ |xᵢ| ≤ radius.
#[derive(Clone, Debug, PartialEq)]
pub struct L1Ball {
    radius: f64,
    /// The face in the first orthant.
    face: Simplex,
}

impl L1Ball {
    /// The ball in n ≥ 1 variables, with a positive radius.
    pub fn new(n: usize, radius: f64) -> Result<Self, Error> {
        Error::check(n > 0, "the dimension of an L1 ball", 0.0, "at least 1")?;
        Error::check_positive("the radius of an L1 ball", radius)?;
        Ok(Self { radius, face: Simplex::new(n, radius)? })
    }

    /// How much the projection takes off each magnitude.
    fn level(&self, x: &[f64], smoothing: f64) -> Result<f64, Failure> {
        let exact = with_scratch(x.len(), |nearest| {
            nearest.copy_from_slice(x);
            self.project(nearest).map(|()| max_norm(x) - max_norm(nearest))
        })?;
        let square = smoothing * smoothing;
        // Each variable is a difference of two positive ones, whose sum has a slack of μ²/level.
        let share = |level: f64| {
            let (mut total, mut rate) = (square / level, square / level / level);
            for side in x.iter().flat_map(|&x| sides(x, level, smoothing)) {
                (total, rate) = (total + side.0, rate + slope(side));
            }
            (total / self.radius, -level * rate / total)
        };
        Ok(if square > 0.0 { falling_root(exact + square / self.radius, share) } else { exact })
    }
}

fn sides(x: f64, level: f64, smoothing: f64) -> [(f64, f64); 2] {
    [parts(x - level, smoothing), parts(-x - level, smoothing)]
}

impl Set for L1Ball {
    fn dimension(&self) -> usize {
        self.face.dimension()
    }

    offers_a_derivative!();

    fn linear_oracle(&self) -> Option<&dyn LinearOracle> {
        Some(self)
    }
}

impl Project for L1Ball {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        if self.contains(x) {
            return Ok(());
        }
        with_scratch(x.len(), |sizes| {
            sizes.iter_mut().zip(&*x).for_each(|(size, x)| *size = x.abs());
            self.face.project(sizes)?;
            x.iter_mut().zip(sizes).for_each(|(x, size)| *x = size.copysign(*x));
            Ok(())
        })
    }
}

impl Differentiate for L1Ball {
    fn project_smoothly(&self, x: &mut [f64], smoothing: f64) -> Result<(), Failure> {
        if smoothing == 0.0 {
            return self.project(x);
        }
        let level = self.level(x, smoothing)?;
        for x in x {
            let [above, below] = sides(*x, level, smoothing);
            *x = above.0 - below.0;
        }
        Ok(())
    }

    fn differentiate(&self, x: &[f64], smoothing: f64, out: &mut Derivative) -> Result<(), Failure> {
        let level = self.level(x, smoothing)?;
        with_scratch(x.len(), |signs| {
            let mut total = if level > 0.0 { (smoothing / level).powi(2) } else { f64::INFINITY };
            for (j, sign) in signs.iter_mut().enumerate() {
                let [above, below] = sides(x[j], level, smoothing).map(slope);
                out.add(j, j, (above + below).min(1.0));
                (*sign, total) = (above - below, total + above + below);
            }
            out.add_rank_one(-total.recip(), signs);
        });
        Ok(())
    }
}

impl LinearOracle for L1Ball {
    fn minimize(&self, cost: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        let steepest = (0..x.len()).max_by(|&i, &j| cost[i].abs().total_cmp(&cost[j].abs())).unwrap_or(0);
        x.fill(0.0);
        x[steepest] = -self.radius.copysign(cost[steepest]);
        Ok(())
    }

    fn contains(&self, x: &[f64]) -> bool {
        x.iter().map(|x| x.abs()).sum::<f64>() <= self.radius
    }
}
