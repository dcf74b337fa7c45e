use std::ops::Range;

use super::Approximation;
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::set::Set;
use crate::subproblem::{BlockSurrogate, Form, Subproblem, Surrogate};
use crate::vector::{difference, dot};

/// The order in which [`GaussSeidel`] takes the blocks, which are counted from 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Each iteration takes them all, from first to last.
    #[default]
    Cyclic,
    /// This list over and over. It must have every block, and may have some more often. An iteration
    /// goes on until a block would come up a second time.
    EssentiallyCyclic(Vec<usize>),
    /// Each iteration takes them all, in a new order drawn from this seed. That is essentially cyclic too.
    Shuffled(u64),
    /// Each iteration takes the one with the largest gap: the primal gap if that is finite in every
    /// block, and otherwise Fukushima's.
    GaussSouthwell,
}

/// The Gauss-Seidel method: block i of φ(x, y) is block i of F, with the blocks before it at x and
/// those after it at y (§4.1, §6.1).
///
/// With unit steps it converges for a T that is convex, and strictly so in each block. This φ need not
/// be monotone even if F is, but each block's part of it is, and the blocks are solved one by one.
#[doc = crate::example!("PartialLinearization, approximation::{GaussSeidel, Order}", "PartialLinearization::new(GaussSeidel::new(Order::Cyclic))")]
#[derive(Clone, Debug, Default)]
pub struct GaussSeidel {
    order: Order,
    blocks: Vec<Range<usize>>,
    turn: Vec<usize>,
    /// How many blocks have had a turn, and how many of them since the iterate last moved.
    taken: usize,
    idle: usize,
}

impl GaussSeidel {
    /// With the blocks in this order.
    pub fn new(order: Order) -> Self {
        Self { order, ..Self::default() }
    }

    fn next_turn(&self, context: &Context, point: &Point) -> Result<Vec<usize>, Failure> {
        let mut all: Vec<usize> = (0..self.blocks.len()).collect();
        match &self.order {
            Order::Cyclic => {}
            Order::Shuffled(seed) => {
                let seed = fastrand::Rng::with_seed(*seed).u64(..).wrapping_add(self.taken as u64);
                fastrand::Rng::with_seed(seed).shuffle(&mut all);
            }
            Order::EssentiallyCyclic(list) => {
                let mut fresh = vec![true; all.len()];
                let coming = list.iter().cycle().skip(self.taken % list.len());
                all = coming.copied().take_while(|&block| std::mem::take(&mut fresh[block])).collect();
            }
            Order::GaussSouthwell => {
                let gaps = block_gaps(context, point, primal_gap)
                    .or_else(|_| block_gaps(context, point, regularized_gap))?;
                all.sort_by(|&a, &b| gaps[b].total_cmp(&gaps[a]));
                // Gaps at the level of rounding can point to a block that cannot move.
                all = vec![all[self.idle % all.len()]];
            }
        }
        Ok(all)
    }
}

type BlockGap = fn(&dyn Set, &[f64], &[f64]) -> Result<f64, Failure>;

fn block_gaps(context: &Context, point: &Point, gap: BlockGap) -> Result<Vec<f64>, Failure> {
    let blocks = context.problem().blocks("gauss-seidel")?;
    blocks
        .into_iter()
        .map(|(range, set)| gap(set.as_ref(), &point.x[range.clone()], &point.f[range]))
        .collect()
}

fn primal_gap(set: &dyn Set, x: &[f64], f: &[f64]) -> Result<f64, Failure> {
    let mut vertex = x.to_vec();
    set.linear_oracle().ok_or(Failure::Unbounded)?.minimize(f, &mut vertex)?;
    Ok(dot(f, &difference(x, &vertex)))
}

fn regularized_gap(set: &dyn Set, x: &[f64], f: &[f64]) -> Result<f64, Failure> {
    let mut natural = x.to_vec();
    set.projection().ok_or(Failure::Unbounded)?.natural_map(x, f, &mut natural)?;
    Ok(dot(f, &natural) - 0.5 * dot(&natural, &natural))
}

impl Approximation for GaussSeidel {
    fn name(&self) -> &str {
        match self.order {
            Order::Shuffled(_) => "shuffled-gauss-seidel",
            Order::GaussSouthwell => "gauss-southwell",
            Order::Cyclic | Order::EssentiallyCyclic(_) => "gauss-seidel",
        }
    }

    fn start(&mut self, problem: &Problem) -> Result<Form, Error> {
        self.blocks = problem.blocks("gauss-seidel")?.into_iter().map(|block| block.0).collect();
        (self.taken, self.idle) = (0, 0);
        if let Order::EssentiallyCyclic(list) = &self.order {
            let mut visits = vec![0.0; self.blocks.len()];
            for &block in list {
                Error::check(
                    block < visits.len(),
                    "a block in the order",
                    block as f64,
                    "below the number of blocks",
                )?;
                visits[block] += 1.0;
            }
            Error::check_each("the order's count of turns by block", &visits, "at least 1", |visits| {
                visits > 0.0
            })?;
        }
        Ok(Form::Blocks)
    }

    fn subproblem<'a>(
        &'a mut self,
        context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure> {
        self.turn = self.next_turn(context, point)?;
        self.taken += self.turn.len();
        Subproblem::new(
            point,
            Surrogate::Blocks(BlockSurrogate { map: context, blocks: &self.blocks, order: Some(&self.turn) }),
        )
    }

    /// If some blocks give no step, the others still have their turn.
    fn adapt(&mut self, outcome: Result<f64, &Failure>) -> bool {
        let round =
            if let Order::EssentiallyCyclic(list) = &self.order { list.len() } else { self.blocks.len() };
        self.idle = if outcome.is_ok() { 0 } else { self.idle + self.turn.len().max(1) };
        if self.idle >= round {
            self.idle = 0;
        }
        self.idle > 0
    }
}
