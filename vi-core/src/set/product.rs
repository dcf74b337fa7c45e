use std::ops::Range;

use super::{
    Block, Constraints, Derivative, Differentiate, LinearOracle, Parts, Project, ProjectDiagonal, Set,
};
use crate::error::{Error, Failure};

/// The Cartesian product of sets, each over the next stretch of variables.
///
/// It offers what all of its blocks offer, and block methods take its blocks as theirs.
///
/// ```
/// # use vi_core as visolve;
/// use visolve::set::{Bounds, Product, Set, Simplex};
///
/// let prices_and_levels = Product::new().with(Simplex::unit(3)?).with(Bounds::nonnegative(2));
/// assert_eq!(prices_and_levels.dimension(), 5);
/// # Ok::<(), visolve::Error>(())
/// ```
#[derive(Default)]
pub struct Product<'a> {
    blocks: Vec<Block<'a>>,
    /// Whether some block lacks a projection, a diagonal one, or a linear oracle. Solvers ask at every step.
    lacks: [bool; 3],
    has_memory: bool,
}

impl<'a> Product<'a> {
    /// A product with no blocks yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends a block.
    pub fn with(mut self, set: impl Set + 'a) -> Self {
        let start = self.dimension();
        let lacks =
            [set.projection().is_none(), set.diagonal_projection().is_none(), set.linear_oracle().is_none()];
        self.lacks = std::array::from_fn(|k| self.lacks[k] || lacks[k]);
        self.has_memory |= set.has_memory();
        self.blocks.push((start..start + set.dimension(), Box::new(set)));
        self
    }

    /// Each block with the variables that it covers.
    pub fn blocks(&self) -> impl Iterator<Item = (Range<usize>, &dyn Set)> {
        self.blocks.iter().map(|(range, set)| (range.clone(), set.as_ref()))
    }
}

fn offered<T>(operation: Option<T>) -> Result<T, Error> {
    let (needs, remedy) = ("the same operation of every block", "ask the set for it through `Set`");
    operation.ok_or(Error::Unsupported { user: "a product set", needs, remedy })
}

impl Set for Product<'_> {
    fn dimension(&self) -> usize {
        self.blocks.last().map_or(0, |(range, _)| range.end)
    }

    fn projection(&self) -> Option<&dyn Project> {
        (!self.lacks[0]).then_some(self)
    }

    fn projection_derivative(&self) -> Option<&dyn Differentiate> {
        (!self.lacks[0]).then_some(self)
    }

    fn diagonal_projection(&self) -> Option<&dyn ProjectDiagonal> {
        (!self.lacks[1]).then_some(self)
    }

    fn linear_oracle(&self) -> Option<&dyn LinearOracle> {
        (!self.lacks[2]).then_some(self)
    }

    fn constraints(&self) -> Option<Constraints> {
        let mut all = Constraints::default();
        for (_, set) in self.blocks() {
            all.append(set.constraints()?);
        }
        Some(all)
    }

    fn row_multipliers(&self, x: &[f64], f: &[f64]) -> Option<Vec<f64>> {
        let by_block = self.blocks().map(|(range, set)| {
            set.row_multipliers(&x[range.clone()], &f[range])
                .or_else(|| set.constraints().is_none().then(Vec::new))
        });
        Some(by_block.collect::<Option<Vec<_>>>()?.concat())
    }

    fn has_memory(&self) -> bool {
        self.has_memory
    }

    fn push_parts<'a>(&'a self, parts: &mut Parts<'a>) -> bool {
        self.blocks().for_each(|(_, set)| parts.push(set));
        true
    }

    fn factors(&self) -> Option<Vec<Box<dyn Set + '_>>> {
        Some(self.blocks().map(|(_, set)| Box::new(set) as _).collect())
    }
}

impl Project for Product<'_> {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        self.blocks().try_for_each(|(range, set)| offered(set.projection())?.project(&mut x[range]))
    }

    fn natural_map(&self, x: &[f64], f: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.blocks().try_for_each(|(range, set)| {
            offered(set.projection())?.natural_map(&x[range.clone()], &f[range.clone()], &mut out[range])
        })
    }
}

impl Differentiate for Product<'_> {
    fn project_smoothly(&self, x: &mut [f64], smoothing: f64) -> Result<(), Failure> {
        self.blocks().try_for_each(|(range, set)| match set.projection_derivative() {
            Some(set) => set.project_smoothly(&mut x[range], smoothing),
            None => offered(set.projection())?.project(&mut x[range]),
        })
    }

    fn differentiate(&self, x: &[f64], smoothing: f64, out: &mut Derivative) -> Result<(), Failure> {
        self.blocks()
            .filter(|(range, _)| !range.is_empty())
            .try_for_each(|(range, set)| out.append(set, &x[range], smoothing))
    }
}

impl ProjectDiagonal for Product<'_> {
    fn project_diagonal(&self, weights: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        self.blocks().try_for_each(|(range, set)| {
            offered(set.diagonal_projection())?.project_diagonal(&weights[range.clone()], &mut x[range])
        })
    }
}

impl LinearOracle for Product<'_> {
    fn minimize(&self, cost: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        self.blocks().try_for_each(|(range, set)| {
            offered(set.linear_oracle())?.minimize(&cost[range.clone()], &mut x[range])
        })
    }

    fn contains(&self, x: &[f64]) -> bool {
        self.blocks().all(|(range, set)| set.linear_oracle().is_some_and(|oracle| oracle.contains(&x[range])))
    }
}
