//! A case as a problem, with the path to it from the benchmark and the check of Walras' law.

use vi_core::map::{Derivatives, Jacobian};
use vi_core::set::Bounds;
use vi_core::{Context, Error, Failure, Family, Map, Matrix, Problem, Referee, Undefined};

use super::equations::{Equations, Living};
use super::names::Kind;
use super::{Cge, Posed};

/// A dropped condition may miss by this share of its terms, besides what the errors in the others explain.
const WALRAS: f64 = 1e-8;
const ROUNDING: f64 = 1e-13;

/// The share of the way at which the path begins. At 0 itself, a nest may have no value yet.
const FIRST_SHARE: f64 = 1e-12;

/// F for some values of the parameters, less a constant.
struct Conditions<'a> {
    posed: &'a Posed,
    parameters: Vec<f64>,
    shift: Vec<f64>,
}

impl Map for Conditions<'_> {
    fn dimension(&self) -> usize {
        self.shift.len()
    }

    fn evaluate(&self, x: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        let values = self.posed.equations.graph.evaluate(x, &self.parameters);
        for ((f, (factor, row)), shift) in fx.iter_mut().zip(&self.posed.closure.rows).zip(&self.shift) {
            *f = factor * values[*row as usize] - shift;
        }
        Ok(())
    }

    fn derivatives(&self) -> Derivatives<'_> {
        Derivatives::Exact(self)
    }
}

impl Jacobian for Conditions<'_> {
    fn jacobian(&self, x: &[f64]) -> Result<Matrix, Failure> {
        let (graph, closure) = (&self.posed.equations.graph, &self.posed.closure);
        Ok(graph
            .jacobian(&graph.evaluate(x, &self.parameters), closure.rows.iter().copied(), Some, x.len())?
            .matrix()?)
    }
}

impl Cge {
    /// The conditions at a share of the way from the benchmark, with no shift yet.
    fn conditions(&self, share: f64) -> Conditions<'_> {
        let (posed, n) = (&*self.posed, self.structure.start.len());
        let ends = posed.closure.origin.iter().zip(&posed.case.parameters);
        Conditions {
            posed,
            parameters: ends.map(|(from, to)| to - (1.0 - share) * (to - from)).collect(),
            shift: vec![0.0; n],
        }
    }

    fn problem_of<'a>(&self, conditions: Conditions<'a>, share: f64) -> Result<Problem<'a>, Error> {
        let start = &self.structure.start;
        let (mut lower, mut upper) = (self.posed.equations.floors.clone(), vec![f64::INFINITY; start.len()]);
        for &(unknown, value) in &self.posed.closure.held {
            lower[unknown] = value - (1.0 - share) * (value - start[unknown]);
            upper[unknown] = lower[unknown];
        }
        Problem::new(conditions, Bounds::new(lower, upper)?)?.with_start(&start[..])
    }

    /// The equilibrium conditions, starting from the benchmark. If a direct solve fails, the default method
    /// follows the parameters from there.
    pub fn problem(&self) -> Result<Problem<'_>, Error> {
        Ok(self.problem_of(self.conditions(1.0), 1.0)?.with_family(self).with_referee(self))
    }

    /// For each dropped condition: its unknown, its value, the size of its terms, and the value that it may have.
    pub(super) fn dropped_conditions(&self, x: &[f64], values: &[f64]) -> Vec<(usize, f64, f64, f64)> {
        let (Equations { graph, conditions, .. }, closure, unknowns) =
            (&*self.posed.equations, &self.posed.closure, &self.structure.unknowns);
        let sizes = graph.magnitudes(values);
        // Walras' law is a sum of the conditions with these weights.
        let weight = |k: usize| if unknowns.kind(k) == Kind::Income { f64::from(x[k] > 0.0) } else { x[k] };
        let is_solved_for = |k: &usize| closure.rows[*k].1 == conditions[*k];
        let error = |k: usize| {
            weight(k) * (values[conditions[k] as usize].abs() + ROUNDING * sizes[conditions[k] as usize])
        };
        let errors: f64 = (0..unknowns.all(Kind::Auxiliary).start).filter(is_solved_for).map(error).sum();
        let dropped = |&k: &usize| {
            let (value, size) = (values[conditions[k] as usize], sizes[conditions[k] as usize]);
            match weight(k) {
                0.0 if unknowns.kind(k) == Kind::Price => (k, value.min(0.0), size, WALRAS * size),
                0.0 => (k, value, size, WALRAS * size + 2.0 * errors),
                weight => (k, value, size, WALRAS * size + 2.0 * errors / weight),
            }
        };
        closure.dropped.iter().map(dropped).collect()
    }

    /// A consumer whose budget misses by a share of its demand. That can be little money, if all its prices are tiny.
    fn broken_budget(&self, values: &[f64], tolerance: f64) -> Option<usize> {
        let (equations, incomes) = (&self.posed.equations, self.structure.unknowns.all(Kind::Income));
        let is_broken = |(k, living): &(usize, &Living)| {
            let [error, income, cost] = [equations.conditions[*k], self.structure.nodes[*k], living.cost]
                .map(|id| values[id as usize]);
            error.abs() > tolerance.max(ROUNDING).sqrt() * (income + cost)
        };
        incomes.zip(&equations.consumers).find(is_broken).map(|consumer| consumer.0)
    }

    /// Why a dropped condition may fail.
    fn leak(&self, x: &[f64], values: &[f64]) -> String {
        let (conditions, closure, unknowns) =
            (&self.posed.equations.conditions, &self.posed.closure, &self.structure.unknowns);
        let value = |k: usize| values[conditions[k] as usize];
        let debtor = unknowns.all(Kind::Income).find(|&k| x[k] == 0.0 && value(k) > 0.0);
        let sector = closure
            .held
            .iter()
            .find(|held| unknowns.kind(held.0) == Kind::Level && held.1 * value(held.0) != 0.0);
        match (debtor, sector) {
            (Some(k), _) => format!(
                "The endowment and taxes of {} are worth less than nothing.",
                unknowns.names[k].escape_debug()
            ),
            (_, Some((k, _))) => format!(
                "The level of {} is fixed, and its profit or loss goes to nobody.",
                unknowns.names[*k].escape_debug()
            ),
            _ if closure.dropped.len() > 1 => {
                "Walras' law lets only one price or income be fixed.".to_owned()
            }
            _ => "The other prices may have run off beside the numeraire; try another.".to_owned(),
        }
    }
}

/// The benchmark's own errors are taken off F at first, so that the path begins at a solution in any case.
impl Family for &Cge {
    fn at(&self, share: f64) -> Result<Problem<'_>, Failure> {
        let (start, mut conditions) = (&self.structure.start, self.conditions(share));
        self.conditions(FIRST_SHARE).evaluate(start, &mut conditions.shift)?;
        for (shift, &x) in conditions.shift.iter_mut().zip(start) {
            *shift = (1.0 - share) * if x == 0.0 { shift.min(0.0) } else { *shift };
        }
        Ok(self.problem_of(conditions, share)?)
    }
}

impl Referee for &Cge {
    fn objection(&self, context: &Context, x: &[f64]) -> Result<Option<String>, Failure> {
        let values = self.values(x);
        if let Err(error) = self.structure.check_numbers(&values, true) {
            return Ok(Some(format!("The conditions hold, but there {error}.")));
        }
        let fails =
            |(_, value, _, allowed): &(usize, f64, f64, f64)| value.is_nan() || value.abs() > *allowed;
        if let Some((unknown, value, size, _)) = self.dropped_conditions(x, &values).into_iter().find(fails) {
            let (condition, share) = (self.names(unknown).1, value.abs() / size);
            return Ok(Some(format!(
                "Walras' law fails: {condition} is off by {share:.1e} of its terms. {}",
                self.leak(x, &values)
            )));
        }
        if let Some(consumer) = self.broken_budget(&values, context.tolerance()) {
            return Ok(Some(format!(
                "Prices have fallen so far that {} only seems to hold.",
                self.names(consumer).1
            )));
        }
        Ok(match self.posed.closure.numeraire(x) {
            Some((unknown, None)) => Some(format!(
                "The conditions hold, but {} is 0 there, and so cannot be the numeraire. Choose another.",
                self.names(unknown).0
            )),
            _ => None,
        })
    }
}
