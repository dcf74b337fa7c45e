use vi_core::set::LinearOracle;
use vi_core::vector::largest;
use vi_core::{Error, Failure, Map, Set, Solution, Status};

use super::{Traffic, totals};
use crate::demand::Trips;
use crate::flows::relative_gap;
use crate::sum::compensated;

/// How far two sums for one relative gap may differ.
const ROUNDING: f64 = 1e-12;

/// A run's result in the terms of its network. Lists follow the order of the links.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assignment {
    /// The run. Its residual is the relative gap, from fresh shortest paths at the final flows.
    pub solution: Solution,
    /// The flow of all classes, in car equivalents.
    pub flows: Vec<f64>,
    /// Each class's flows, in its own vehicles.
    pub class_flows: Vec<Vec<f64>>,
    /// Each class's costs: time, toll and length. A closed link's is ∞. For a system optimum these are
    /// the costs that users bear, and not the marginal ones.
    pub class_costs: Vec<Vec<f64>>,
    /// The sum of flow times cost, in car equivalents.
    pub total_cost: f64,
    /// Beckmann's function, or the total cost for a system optimum, if the costs have an integral.
    pub objective: Option<f64>,
    /// Frank-Wolfe's lower bound on the least objective.
    pub lower_bound: Option<f64>,
}

/// What a pair's trips cost on their cheapest route.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LeastCost {
    /// The class of the users.
    pub class: usize,
    /// The pair, and its trips in the class's vehicles.
    pub trips: Trips,
    /// The cost of one trip.
    pub cost: f64,
}

impl Traffic<'_> {
    /// Reads a solution of [`problem`](Self::problem). For the origin-based views, see
    /// [`assignment_by_origin`](Self::assignment_by_origin).
    pub fn assignment(&self, solution: Solution) -> Result<Assignment, Error> {
        Error::check_size("the solution", self.flows.dimension(), solution.x.len())?;
        self.read(solution.x.clone(), solution)
    }

    /// Reads a solution of [`by_origin`](Self::by_origin) or [`on_polyhedra`](Self::on_polyhedra).
    pub fn assignment_by_origin(&self, solution: Solution) -> Result<Assignment, Error> {
        Error::check_size(
            "the solution",
            self.flows.commodities.len() * self.network.links().len(),
            solution.x.len(),
        )?;
        self.read(self.gathered(&solution.x), solution)
    }

    /// The relative gap of these flows by class. Right after a run, its shortest paths are still at hand.
    fn gap(&self, x: &[f64]) -> Result<f64, Failure> {
        let (mut costs, mut loading) = (x.to_vec(), x.to_vec());
        self.by_class().evaluate(x, &mut costs)?;
        self.flows.minimize(&costs, &mut loading)?;
        let least = loading.iter().zip(&costs).map(|(flow, cost)| flow * cost);
        Ok(largest([relative_gap(x, &costs, least), self.flows.imbalance(x)]))
    }

    fn read(&self, x: Vec<f64>, mut solution: Solution) -> Result<Assignment, Error> {
        if solution.is_solved() {
            let (gap, place) = (self.gap(&x).unwrap_or(f64::INFINITY), "the solution's gap in this traffic");
            Error::check(
                gap <= 2.0 * solution.residual + ROUNDING,
                place,
                gap,
                "as in its run, which was of another problem",
            )?;
        }
        solution.advice = match solution.status {
            Status::Unbounded => {
                "Some links form a cycle of negative cost. Check negative tolls and factors.".to_owned()
            }
            Status::Undefined => {
                "A link's cost is not finite at the flows tried. Look for a huge power or a tiny capacity."
                    .to_owned()
            }
            _ => solution.advice,
        };
        let links = self.network.links().len();
        let flows = totals(&x, links);
        let costs: Vec<f64> = (0..x.len())
            .map(|j| self.times.cost(j % links, flows[j % links], &flows) + self.charges[j])
            .collect();
        let shown = |costs: &[f64]| {
            costs
                .iter()
                .zip(self.network.links())
                .map(|(&cost, link)| if link.is_open() { cost } else { f64::INFINITY })
                .collect()
        };
        let objective = self.by_class().objective(&x);
        let gap = solution.residual
            * solution.x.iter().zip(&solution.f).map(|(flow, cost)| (flow * cost).abs()).sum::<f64>();
        Ok(Assignment {
            class_flows: x
                .chunks(links)
                .zip(&self.car_equivalents)
                .map(|(x, cars)| x.iter().map(|flow| flow / cars).collect())
                .collect(),
            class_costs: costs.chunks(links).map(shown).collect(),
            total_cost: compensated(x.iter().zip(&costs).map(|(flow, cost)| flow * cost)),
            lower_bound: objective.map(|objective| objective - gap).filter(|bound| !bound.is_nan()),
            objective,
            flows,
            solution,
        })
    }

    /// The least cost of each pair that has trips, at the assignment's costs.
    pub fn least_costs(&self, assignment: &Assignment) -> Result<Vec<LeastCost>, Failure> {
        let (costs, graph) = (assignment.class_costs.concat(), &self.flows.graph);
        Error::check_size("the assignment", self.flows.dimension(), costs.len())?;
        let by_commodity = self.flows.commodities.iter().zip(self.flows.shortest(&costs)?.1);
        let by_pair = by_commodity.flat_map(|((class, commodity), least)| {
            least.into_iter().enumerate().map(move |(k, cost)| {
                let [origin, destination] =
                    [commodity.origin, commodity.destinations[k]].map(|node| graph.number(node));
                let volume = commodity.volumes[k] / self.car_equivalents[*class];
                LeastCost { class: *class, trips: Trips { origin, destination, volume }, cost }
            })
        });
        Ok(by_pair.collect())
    }
}
