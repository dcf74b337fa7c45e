//! Which methods the default solver tries, in what order, and from where.

use vi_core::map::Derivatives;
use vi_core::method::{Anderson, AsEquations, Equilibrated, Extragradient, GoldenRatio, Rescaled};
use vi_core::{Method, Problem};
use vi_qp::Homotopy;

use crate::instances::{fischer_burmeister, frank_wolfe, newton, watched_newton};

/// Up to this size, a Jacobian by plain finite differences costs less than doing without one.
const DIFFERENCES_FIRST: usize = 300;

/// Up to this size, it is still worth trying when the methods without derivatives have failed.
const DIFFERENCES_AT_ALL: usize = 3000;

/// Restarts cost little up to this size, and there are more of them.
const SMALL: usize = 100;

/// Where a stage begins.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    Start,
    /// Where the last stage ended.
    Last,
    Best,
    /// A point drawn with this seed.
    Random(u64),
}

pub(super) struct Stage {
    pub(super) method: Box<dyn Method>,
    pub(super) origin: Origin,
    /// The stage ends after this many iterations in a row without progress.
    pub(super) patience: u64,
    /// Whether each failed subproblem and each halving of a step counts as a further iteration.
    pub(super) is_hasty: bool,
}

fn stage(method: impl Method + 'static, origin: Origin, patience: u64) -> Stage {
    Stage { method: Box::new(method), origin, patience, is_hasty: false }
}

fn hasty(stage: Stage) -> Stage {
    Stage { is_hasty: true, ..stage }
}

fn scaled_newton(origin: Origin) -> Stage {
    stage(Equilibrated::new(AsEquations::new(newton())), origin, 15)
}

/// A homotopy, which Newton's method finishes.
fn along_a_path(origin: Origin) -> [Stage; 2] {
    [stage(Equilibrated::new(Homotopy::new()), origin, u64::MAX), scaled_newton(Origin::Last)]
}

/// With scaled rows, each from the same point: Newton's method, and on a box Fischer-Burmeister steps.
fn by_descent(problem: &Problem, origin: Origin) -> Vec<Stage> {
    let mut stages = vec![scaled_newton(origin)];
    if problem.is_on_a_box() {
        stages.extend([
            stage(Equilibrated::new(AsEquations::new(fischer_burmeister())), origin, 20),
            scaled_newton(Origin::Last),
        ]);
    }
    stages
}

fn with_derivatives(problem: &Problem, origin: Origin) -> impl Iterator<Item = Stage> + use<> {
    by_descent(problem, origin).into_iter().chain(along_a_path(origin))
}

/// Newton's method with a unit for each variable. It is skipped unless some variable is far from 1 in size.
fn in_own_units(origin: Origin) -> Stage {
    stage(Rescaled::by_variable(watched_newton()), origin, 15)
}

fn without_derivatives(origin: Origin, patience: u64) -> [Stage; 2] {
    [
        stage(Anderson::new(GoldenRatio::new()), origin, patience),
        stage(Anderson::new(Extragradient::new()), Origin::Best, patience),
    ]
}

pub(super) fn plan(problem: &Problem) -> Vec<Stage> {
    if problem.set().projection().is_none() {
        return vec![stage(frank_wolfe(), Origin::Start, u64::MAX)];
    }

    let unknown = matches!(problem.map().derivatives(), Derivatives::Unknown);
    let newton_within = |size: usize| !unknown || problem.dimension() <= size;
    let restarts = (1..=if problem.dimension() <= SMALL { 24 } else { 6 }).map(Origin::Random);
    let mut stages = Vec::new();
    if problem.constraints().is_some() && newton_within(DIFFERENCES_FIRST) {
        stages.extend([stage(watched_newton(), Origin::Start, 15), in_own_units(Origin::Best)].map(hasty));
        stages.extend(along_a_path(Origin::Start));
        stages.extend([in_own_units(Origin::Best), in_own_units(Origin::Start)]);
        stages.push(stage(watched_newton(), Origin::Best, 15));
        stages.extend(by_descent(problem, Origin::Start));
        stages.extend(without_derivatives(Origin::Best, 200));
        stages.extend([stage(newton(), Origin::Best, 15), in_own_units(Origin::Best)]);
        stages.extend(restarts.flat_map(|origin| with_derivatives(problem, origin)));
    } else {
        stages.extend(without_derivatives(Origin::Start, 2000));
        stages.push(stage(Rescaled::by_variable(Anderson::new(GoldenRatio::new())), Origin::Best, 200));
        match (newton_within(DIFFERENCES_AT_ALL), problem.constraints()) {
            (true, Some(_)) => {
                stages.push(in_own_units(Origin::Best));
                stages.extend(with_derivatives(problem, Origin::Best));
            }
            (true, None) => stages.push(stage(newton(), Origin::Best, 15)),
            (false, _) => {}
        }
        stages.extend(restarts.take(6).flat_map(|origin| without_derivatives(origin, 200)));
    }
    stages
}
