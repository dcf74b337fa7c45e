use vi_core::{Error, Failure, Map, Set, Solution, Status};

use super::{Traffic, totals};
use crate::demand::Trips;
use crate::sum::compensated;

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

impl Traffic<'_> {
    /// Reads a solution of [`problem`](Self::problem). For the origin-based views, see
    /// [`assignment_by_origin`](Self::assignment_by_origin).
    pub fn assignment(&self, solution: Solution) -> Result<Assignment, Error> {
        Error::check_size("the solution", self.flows.dimension(), solution.x.len())?;
        Ok(self.read(solution.x.clone(), solution))
    }

    /// Reads a solution of [`by_origin`](Self::by_origin) or [`on_polyhedra`](Self::on_polyhedra).
    pub fn assignment_by_origin(&self, solution: Solution) -> Result<Assignment, Error> {
        Error::check_size(
            "the solution",
            self.flows.commodities.len() * self.network.links().len(),
            solution.x.len(),
        )?;
        Ok(self.read(self.gathered(&solution.x), solution))
    }

    fn read(&self, x: Vec<f64>, mut solution: Solution) -> Assignment {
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
        Assignment {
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
        }
    }

    /// For each pair that has trips: its class, those trips, and their least cost at the assignment's costs.
    pub fn least_costs(&self, assignment: &Assignment) -> Result<Vec<(usize, Trips, f64)>, Failure> {
        let (costs, graph) = (assignment.class_costs.concat(), &self.flows.graph);
        Error::check_size("the assignment", self.flows.dimension(), costs.len())?;
        let by_commodity = self.flows.commodities.iter().zip(self.flows.shortest(&costs)?.1);
        let by_pair = by_commodity.flat_map(|((class, commodity), least)| {
            least.into_iter().enumerate().map(move |(k, cost)| {
                let [origin, destination] =
                    [commodity.origin, commodity.destinations[k]].map(|node| graph.number(node));
                (
                    *class,
                    Trips {
                        origin,
                        destination,
                        volume: commodity.volumes[k] / self.car_equivalents[*class],
                    },
                    cost,
                )
            })
        });
        Ok(by_pair.collect())
    }
}
