//! Dafermos' five links (1980): three roads one way between two towns and two back, where opposing flows delay each other.

use visolve::network::costs::interacting;
use visolve::network::{Class, Demand, Link, Network, NetworkError, Traffic};

fn main() -> Result<(), NetworkError> {
    let network = Network::new(
        [(1, 2), (1, 2), (1, 2), (2, 1), (2, 1)].map(|(from, to)| (from, to, Link::new(1.0, 1.0))),
    )?;
    let times = interacting(|link, own, flows| match link {
        0 => 1000.0 + 10.0 * own + 5.0 * flows[3],
        1 => 950.0 + 15.0 * own + 5.0 * flows[4],
        2 => 3000.0 + 20.0 * own,
        3 => 1000.0 + 20.0 * own + 2.0 * flows[0],
        _ => 1300.0 + 25.0 * own + flows[1],
    });
    let demand = Demand::new([(1, 2, 210.0), (2, 1, 120.0)])?;
    let assignment = Traffic::builder(network).class(Class::new(demand)).costs(times).build()?.solve()?;
    println!(
        "{}\nflows {:.3?}\ncosts {:.1?}",
        assignment.solution, assignment.flows, assignment.class_costs[0]
    );
    assert!(
        assignment
            .flows
            .iter()
            .zip([120.0, 90.0, 0.0, 70.0, 50.0])
            .all(|(flow, known)| (flow - known).abs() < 1e-5)
    );
    Ok(())
}
