//! The default method: a list of stages, each taken up when the last has failed.

mod policy;

use std::collections::VecDeque;

use vi_core::method::Rescaled;
use vi_core::vector::max_norm;
use vi_core::{Certificate, Context, Error, Failure, Method, Point};
use vi_qp::descent_ray;

use policy::{Origin, Stage};

/// A stage makes progress when it cuts its own least residual to this share.
const PROGRESS: f64 = 0.9;

/// A stage whose iterates grow by this factor is running off.
const RUNAWAY: f64 = 1e40;

/// The default method. It picks from what the map and the set offer:
///
/// | The set offers | The map has | First choice | Then |
/// |---|---|---|---|
/// | bounds and rows | a Jacobian, a pattern, or n ≤ 300 | [`newton`](crate::method::newton) under a [`Watchdog`](crate::method::Watchdog) | [`Homotopy`](crate::method::Homotopy); with [scaled rows](crate::method::Equilibrated), Newton's method and [`FischerBurmeister`](crate::method::FischerBurmeister); the first-order methods; restarts |
/// | a projection | anything else | accelerated [`GoldenRatio`](crate::method::GoldenRatio) | accelerated [`Extragradient`](crate::method::Extragradient), Newton's method, restarts |
/// | only a linear oracle | anything | [`frank_wolfe`](crate::method::frank_wolfe) | |
///
/// A problem whose variables or slopes are far from 1 in size is first put in other units.
/// A method is left when it fails or stops improving. Restarts are seeded, so runs repeat exactly.
/// [`Solution::method`](crate::Solution::method) tells which methods ran.
pub struct Auto {
    method: Rescaled<Stages>,
    has_sought_proof: bool,
}

impl Default for Auto {
    fn default() -> Self {
        Self { method: Rescaled::where_needed(Stages::default()), has_sought_proof: false }
    }
}

impl Auto {
    /// The method.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Method for Auto {
    fn name(&self) -> &str {
        self.method.name()
    }

    fn start(&mut self, context: &Context, point: &Point) -> Result<(), Error> {
        self.has_sought_proof = false;
        self.method.start(context, point)
    }

    fn iterate(&mut self, context: &Context, point: &mut Point) -> Result<f64, Failure> {
        let outcome = self.method.iterate(context, point);
        // Once the first method has failed on an affine F, a proof may save trying the others.
        if self.method.inner().moved_on
            && !outcome.as_ref().is_err_and(Failure::is_final)
            && !std::mem::replace(&mut self.has_sought_proof, true)
            && let Some(ray) = descent_ray(context)?
        {
            return Err(Failure::Unsolvable(Certificate::NoSolution(ray)));
        }
        outcome
    }
}

#[derive(Default)]
struct Stages {
    /// The stage at work, and those after it.
    stages: VecDeque<Stage>,
    moved_on: bool,
    start: Point,
    best: (Point, f64),
    /// The current stage's residual when it last made progress, and its effort since.
    mark: (f64, u64),
    scratch: Vec<f64>,
}

impl Stages {
    /// Notes the stage's new iterate.
    fn review(&mut self, context: &Context, point: &Point, effort: u64) -> Result<(), Failure> {
        let residual = context.residual(point, &mut self.scratch).unwrap_or(f64::INFINITY);
        if residual < self.best.1 {
            self.best.0.copy_from(point);
            self.best.1 = residual;
        }
        self.mark = if residual < PROGRESS * self.mark.0 {
            (residual, 0)
        } else {
            (self.mark.0, self.mark.1.saturating_add(effort))
        };
        Ok(())
    }

    fn next_stage(&mut self, context: &Context, point: &mut Point) -> Result<(), Failure> {
        if self.stages.len() == 1 {
            return Err(Failure::NoProgress);
        }
        self.stages.pop_front();
        self.moved_on = true;
        self.mark = (f64::INFINITY, 0);
        let stage = &mut self.stages[0];
        match stage.origin {
            Origin::Last => {}
            Origin::Start => point.copy_from(&self.start),
            Origin::Best => point.copy_from(&self.best.0),
            Origin::Random(seed) => {
                *point = context.random_point(&self.start.x, seed).unwrap_or_else(|_| self.start.clone())
            }
        }
        Ok(stage.method.start(context, point)?)
    }
}

impl Method for Stages {
    fn name(&self) -> &str {
        self.stages.front().map_or("auto", |stage| stage.method.name())
    }

    fn start(&mut self, context: &Context, point: &Point) -> Result<(), Error> {
        let mut scratch = point.x.clone();
        let best = (point.clone(), context.residual(point, &mut scratch).unwrap_or(f64::INFINITY));
        let mut stages: VecDeque<Stage> = policy::plan(context.problem()).into();
        // A first stage that served the last run keeps the analysis of its matrices for this one.
        if let Some(last) = self
            .stages
            .pop_front()
            .filter(|last| !self.moved_on && last.method.name() == stages[0].method.name())
        {
            stages[0] = last;
        }
        *self =
            Self { stages, moved_on: false, start: point.clone(), best, mark: (f64::INFINITY, 0), scratch };
        self.stages[0].method.start(context, point)
    }

    fn iterate(&mut self, context: &Context, point: &mut Point) -> Result<f64, Failure> {
        loop {
            let stage = self.stages.front_mut().ok_or(Failure::NoProgress)?;
            let (subproblems, is_hasty) = (context.subproblems_posed(), stage.is_hasty);
            let outcome = if self.mark.1 < stage.patience {
                stage.method.iterate(context, point)
            } else {
                Err(Failure::NoProgress)
            };
            match outcome {
                Ok(_) if max_norm(&point.x) > RUNAWAY * max_norm(&self.start.x).max(1.0) => {
                    point.copy_from(&self.best.0)
                }
                Ok(length) => {
                    // Subproblems with no solution and steps that are cut short show that linearizing does not work here.
                    let setbacks = (context.subproblems_posed() - subproblems).saturating_sub(1)
                        + (-length.log2()) as u64;
                    return self
                        .review(context, point, 1 + if is_hasty { setbacks } else { 0 })
                        .map(|()| length);
                }
                Err(failure)
                    if failure.is_final() || (failure == Failure::Unbounded && self.stages.len() == 1) =>
                {
                    return Err(failure);
                }
                Err(_) => {}
            }
            self.next_stage(context, point)?;
        }
    }
}
