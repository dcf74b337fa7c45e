//! A game as nodes of a graph, and the derivation of its first-order conditions.
//!
//! With each constraint written g ≤ 0 or g = 0, and each objective as a loss f to minimize, the unknowns and
//! their entries of F are:
//!
//! | Unknown | Bounds | Entry of F |
//! |---|---|---|
//! | a player's variable | its own | ∂f + Σ λ ∂g, over the player's constraints and the shared ones |
//! | any other variable | its own | its condition + Σ λ ∂g, over the shared constraints |
//! | a multiplier λ | λ ≥ 0, or none for an equality | −g |
//! | the weight w of a kink max(a, b), whose derivative is w ∂a + (1 − w) ∂b | 0 ≤ w ≤ 1 | b − a |
//!
//! The weights keep F continuous, and let a player's best choice lie on a kink.

use super::Game;
use crate::graph::{Builder, Degree, Id, ONE, Owners, Tape, ZERO};

/// The most nodes and terms that a model and its derivatives may have.
const LARGEST_GRAPH: usize = 50_000_000;

#[derive(Clone, Debug)]
pub(crate) struct Unknown {
    pub(crate) name: String,
    /// The lower and the upper bound.
    pub(crate) limits: [Id; 2],
    pub(crate) start: Option<Id>,
    pub(crate) chooser: Option<usize>,
}

/// A player.
#[derive(Clone, Debug)]
pub(crate) struct Chooser {
    pub(crate) name: String,
    pub(crate) objective: Id,
    pub(crate) maximizes: bool,
    /// Its variables, in order.
    pub(crate) variables: Vec<usize>,
    /// Its own constraints, and the shared ones that its variables enter.
    pub(crate) constraints: Vec<usize>,
}

impl Chooser {
    pub(crate) fn new(name: String, objective: Id, maximizes: bool) -> Self {
        Self { name, objective, maximizes, variables: Vec::new(), constraints: Vec::new() }
    }

    /// The factor that makes its objective a loss.
    pub(crate) fn sign(&self) -> f64 {
        if self.maximizes { -1.0 } else { 1.0 }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub(crate) name: String,
    /// It must be at most 0, or for an equality 0.
    pub(crate) excess: Id,
    pub(crate) is_equality: bool,
    /// A shared constraint has none.
    pub(crate) player: Option<usize>,
}

/// The graph's variables are the unknowns, and then a multiplier for each constraint.
#[derive(Default)]
pub(crate) struct Draft {
    pub(crate) builder: Builder,
    pub(crate) unknowns: Vec<Unknown>,
    pub(crate) players: Vec<Chooser>,
    pub(crate) constraints: Vec<Constraint>,
    /// Pairs of an unknown and its condition.
    pub(crate) conditions: Vec<(usize, Id)>,
    /// What an outcome lists as the variables.
    pub(crate) shown: Vec<(String, Id)>,
    pub(crate) definitions: Vec<(String, Id)>,
    pub(crate) parameters: Vec<(String, Id)>,
    pub(crate) parameter_values: Vec<f64>,
}

impl Draft {
    /// The game, or else why it is too large.
    pub(crate) fn derive(mut self) -> Result<Game, String> {
        let owners = Owners::new(&self.builder.graph, |index| self.unknowns.get(index)?.chooser);
        let entries = self.entries(&owners)?;
        let (graph, n) = (self.builder.graph, self.unknowns.len());

        let values = graph.evaluate(&[], &self.parameter_values);
        let limits =
            |unknown: &Unknown| (values[unknown.limits[0] as usize], values[unknown.limits[1] as usize]);
        let mut bounds: Vec<(f64, f64)> = self.unknowns.iter().map(limits).collect();
        let start_of = |(unknown, &(lower, upper)): (&Unknown, &(f64, f64))| match unknown.start {
            Some(start) => values[start as usize].max(lower).min(upper),
            None => default_start(lower, upper),
        };
        let mut start: Vec<f64> = self.unknowns.iter().zip(&bounds).map(start_of).collect();
        let least = |constraint: &Constraint| if constraint.is_equality { f64::NEG_INFINITY } else { 0.0 };
        bounds.extend(self.constraints.iter().map(|constraint| (least(constraint), f64::INFINITY)));
        bounds.resize(entries.len(), (0.0, 1.0));
        start.resize(entries.len(), 0.0);

        let mut game = Game {
            tape: Tape::new(&graph, &entries, entries.len(), &values),
            graph,
            owners,
            entries,
            bounds,
            start,
            unknowns: self.unknowns,
            players: self.players,
            constraints: self.constraints,
            shown: self.shown,
            definitions: self.definitions,
            parameters: self.parameters,
            parameter_values: self.parameter_values,
            constant: None,
            approximation: None,
            layout: None,
            last_check: Default::default(),
        };
        game.start = game.with_weights(game.start.clone());
        if n > 0 && game.entries.iter().all(|&entry| game.graph.degree(entry) <= Degree::Affine) {
            game.constant =
                Some(game.slopes(&game.start, game.entries.len()).map_err(|error| error.to_string())?);
        }
        Ok(game)
    }

    /// The entries of F. This also lists each player's variables and constraints.
    fn entries(&mut self, owners: &Owners) -> Result<Vec<Id>, String> {
        let Self { builder, unknowns, players, constraints, conditions, .. } = self;
        let (n, m, mut kinks) = (unknowns.len(), constraints.len(), Vec::new());
        let mut weight = |builder: &mut Builder, side: Id| {
            kinks.push(side);
            builder.variable(n + m + kinks.len() - 1)
        };
        let has_room = |builder: &Builder| match builder.graph.size() <= LARGEST_GRAPH {
            true => Ok(()),
            false => Err("the formulas and their derivatives have more than 50 million terms".to_owned()),
        };
        for (index, unknown) in unknowns.iter().enumerate() {
            unknown.chooser.into_iter().for_each(|player| players[player].variables.push(index));
        }
        for (index, constraint) in constraints.iter().enumerate() {
            constraint.player.into_iter().for_each(|player| players[player].constraints.push(index));
        }
        let everybody = constraints
            .iter()
            .any(|constraint| constraint.player.is_none())
            .then(|| Owners::new(&builder.graph, |_| Some(0)));

        let mut entries = vec![ZERO; n];
        conditions.iter().for_each(|&(unknown, condition)| entries[unknown] = condition);
        for (index, player) in players.iter().enumerate() {
            let mut lagrangian = vec![(builder.scaled(player.sign(), ONE), player.objective)];
            lagrangian
                .extend(player.constraints.iter().map(|&k| (builder.variable(n + k), constraints[k].excess)));
            for (unknown, derivative) in builder.derivatives(&lagrangian, owners, index, &mut weight) {
                entries[unknown] = derivative;
            }
            has_room(builder)?;
        }
        if let Some(everybody) = everybody {
            let mut prices = vec![Vec::new(); n];
            for (k, constraint) in
                constraints.iter().enumerate().filter(|(_, constraint)| constraint.player.is_none())
            {
                let priced = [(builder.variable(n + k), constraint.excess)];
                for (unknown, derivative) in builder.derivatives(&priced, &everybody, 0, &mut weight) {
                    prices[unknown].push((1.0, derivative));
                    let list = unknowns[unknown].chooser.map(|player| &mut players[player].constraints);
                    list.filter(|list| list.last() != Some(&k)).into_iter().for_each(|list| list.push(k));
                }
                has_room(builder)?;
            }
            for (entry, mut terms) in entries.iter_mut().zip(prices) {
                terms.push((1.0, *entry));
                *entry = builder.sum(terms);
            }
        }
        entries.extend(constraints.iter().map(|constraint| builder.scaled(-1.0, constraint.excess)));
        entries.append(&mut kinks);
        Ok(entries)
    }
}

/// The origin, or a point just within the bounds. Formulas are often undefined or flat on a bound.
fn default_start(lower: f64, upper: f64) -> f64 {
    let margin = (0.5 * (upper - lower)).min(1.0);
    match (lower, upper) {
        (0.0.., _) => lower + margin,
        (_, ..=0.0) => upper - margin,
        _ => 0.0,
    }
}
