//! Starts from an earlier answer, which is matched to the unknowns by their names.

use vi_core::Error;

use super::Model;

/// The keys under which a JSON answer has the value of an unknown.
pub(crate) type Keys = Vec<String>;

pub(crate) fn keys(path: &[&str]) -> Keys {
    path.iter().map(|&key| key.to_owned()).collect()
}

impl Model {
    /// The keys of the first unknowns. An answer does not report the others.
    #[doc(hidden)]
    pub fn keys(&self) -> Vec<Vec<String>> {
        match self {
            Self::Oligopoly(oligopoly) => oligopoly.keys(),
            Self::Economy(economy) => economy.keys(),
            Self::Cge(model) => model.keys(),
            Self::Program(_) => Vec::new(),
            Self::Complementarity(model) => (0..)
                .map_while(|unknown| model.names(unknown))
                .map(|(column, _)| keys(&["x", &column]))
                .collect(),
            Self::Game(game) => (game.variable_names().map(|name| keys(&["x", name])))
                .chain(game.multiplier_names().iter().map(|name| keys(&["multipliers", name])))
                .collect(),
        }
    }

    /// The model's own start, with these values for the unknowns that have [keys](Self::keys).
    #[doc(hidden)]
    pub fn start_with(&self, values: &[Option<f64>]) -> Result<Vec<f64>, Error> {
        let problem = self.problem()?;
        let mut start = problem.start().map_or_else(|| vec![0.0; problem.dimension()], <[f64]>::to_vec);
        start.iter_mut().zip(values).for_each(|(start, value)| *start = value.unwrap_or(*start));
        Ok(match self {
            Self::Economy(economy) => economy.normalized(start),
            Self::Game(game) => game.with_weights(start),
            Self::Cge(model) => model.start_with(values),
            _ => start,
        })
    }
}
