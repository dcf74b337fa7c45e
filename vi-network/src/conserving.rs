use vi_core::backend::Backend;
use vi_core::{Context, Error, Failure, Form, Problem, Subproblem};

use crate::flows::Flows;

/// Makes another back end's flows for a single commodity balance exactly, as a dual method's do only nearly.
///
/// It keeps the shares in which each node's flow comes over its links, and sends the trips back from
/// their destinations in those shares.
pub struct Conserving<B>(pub B);

fn single_commodity<'a>(problem: &'a Problem) -> Result<&'a Flows, Error> {
    let set = problem
        .set()
        .as_any()
        .and_then(|set| set.downcast_ref::<Flows>())
        .filter(|set| set.commodities.len() == 1 && set.classes == 1);
    let (needs, remedy) =
        ("the flows of a single commodity", "use it inside `Blockwise`, on `Traffic::by_origin`");
    set.ok_or(Error::Unsupported { user: "the conserving back end", needs, remedy })
}

/// Fails if the flows have a cycle, or leave a destination unserved.
fn conserve(set: &Flows, flows: &mut [f64]) -> Result<(), Failure> {
    let (graph, commodity) = (&set.graph, &set.commodities[0].1);
    let (given, arcs): (Vec<f64>, Vec<(usize, usize)>) =
        graph.link.iter().map(|&link| flows[link as usize]).zip(graph.arcs()).unzip();
    let used = |node: usize| graph.arcs_from(node).filter(|&arc| given[arc] > 0.0);

    // Flow that does not come from the origin is the inner back end's error.
    let (origin, mut entering, mut inflow) =
        (commodity.origin as usize, vec![0; graph.node_count()], vec![0.0; graph.node_count()]);
    let mut pending = vec![origin];
    while let Some(node) = pending.pop() {
        for arc in used(node).filter(|&arc| arcs[arc].1 != origin) {
            let head = arcs[arc].1;
            pending.extend((entering[head] == 0).then_some(head));
            (entering[head], inflow[head]) = (entering[head] + 1, inflow[head] + given[arc]);
        }
    }
    let (mut order, mut pending) = (Vec::new(), vec![origin]);
    while let Some(node) = pending.pop() {
        for arc in used(node).filter(|&arc| arcs[arc].1 != origin) {
            order.push(arc);
            entering[arcs[arc].1] -= 1;
            pending.extend((entering[arcs[arc].1] == 0).then_some(arcs[arc].1));
        }
    }
    if entering.iter().any(|&left| left > 0)
        || commodity.destinations.iter().any(|&node| inflow[node as usize] == 0.0)
    {
        return Err(Failure::Subproblem);
    }

    let mut passing = vec![0.0; graph.node_count()];
    commodity
        .destinations
        .iter()
        .zip(&commodity.volumes)
        .for_each(|(&node, &volume)| passing[node as usize] = volume);
    flows.fill(0.0);
    for arc in order.into_iter().rev() {
        let flow = passing[arcs[arc].1] * (given[arc] / inflow[arcs[arc].1]);
        flows[graph.link[arc] as usize] = flow;
        passing[arcs[arc].0] += flow;
    }
    Ok(())
}

impl<B: Backend> Backend for Conserving<B> {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        single_commodity(problem)?;
        self.0.start(problem, form)
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        self.0.solve(context, subproblem, solution)?;
        conserve(single_commodity(context.problem())?, solution)
    }
}
