//! A primal-dual interior point method for intervals, balls and second-order cones.
//!
//! With thousands of cones it takes far fewer steps than smoothing does, since its iterates may stray from the central path.
//!
//! Let (p, f) be (u, G(u)) on the variables and (G(u), u) on the multipliers. The conditions are w = Bp + h, f = Bᵀλ and w ∘ λ = μe.
//! With Nesterov and Todd's W and H = BᵀW⁻²B, Newton's equations reduce to Δf + HΔp = g. So the matrix is L + H on the
//! variables and L + H⁻¹ on the multipliers, which is symmetric up to signs if the subproblem is.

use std::ops::Range;
use std::sync::Arc;

use vi_core::vector::{add_scaled, difference, dot, is_finite, largest};
use vi_core::{Failure, Limits, unless_final};

use super::cones::{BlockDiagonal, Cones};
use super::equation::Equation;
use super::lorentz::{self, Scaling};
use crate::linear::{Refiner, Scaled, Square};

const MOST_STEPS: usize = 100;

/// The start has this η, since one that is too small costs more steps than one that is too large. It lies this share of
/// its size inside the cones.
const START: (f64, f64) = (5.0, 0.3);

/// A step goes this share of the way to the boundary.
const BOUNDARY_SHARE: f64 = 0.99;

/// No cone's μ is lowered below this share of the product of its sizes.
const FLOOR: f64 = 3e-14;

/// An iterate is late once this share of the first gap is left.
const LATE: f64 = 1e-7;

/// The method ends after so many steps in a row that are this short, or that are late and keep this share of the residual.
const PATIENCE: usize = 3;
const SHORT: f64 = 0.02;
const PROGRESS: f64 = 0.9;

/// The accuracy that an iterative linear solver is asked for.
const ACCURACY: f64 = 1e-9;

/// An iterate, or a direction.
struct Point {
    u: Vec<f64>,
    slacks: Vec<f64>,
    duals: Vec<f64>,
}

struct Method<'a, 'b> {
    equation: &'b Equation<'a>,
    cones: Cones,
    refiner: &'b mut Refiner,
    signs: Option<Vec<f64>>,
    point: Point,
    /// G(u), the scaling of each cone, and H or its inverse.
    value: Vec<f64>,
    etas: Vec<f64>,
    axes: Vec<f64>,
    curvature: BlockDiagonal,
}

impl Method<'_, '_> {
    fn scaling(&self, k: usize) -> Scaling<'_> {
        Scaling { eta: self.etas[k], v: &self.axes[self.cones.spans[k].clone()] }
    }

    fn each_cone(&self, vector: &mut [f64], work: impl Fn(Scaling, Range<usize>, &mut [f64])) {
        self.cones
            .spans
            .iter()
            .enumerate()
            .for_each(|(k, span)| work(self.scaling(k), span.clone(), &mut vector[span.clone()]));
    }

    fn times_inverse_square(&self, mut vector: Vec<f64>) -> Vec<f64> {
        self.each_cone(&mut vector, |scaling, _, x| (0..2).for_each(|_| scaling.apply(-1.0, x)));
        vector
    }

    /// Multiplies the entries of the multipliers by H⁻¹.
    fn soften(&self, vector: &mut [f64]) {
        let (n, mut at) = (self.equation.lifted.variables, 0);
        let before = vector[n..].to_vec();
        (n..vector.len()).for_each(|j| vector[j] *= self.curvature.diagonal[j]);
        for block in &self.cones.blocks {
            let columns = self.curvature.dense[at..].chunks(block.len());
            block
                .clone()
                .zip(columns)
                .filter(|_| block.start >= n)
                .for_each(|(j, column)| vector[j] = dot(column, &before[block.start - n..block.end - n]));
            at += block.len().pow(2);
        }
    }

    fn matrix(&self) -> Square {
        let (lifted, BlockDiagonal { diagonal, dense }) = (&self.equation.lifted.matrix, &self.curvature);
        let mut matrix = Square::with_capacity(lifted.size(), lifted.entries() + dense.len());
        let (mut blocks, mut at, mut merged) = (self.cones.blocks.iter().peekable(), 0, Vec::new());
        for (j, &shift) in diagonal.iter().enumerate() {
            blocks.next_if(|block| block.end <= j);
            let block =
                blocks.peek().filter(|block| block.contains(&j)).map_or(j..j, |block| (*block).clone());
            merged.clear();
            merged.extend(block.clone().zip(dense[at..].iter().copied()));
            lifted
                .column(j)
                .filter(|entry| block.contains(&entry.0))
                .for_each(|(i, entry)| merged[i - block.start].1 += entry);
            let (above, below) = (
                lifted.column(j).take_while(|entry| entry.0 < block.start),
                lifted.column(j).skip_while(|entry| entry.0 < block.end),
            );
            matrix.push_column(above.chain(merged.iter().copied()).chain(below), shift);
            at += block.len();
        }
        matrix
    }

    fn factor(&mut self, fixed: &[bool]) -> Result<(), Failure> {
        let lifted = &self.equation.lifted;
        self.value = self.equation.map(&self.point.u)?;
        self.curvature = self.cones.curvature(|k| self.scaling(k), lifted.matrix.size(), lifted.variables);
        self.refiner.load(&Arc::new(Scaled::already(self.matrix(), lifted.variables, self.signs.clone())));
        self.refiner.factor(fixed)
    }

    /// The direction in which Δλ = `aim` − W⁻²Δw.
    fn direction(&mut self, aim: &[f64]) -> Result<Point, Failure> {
        let (Point { u, slacks, duals }, value) = (&self.point, &self.value);
        let (n, proper) = (self.equation.lifted.variables, self.equation.lifted.proper);
        let infeasibility = self.cones.infeasibility(slacks, &[&u[..n], &value[n..]].concat());
        let mut g: Vec<f64> = value[..n].iter().chain(&u[n..]).map(|f| -f).collect();
        for (k, pull) in self.times_inverse_square(infeasibility.clone()).into_iter().enumerate() {
            g[self.cones.slacks[k].index] += self.cones.slacks[k].factor * (duals[k] + aim[k] + pull);
        }
        let mut right = g.clone();
        self.soften(&mut right);
        self.cones.pinned.iter().filter(|pin| pin.0 >= n).for_each(|&(j, level)| right[j] = level - value[j]);
        (proper..right.len()).for_each(|j| right[j] = -value[j]);

        let mut change = vec![0.0; right.len()];
        self.refiner.estimate(&right, ACCURACY, &mut change)?;
        let mut moves = difference(&g, &change);
        self.soften(&mut moves);
        moves[..n].copy_from_slice(&change[..n]);
        let slacks: Vec<f64> = self
            .cones
            .slacks
            .iter()
            .zip(infeasibility)
            .map(|(slack, off)| slack.factor * moves[slack.index] - off)
            .collect();
        let duals = difference(aim, &self.times_inverse_square(slacks.clone()));
        if is_finite(&change) && is_finite(&duals) {
            Ok(Point { u: change, slacks, duals })
        } else {
            Err(Failure::Subproblem)
        }
    }

    /// The step length that reaches the boundary, which is 0 if the point is not inside.
    fn reach(&self, direction: &Point) -> f64 {
        let of = |w: &[f64], step: &[f64]| {
            let inverses = self
                .cones
                .spans
                .iter()
                .map(|span| lorentz::inverse_reach(&w[span.clone()], &step[span.clone()]));
            largest(inverses.map(|inverse| if inverse < 0.0 { 0.0 } else { inverse }))
        };
        of(&self.point.slacks, &direction.slacks).max(of(&self.point.duals, &direction.duals)).recip()
    }

    /// Mehrotra's start: the least-squares point for W = ηI, shifted into the cones.
    fn start(&mut self, fixed: &[bool]) -> Result<(), Failure> {
        self.cones.spans.iter().for_each(|span| self.axes[span.start] = 1.0);
        self.factor(fixed)?;
        let Point { u, slacks, duals } = self.direction(&vec![0.0; self.axes.len()])?;
        add_scaled(&mut self.point.u, 1.0, &u);
        let (spans, mut pair) = (&self.cones.spans, [slacks, duals]);
        for w in &mut pair {
            let shift = 1.5 * spans.iter().map(|span| -lorentz::margin(&w[span.clone()])).fold(0.0, f64::max);
            spans.iter().for_each(|span| w[span.start] += shift);
        }
        for w in &mut pair {
            let shift = START.1 * (dot(w, w) / spans.len() as f64).sqrt();
            spans.iter().for_each(|span| w[span.start] += shift);
        }
        [self.point.slacks, self.point.duals] = pair;
        Ok(())
    }

    /// The least μ for a cone. Below it, the distance of its slack or its dual from the boundary would be lost in rounding.
    fn floor(&self, span: &Range<usize>) -> f64 {
        FLOOR * self.point.slacks[span.start] * self.point.duals[span.start]
    }

    /// The mean of wᵀλ over the cones, beyond their floors.
    fn gap(&self) -> f64 {
        let excess = |span: &Range<usize>| {
            (dot(&self.point.slacks[span.clone()], &self.point.duals[span.clone()]) - 2.0 * self.floor(span))
                .max(0.0)
        };
        self.cones.spans.iter().map(excess).sum::<f64>() / self.cones.spans.len() as f64
    }

    /// A step by Mehrotra's predictor and corrector. Returns its length.
    fn iterate(&mut self, fixed: &[bool]) -> Result<f64, Failure> {
        let Point { slacks, duals, .. } = &self.point;
        for (k, span) in self.cones.spans.iter().cloned().enumerate() {
            self.etas[k] =
                lorentz::find_scaling(&slacks[span.clone()], &duals[span.clone()], &mut self.axes[span]);
        }
        if !is_finite(&self.axes) || !self.etas.iter().all(|eta| eta.is_normal()) {
            return Err(Failure::Subproblem);
        }
        self.factor(fixed)?;
        let mut toward_zero = vec![0.0; self.axes.len()];
        self.each_cone(&mut toward_zero, |_, span, x| {
            x[0] = self.floor(&span);
            lorentz::divide(&self.point.slacks[span.clone()], x);
            add_scaled(x, -1.0, &self.point.duals[span]);
        });
        let predictor = self.direction(&toward_zero)?;
        let target = self.gap() * (1.0 - self.reach(&predictor).min(1.0)).powi(3);

        let (mut scaled, mut of_slacks, mut aim) =
            (self.point.duals.clone(), predictor.slacks, predictor.duals);
        self.each_cone(&mut scaled, |scaling, _, x| scaling.apply(1.0, x));
        self.each_cone(&mut of_slacks, |scaling, _, x| scaling.apply(-1.0, x));
        self.each_cone(&mut aim, |scaling, span, x| {
            scaling.apply(1.0, x);
            lorentz::multiply(&of_slacks[span.clone()], x);
            x[0] -= target;
            lorentz::divide(&scaled[span], x);
            scaling.apply(-1.0, x);
        });
        let direction = self.direction(&difference(&toward_zero, &aim))?;
        let length = (BOUNDARY_SHARE * self.reach(&direction)).min(1.0);
        add_scaled(&mut self.point.u, length, &direction.u);
        add_scaled(&mut self.point.slacks, length, &direction.slacks);
        add_scaled(&mut self.point.duals, length, &direction.duals);
        Ok(length)
    }
}

/// Offers Robinson's unknowns at each late iterate to `judge`, which returns their residual, or nothing once that is small enough.
pub(super) fn approach(
    limits: &Limits,
    equation: &Equation,
    cones: Cones,
    refiner: &mut Refiner,
    mut judge: impl FnMut(Vec<f64>) -> Result<Option<f64>, Failure>,
) -> Result<(), Failure> {
    let (lifted, count) = (&equation.lifted, cones.slacks.len());
    let (n, size, mut u) = (lifted.variables, lifted.matrix.size(), equation.center.clone());
    // A row with no limits has a multiplier of 0.
    let mut fixed: Vec<bool> = (0..size).map(|j| (n..lifted.proper).contains(&j)).collect();
    cones.slacks.iter().for_each(|slack| fixed[slack.index] = false);
    (0..size).filter(|&j| fixed[j]).for_each(|j| u[j] = 0.0);
    cones
        .pinned
        .iter()
        .for_each(|&(j, level)| (fixed[j], u[j]) = if j < n { (true, level) } else { (false, u[j]) });

    let is_symmetric = lifted.proper == size && lifted.matrix.is_symmetric_in(n);
    let signs = is_symmetric.then(|| (0..size).map(|j| if j < n { 1.0 } else { -1.0 }).collect());
    let (point, etas) =
        (Point { u, slacks: vec![0.0; count], duals: vec![0.0; count] }, vec![START.0; cones.spans.len()]);
    let (value, curvature) = Default::default();
    let mut method =
        Method { equation, cones, refiner, signs, point, value, etas, axes: vec![0.0; count], curvature };
    method.start(&fixed)?;
    let (first, mut best, mut idle) = (method.gap(), f64::INFINITY, 0);
    for _ in 0..MOST_STEPS {
        limits.check()?;
        let Some(length) = unless_final(method.iterate(&fixed))? else { break };
        idle = if length < SHORT || method.gap() < LATE * first { idle + 1 } else { 0 };
        if method.gap() < LATE * first {
            let Some(error) = judge(difference(&method.point.u, &equation.map(&method.point.u)?))? else {
                break;
            };
            idle = if error < PROGRESS * best { 0 } else { idle };
            best = best.min(error);
        }
        if idle == PATIENCE {
            break;
        }
    }
    Ok(())
}
