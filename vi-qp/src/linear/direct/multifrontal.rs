//! Supernodal LU in the order and pattern of the Cholesky factor of M + Mᵀ.
//!
//! faer's sparse LU leaves room for any order of pivots, which one long row makes dense. A monotone matrix
//! needs no pivoting, so here rows are exchanged only within a supernode, and the cost is twice that of
//! Cholesky's method. The analysis and the dense kernels are faer's.
//!
//! Each supernode has a front, whose blocks are factored as follows. The Schur complement C − L₂U₂ is added
//! to the front of the supernode's parent.
//!
//! ```text
//!     P·A  P·B     L₁  0     U₁  U₂
//!      D    C   =  L₂  I  ·  0   C − L₂U₂
//! ```

use std::ops::Range;

use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_unit_lower_triangular_in_place};
use faer::prelude::{Reborrow, ReborrowMut};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::SymbolicCholeskyRaw;
use faer::{Accum, MatMut, Par};
use vi_core::vector::{add_scaled, dot};
use vi_core::{Failure, Triplets};

use super::ordering::Permutation;
use super::symmetric::analyse_supernodes;
use super::{BLOCK_SPEEDUP, Scratch, cost_in_solves};
use crate::linear::System;

/// Fronts with fewer rows than this are factored on one thread.
const SHARED_FRONT: usize = 256;

pub(super) struct Multifrontal {
    pub(super) order: Permutation,
    fronts: Vec<Front>,
    /// The rows of all fronts below their supernodes, and the place of each in the parent's front.
    rows: Vec<usize>,
    places: Vec<usize>,
    /// Where each entry of the matrix goes in `factors`.
    destinations: Vec<usize>,
    factors: Vec<f64>,
    /// The row of its supernode that each pivot row was.
    pivots: Vec<usize>,
    /// How many solves cost as much as a factorization.
    pub(super) cost: f64,
    scratch: Scratch,
}

/// A supernode. Its part of `factors` holds the columns of A and D, and then the rows of B.
struct Front {
    columns: Range<usize>,
    /// Its part of `rows` and `places`.
    below: Range<usize>,
    offset: usize,
    parent: usize,
}

impl Front {
    fn height(&self) -> usize {
        self.columns.len() + self.below.len()
    }

    fn entries(&self) -> usize {
        self.columns.len() * (self.height() + self.below.len())
    }

    /// The place in this front of one of its rows or columns.
    fn place(&self, rows: &[usize], index: usize) -> usize {
        if index < self.columns.end {
            index - self.columns.start
        } else {
            self.columns.len() + rows[self.below.clone()].partition_point(|&row| row < index)
        }
    }

    /// Where entry (i, j) of the front is in `factors`, if it is not in block C.
    #[inline]
    fn position(&self, i: usize, j: usize) -> usize {
        let (width, height) = (self.columns.len(), self.height());
        self.offset
            + if j < width { j * height + i } else { width * height + i * self.below.len() + j - width }
    }
}

impl Multifrontal {
    pub(super) fn analyse(system: &System) -> Result<Self, Failure> {
        let (matrix, n, order) = (system.base, system.dimension(), Permutation::minimum_degree(system.base)?);
        system.limits.check_memory(order.fill.bytes(false))?;
        let permuted = || {
            let place = &order.inverse;
            (0..n).flat_map(move |j| matrix.rows_of(j).iter().map(move |&i| (place[i], place[j])))
        };
        let mut upper = Triplets::new(n, n);
        permuted().for_each(|(i, j)| upper.add(i.min(j), i.max(j), 0.0));
        let (starts, indices, _) = upper.build()?.into_raw_storage();
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &indices);
        let analysis = analyse_supernodes(pattern)?;
        let SymbolicCholeskyRaw::Supernodal(supernodes) = analysis.raw() else {
            return Err(Failure::Subproblem);
        };

        let (mut fronts, mut rows, mut owners) = (Vec::<Front>::new(), Vec::new(), Vec::with_capacity(n));
        for (index, (&begin, &end)) in
            supernodes.supernode_begin().iter().zip(supernodes.supernode_end()).enumerate()
        {
            let (first, offset) = (rows.len(), fronts.last().map_or(0, |last| last.offset + last.entries()));
            rows.extend(supernodes.supernode(index).pattern());
            owners.resize(end, index);
            fronts.push(Front { columns: begin..end, below: first..rows.len(), offset, parent: index });
        }
        let mut places = Vec::with_capacity(rows.len());
        for index in 0..fronts.len() {
            let below = &rows[fronts[index].below.clone()];
            let parent = below.first().map_or(index, |&row| owners[row]);
            places.extend(below.iter().map(|&row| fronts[parent].place(&rows, row)));
            fronts[index].parent = parent;
        }
        let destination = |(i, j): (usize, usize)| {
            let front = &fronts[owners[i.min(j)]];
            front.position(front.place(&rows, i), front.place(&rows, j))
        };
        let destinations = permuted().map(destination).collect();
        let cost = cost_in_solves(
            fronts.iter().flat_map(|front| front.below.len() + 1..=front.height()),
            BLOCK_SPEEDUP,
        );
        let (factors, pivots, scratch) = (Vec::new(), vec![0; n], Scratch::default());
        Ok(Self { order, fronts, rows, places, destinations, factors, pivots, cost, scratch })
    }

    /// The number of entries in the factors.
    pub(super) fn entries(&self) -> usize {
        self.fronts.last().map_or(0, |last| last.offset + last.entries())
    }

    pub(super) fn factor(&mut self, system: &System) -> Result<(), Failure> {
        self.factors.clear();
        self.factors.resize(self.entries(), 0.0);
        for j in 0..system.dimension() {
            for ((i, entry), &at) in system.base.column(j).zip(&self.destinations[system.base.span(j)]) {
                self.factors[at] = if i == j { system.diagonal(j) } else { system.factor(i, j) * entry };
            }
        }
        // Block C of each front exists from its first child's elimination to its own.
        let mut complements = vec![Vec::new(); self.fronts.len()];
        for index in 0..self.fronts.len() {
            let mut complement = std::mem::take(&mut complements[index]);
            complement.resize(self.fronts[index].below.len().pow(2), 0.0);
            self.eliminate(index, &mut complement, system.par)?;
            if !complement.is_empty() {
                self.pass_on(index, &complement, &mut complements[self.fronts[index].parent]);
            }
        }
        Ok(())
    }

    /// Factors a front, and subtracts L₂U₂ from its `complement`.
    fn eliminate(&mut self, index: usize, complement: &mut [f64], par: Par) -> Result<(), Failure> {
        let front = &self.fronts[index];
        let (width, below, height) = (front.columns.len(), front.below.len(), front.height());
        let (left, upper) = self.factors[front.offset..][..front.entries()].split_at_mut(width * height);
        if width == 1 {
            let (pivot, lower) = (left[0], &mut left[1..]);
            lower.iter_mut().for_each(|entry| *entry /= pivot);
            let columns = complement.chunks_mut(below.max(1)).zip(upper.iter());
            columns.for_each(|(column, &entry)| add_scaled(column, -entry, lower));
            return pivot.is_normal().then_some(()).ok_or(Failure::Subproblem);
        }

        let par = if height < SHARED_FRONT { Par::Seq } else { par };
        let (mut diagonal, mut lower) =
            MatMut::from_column_major_slice_mut(left, height, width).split_at_row_mut(width);
        let pivots = &mut self.pivots[front.columns.clone()];
        let stack =
            self.scratch.stack(lu_in_place_scratch::<usize, f64>(width, width, par, Default::default()));
        lu_in_place(diagonal.rb_mut(), pivots, &mut vec![0; width], par, stack, Default::default());
        if !(0..width).all(|k| diagonal[(k, k)].is_normal()) {
            return Err(Failure::Subproblem);
        }
        if !pivots.is_sorted() {
            let rows = upper.to_vec();
            for (row, &pivot) in upper.chunks_mut(below.max(1)).zip(pivots.iter()) {
                row.copy_from_slice(&rows[pivot * below..][..below]);
            }
        }
        let mut upper = MatMut::from_row_major_slice_mut(upper, width, below);
        solve_unit_lower_triangular_in_place(diagonal.rb(), upper.rb_mut(), par);
        solve_lower_triangular_in_place(diagonal.rb().transpose(), lower.rb_mut().transpose_mut(), par);
        let complement = MatMut::from_column_major_slice_mut(complement, below, below);
        matmul(complement, Accum::Add, lower.rb(), upper.rb(), -1.0, par);
        Ok(())
    }

    /// Adds a front's Schur complement to its parent's front, whose block C is `inherited`.
    fn pass_on(&mut self, index: usize, complement: &[f64], inherited: &mut Vec<f64>) {
        let (front, parent) = (&self.fronts[index], &self.fronts[self.fronts[index].parent]);
        let (places, width, below) =
            (&self.places[front.below.clone()], parent.columns.len(), parent.below.len());
        inherited.resize(below * below, 0.0);
        let in_supernode = places.partition_point(|&place| place < width);
        for (&j, column) in places.iter().zip(complement.chunks(places.len())) {
            let in_factors = if j < width { places.len() } else { in_supernode };
            for (&i, entry) in places[..in_factors].iter().zip(column) {
                self.factors[parent.position(i, j)] += entry;
            }
            for (&i, entry) in places[in_factors..].iter().zip(&column[in_factors..]) {
                inherited[(j - width) * below + i - width] += entry;
            }
        }
    }

    pub(super) fn solve(&self, right: &[f64], solution: &mut [f64]) {
        let mut x: Vec<f64> = self.order.forward.iter().map(|&i| right[i]).collect();
        let mut local = Vec::new();
        for front in &self.fronts {
            let (columns, width, height) = (front.columns.clone(), front.columns.len(), front.height());
            local.clear();
            local.extend(self.pivots[columns.clone()].iter().map(|pivot| x[columns.start + pivot]));
            local.resize(height, 0.0);
            for (k, column) in self.factors[front.offset..][..width * height].chunks(height).enumerate() {
                let value = local[k];
                add_scaled(&mut local[k + 1..], -value, &column[k + 1..]);
            }
            x[columns].copy_from_slice(&local[..width]);
            self.rows[front.below.clone()]
                .iter()
                .zip(&local[width..])
                .for_each(|(&row, change)| x[row] += change);
        }
        for front in self.fronts.iter().rev() {
            let (width, below, height) = (front.columns.len(), front.below.len(), front.height());
            let (left, upper) = self.factors[front.offset..][..front.entries()].split_at(width * height);
            local.clear();
            local.extend(self.rows[front.below.clone()].iter().map(|&row| x[row]));
            let own = &mut x[front.columns.clone()];
            own.iter_mut().zip(upper.chunks(below.max(1))).for_each(|(x, row)| *x -= dot(row, &local));
            for (k, column) in left.chunks(height).enumerate().rev() {
                let value = own[k] / column[k];
                own[k] = value;
                add_scaled(&mut own[..k], -value, &column[..k]);
            }
        }
        solution.iter_mut().zip(&self.order.inverse).for_each(|(solution, &at)| *solution = x[at]);
    }
}
