//! Link costs as a map of several layers of link flows: classes, or commodities.

use std::ops::Range;

use vi_core::map::{Derivatives, Jacobian, Separable};
use vi_core::vector::add_scaled;
use vi_core::{Failure, Map, Matrix, Triplets, Undefined};

use super::Traffic;
use crate::costs::LinkCosts;
use crate::sum::compensated;

/// The sum of the layers of x.
pub(crate) fn totals(x: &[f64], links: usize) -> Vec<f64> {
    let mut totals = vec![0.0; links];
    x.chunks(links).for_each(|layer| add_scaled(&mut totals, 1.0, layer));
    totals
}

pub(crate) struct Layers<'a> {
    costs: &'a dyn LinkCosts,
    links: usize,
    /// Each layer's cost of toll and length.
    charges: Vec<&'a [f64]>,
    /// The flows of the layers that are held fixed.
    background: Vec<f64>,
}

impl<'a> Layers<'a> {
    /// With a layer for each entry of `classes`.
    pub(super) fn new(traffic: &'a Traffic, classes: Vec<usize>) -> Self {
        let links = traffic.network.links().len();
        let charges = classes.into_iter().map(|class| &traffic.charges[class * links..][..links]).collect();
        Self { costs: traffic.costs.as_ref(), links, charges, background: vec![0.0; links] }
    }

    fn totals(&self, x: &[f64]) -> Vec<f64> {
        let mut totals = totals(x, self.links);
        add_scaled(&mut totals, 1.0, &self.background);
        totals
    }
}

impl Map for Layers<'_> {
    fn dimension(&self) -> usize {
        self.links * self.charges.len()
    }

    fn evaluate(&self, x: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        let totals = self.totals(x);
        let times: Vec<f64> =
            (0..self.links).map(|link| self.costs.cost(link, totals[link], &totals)).collect();
        for (layer, charges) in fx.chunks_mut(self.links).zip(&self.charges) {
            (0..self.links).for_each(|link| layer[link] = times[link] + charges[link]);
        }
        Ok(())
    }

    fn derivatives(&self) -> Derivatives<'_> {
        if self.costs.is_separable() { Derivatives::Exact(self) } else { Derivatives::Unknown }
    }

    /// Beckmann's function.
    fn objective(&self, x: &[f64]) -> Option<f64> {
        let integrals =
            self.totals(x).into_iter().enumerate().map(|(link, total)| self.costs.integral(link, total));
        let charged =
            x.iter().zip(self.charges.iter().copied().flatten()).map(|(flow, charge)| flow * charge);
        Some(compensated(integrals.collect::<Option<Vec<f64>>>()?.into_iter().chain(charged)))
    }

    fn block<'s>(&'s self, variables: Range<usize>, rest: &'s [f64]) -> Option<Box<dyn Map + 's>> {
        let layer = variables.start / self.links;
        if variables != (layer * self.links..(layer + 1) * self.links) {
            return None;
        }
        let mut background = self.totals(&rest[..variables.start]);
        add_scaled(&mut background, 1.0, &totals(&rest[variables.end..], self.links));
        Some(Box::new(Layers { charges: vec![self.charges[layer]], background, ..*self }))
    }

    fn separable(&self) -> Option<&dyn Separable> {
        self.costs.is_separable().then_some(self)
    }
}

impl Separable for Layers<'_> {
    fn terms(&self) -> usize {
        self.links
    }

    fn term(&self, link: usize, total: f64) -> (f64, f64) {
        self.costs.cost_and_slope(link, total + self.background[link], &[])
    }
}

impl Jacobian for Layers<'_> {
    fn jacobian(&self, x: &[f64]) -> Result<Matrix, Failure> {
        slopes(self, x)
    }
}

/// The Jacobian of a separable map. With several layers, the links' flows are its totals.
fn slopes(map: &dyn Separable, x: &[f64]) -> Result<Matrix, Failure> {
    let (n, terms) = (x.len(), map.terms());
    let slopes: Vec<f64> =
        totals(x, terms).into_iter().enumerate().map(|(index, total)| map.term(index, total).1).collect();
    if n == terms {
        return Ok(Matrix::diagonal(slopes));
    }
    let (mut effects, mut sums) = (Triplets::new(n, terms), Triplets::new(terms, n));
    for j in 0..n {
        effects.add(j, j % terms, slopes[j % terms]);
        sums.add(j % terms, j, 1.0);
    }
    Ok(Matrix::diagonal(vec![0.0; n]).with_totals(effects.build()?, sums.build()?)?)
}

/// The separable map whose terms a closure gives.
pub(crate) struct Terms<T> {
    pub(crate) dimension: usize,
    pub(crate) count: usize,
    pub(crate) term: T,
}

impl<T: Fn(usize, f64) -> (f64, f64) + Send + Sync> Map for Terms<T> {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn evaluate(&self, x: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        totals(x, self.count)
            .into_iter()
            .enumerate()
            .for_each(|(index, total)| fx[index] = self.term(index, total).0);
        (self.count..x.len()).for_each(|j| fx[j] = fx[j - self.count]);
        Ok(())
    }

    fn derivatives(&self) -> Derivatives<'_> {
        Derivatives::Exact(self)
    }

    fn block<'s>(&'s self, variables: Range<usize>, _rest: &'s [f64]) -> Option<Box<dyn Map + 's>> {
        let (count, term) = (variables.len(), move |index, total| self.term(variables.start + index, total));
        let term: Box<dyn Fn(usize, f64) -> (f64, f64) + Send + Sync> = Box::new(term);
        (self.count == self.dimension).then(|| Box::new(Terms { dimension: count, count, term }) as _)
    }

    fn separable(&self) -> Option<&dyn Separable> {
        Some(self)
    }
}

impl<T: Fn(usize, f64) -> (f64, f64) + Sync> Separable for Terms<T> {
    fn terms(&self) -> usize {
        self.count
    }

    fn term(&self, index: usize, total: f64) -> (f64, f64) {
        (self.term)(index, total)
    }
}

impl<T: Fn(usize, f64) -> (f64, f64) + Send + Sync> Jacobian for Terms<T> {
    fn jacobian(&self, x: &[f64]) -> Result<Matrix, Failure> {
        slopes(self, x)
    }
}
