use std::borrow::Cow;
use std::ops::Range;

use super::Backend;
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::map::{Map, restrict, value};
use crate::problem::Problem;
use crate::set::Block;
use crate::subproblem::{BlockSurrogate, Form, Subproblem, Surrogate};

const USER: &str = "the blockwise back end";

/// Solves a subproblem on a product set a block at a time, each block by a back end of its own.
///
/// It is for [`Jacobi`](crate::approximation::Jacobi), [`GaussSeidel`](crate::approximation::GaussSeidel),
/// and any φ that is separable: block i of φ(x, y) depends on block i of x alone (4.1). It cannot
/// tell if a φ of your own is not, and would then make just one Jacobi sweep on the subproblem.
///
/// Except for Gauss-Seidel, blocks are solved in parallel. The result does not depend on the number of threads.
///
/// ```
/// # use vi_core as visolve;
/// use visolve::backend::{Blockwise, ClosedForm};
/// use visolve::{Problem, map, merit::Gap, set::{Product, Simplex}};
///
/// let set = Product::new().with(Simplex::unit(2)?).with(Simplex::unit(2)?);
/// let problem = Problem::new(map(4, |x, fx| fx.copy_from_slice(x)), set)?;
/// let mut in_parallel = Gap::primal().backend(Blockwise::new(ClosedForm::new));
/// assert_eq!(in_parallel.value(&problem, &[1.0, 0.0, 0.5, 0.5])?, 1.0);
/// # Ok::<(), visolve::Failure>(())
/// ```
pub struct Blockwise<'a> {
    build: Box<dyn Fn() -> Box<dyn Backend + 'a> + Send + 'a>,
    backends: Vec<Box<dyn Backend + 'a>>,
}

impl<'a> Blockwise<'a> {
    /// `build` makes the back end of each block.
    pub fn new<B: Backend + 'a>(build: impl Fn() -> B + Send + 'a) -> Self {
        Self { build: Box::new(move || Box::new(build())), backends: Vec::new() }
    }
}

/// One block's part of a subproblem, with the other blocks as in `rest`.
fn part<'a>(
    whole: &'a Subproblem,
    range: Range<usize>,
    center: &'a Point,
    rest: &'a [f64],
) -> Result<Subproblem<'a>, Failure> {
    let part = match whole.surrogate() {
        Surrogate::Zero => Subproblem::new(center, Surrogate::Zero),
        Surrogate::Diagonal(diagonal) => Subproblem::new(center, Surrogate::Diagonal(&diagonal[range])),
        Surrogate::Linear(matrix) => {
            Subproblem::new(center, Surrogate::Linear(Cow::Owned(matrix.block(range)?)))
        }
        Surrogate::Operator(_) => {
            let block = whole.matrix().ok_or(Failure::Jacobian)?.block(range)?;
            Subproblem::new(center, Surrogate::Linear(Cow::Owned(block)))
        }
        Surrogate::Nonlinear(phi) => {
            Subproblem::new(center, Surrogate::Nonlinear(restrict(phi, range, rest)))
        }
        Surrogate::Blocks(sweep) => Subproblem::of_map(center, restrict(sweep.map, range, rest)),
    };
    Ok(part?.with_proximal(whole.proximal()))
}

fn solve_block(
    context: &Context,
    backend: &mut dyn Backend,
    whole: &Subproblem,
    (range, set): &Block,
    rest: &[f64],
) -> Result<Vec<f64>, Failure> {
    let mut center = Point { x: rest[range.clone()].to_vec(), f: whole.center().f[range.clone()].to_vec() };
    if let Surrogate::Blocks(BlockSurrogate { map, order: Some(_), .. }) = whole.surrogate() {
        center.f = value(&restrict(*map, range.clone(), rest), &center.x)?;
    }
    let (part, mut solution) = (part(whole, range.clone(), &center, rest)?, center.x.clone());
    let problem = Problem::new(&part as &dyn Map, set.as_ref())?;
    backend.solve(&context.single_threaded(&problem), &part, &mut solution)?;
    Ok(solution)
}

impl Backend for Blockwise<'_> {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        let origin = vec![0.0; problem.dimension()];
        self.backends.clear();
        for (range, set) in problem.blocks(USER)? {
            let (mut backend, map) = ((self.build)(), restrict(problem.map(), range, &origin));
            backend.start(&Problem::new(map, set.as_ref())?, form.min(Form::Nonlinear))?;
            self.backends.push(backend);
        }
        Ok(())
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        let (blocks, y) = (context.problem().blocks(USER)?, &subproblem.center().x);
        Error::check_size("the list of blocks", self.backends.len(), blocks.len())?;
        solution.copy_from_slice(y);
        if let Surrogate::Blocks(BlockSurrogate { order: Some(order), .. }) = subproblem.surrogate() {
            for &index in *order {
                context.check_limits()?;
                let found = solve_block(
                    context,
                    self.backends[index].as_mut(),
                    subproblem,
                    &blocks[index],
                    solution,
                )?;
                solution[blocks[index].0.clone()].copy_from_slice(&found);
            }
            return Ok(());
        }
        let jobs = self.backends.iter_mut().zip(&blocks).collect();
        let found = context
            .each(jobs, |(backend, block)| solve_block(context, backend.as_mut(), subproblem, block, y))?;
        blocks
            .iter()
            .zip(found)
            .for_each(|((range, _), found)| solution[range.clone()].copy_from_slice(&found));
        Ok(())
    }
}
