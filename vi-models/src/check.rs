//! Checks of a model's data, with errors that know where the fault is.

use std::collections::HashMap;

use vi_core::Error;

/// A fault in a model's data.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct ModelError {
    message: String,
    /// The way to the fault, in the keys of the model file.
    pub(crate) path: Vec<Step>,
    /// In a formula, how many visible characters come before the fault.
    pub(crate) characters_before: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Step {
    Key(String),
    Index(usize),
}

/// A place in a model, such as the `capacity` of the third firm.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    words: String,
    path: Vec<Step>,
}

/// What a number may be.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Range {
    Finite,
    NotNegative,
    Positive,
    /// Not negative; infinity means no cap.
    Cap,
}

impl Range {
    pub(crate) fn has(self, value: f64) -> bool {
        match self {
            Self::Finite => value.is_finite(),
            Self::NotNegative => value.is_finite() && value >= 0.0,
            Self::Positive => value.is_finite() && value > 0.0,
            Self::Cap => value >= 0.0,
        }
    }

    fn words(self) -> &'static str {
        match self {
            Self::Finite => "finite",
            Self::NotNegative => "finite and not negative",
            Self::Positive => "finite and positive",
            Self::Cap => "0 or more",
        }
    }
}

impl ModelError {
    /// The error with the circumstances in which it arises before it.
    pub(crate) fn within(self, circumstances: impl std::fmt::Display) -> Self {
        Self { message: format!("{circumstances}, {}", self.message), ..self }
    }
}

impl Place {
    pub(crate) fn top(key: &str) -> Self {
        Self { words: format!("`{key}`"), path: vec![Step::Key(key.to_owned())] }
    }

    /// An entry of a list, described as `kind "name"`.
    pub(crate) fn entry(list: &str, kind: &str, index: usize, name: &str) -> Self {
        Self { words: format!("{kind} {name:?}"), path: vec![Step::Key(list.to_owned()), Step::Index(index)] }
    }

    pub(crate) fn key(&self, key: &str) -> Self {
        let path = self.path.iter().cloned().chain([Step::Key(key.to_owned())]).collect();
        Self { words: format!("`{}` in {}", key.escape_debug(), self.words), path }
    }

    /// An item of the list at this place, of which messages speak as of the whole list.
    pub(crate) fn item(mut self, index: usize) -> Self {
        self.path.push(Step::Index(index));
        self
    }

    /// An item of the list `of` in the nest at this place. Messages speak of a leaf by its good.
    pub(crate) fn part(&self, index: usize, good: Option<&str>) -> Self {
        let path =
            self.path.iter().cloned().chain([Step::Key("of".to_owned()), Step::Index(index)]).collect();
        let own = good.map_or_else(|| format!("nest {}", index + 1), |good| format!("leaf {good:?}"));
        Self { words: format!("{own} of {}", self.words), path }
    }

    /// The error "(this place) `complaint`".
    pub(crate) fn error(&self, complaint: impl std::fmt::Display) -> ModelError {
        ModelError {
            message: format!("{} {complaint}", self.words),
            path: self.path.clone(),
            characters_before: 0,
        }
    }

    /// `value`, if the number under `key` may have it.
    pub(crate) fn number(&self, key: &str, value: f64, range: Range) -> Result<f64, ModelError> {
        match range.has(value) {
            true => Ok(value),
            false => Err(self.key(key).error(format_args!("is {value}, but must be {}", range.words()))),
        }
    }
}

/// The distinct names of one kind of thing.
pub(crate) struct Names<'a> {
    kind: &'static str,
    in_order: Vec<&'a str>,
    index: HashMap<&'a str, usize>,
}

impl<'a> Names<'a> {
    /// The names in the model file's `list`, which must not be empty if it is `required`.
    pub(crate) fn new(
        list: &str,
        kind: &'static str,
        required: bool,
        names: impl Iterator<Item = &'a String>,
    ) -> Result<Self, ModelError> {
        let in_order: Vec<&str> = names.map(String::as_str).collect();
        if required && in_order.is_empty() {
            return Err(Place::top(list)
                .error(format_args!("is missing or empty: the model needs at least one {kind}")));
        }
        let mut index = HashMap::new();
        for (position, &name) in in_order.iter().enumerate() {
            let complaint = match index.insert(name, position) {
                _ if name.trim().is_empty() => "has an empty name",
                Some(_) => "is defined twice",
                None => continue,
            };
            let mut error = Place::entry(list, kind, position, name).error(complaint);
            error.path.push(Step::Key("name".to_owned()));
            return Err(error);
        }
        Ok(Self { kind, in_order, index })
    }

    /// The position of `name`, or else what to say of it.
    pub(crate) fn find(&self, name: &str) -> Result<usize, String> {
        let unknown = || format!("is not a {}{}", self.kind, suggestion(name, &self.in_order));
        self.index.get(name).copied().ok_or_else(unknown)
    }

    /// A table of numbers by name, as (position, number) in order of position.
    pub(crate) fn table(
        &self,
        place: &Place,
        entries: &[(String, f64)],
        range: Range,
    ) -> Result<Vec<(usize, f64)>, ModelError> {
        let resolve = |(name, value): &(String, f64)| {
            let position = self.find(name).map_err(|complaint| place.key(name).error(complaint))?;
            Ok((position, place.number(name, *value, range)?))
        };
        let mut table = entries.iter().map(resolve).collect::<Result<Vec<_>, ModelError>>()?;
        table.sort_by_key(|entry| entry.0);
        match table.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(place.key(self.in_order[pair[0].0]).error("is given twice")),
            None => Ok(table),
        }
    }
}

/// "; did you mean …?" with the valid spelling nearest to `word`.
pub(crate) fn suggestion(word: &str, valid: &[&str]) -> String {
    let word: String = word.to_lowercase().chars().take(100).collect();
    let nearness = |candidate: &str| {
        let candidate: String = candidate.to_lowercase().chars().take(100).collect();
        strsim::normalized_damerau_levenshtein(&word, &candidate) + strsim::jaro_winkler(&word, &candidate)
    };
    let nearest = valid.iter().rev().max_by(|a, b| nearness(a).total_cmp(&nearness(b)));
    nearest.map_or_else(String::new, |nearest| format!("; did you mean `{}`?", nearest.escape_debug()))
}

/// Pairs with owned names.
pub(crate) fn owned<N: Into<String>>(pairs: impl IntoIterator<Item = (N, f64)>) -> Vec<(String, f64)> {
    pairs.into_iter().map(|(name, value)| (name.into(), value)).collect()
}

/// Fails if the bounds of some variable leave it no value.
pub(crate) fn check_bounds(bounds: &[(f64, f64)], name: impl Fn(usize) -> String) -> Result<(), Error> {
    let is_sound =
        |&(lower, upper): &(f64, f64)| lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY;
    match bounds.iter().position(|bounds| !is_sound(bounds)) {
        Some(k) => Err(Error::EmptySet {
            reason: format!("{} must lie between {} and {}", name(k), bounds[k].0, bounds[k].1),
        }),
        None => Ok(()),
    }
}

/// The warning for a fixed variable whose condition has this value at a solution, unless that is 0 beside the
/// size of its terms.
pub(crate) fn dropped_row_warning(variable: &str, condition: &str, value: f64, terms: f64) -> Option<String> {
    // The errors that the tolerance allows in all other conditions add up in this one.
    const SHARE: f64 = 1e-5;
    let holds = value.abs() <= SHARE * terms;
    (!holds).then(|| {
        format!(
            "{variable} is fixed, so {condition} is dropped, and at the answer that is {value:.6e} instead of 0. If \
             {variable} is a numeraire, Walras' law fails, and the model has a mistake."
        )
    })
}

/// A number for a message, to six digits and with no trailing zeros.
pub(crate) fn rounded(value: f64) -> String {
    format!("{:?}", format!("{value:.5e}").parse().unwrap_or(value)).trim_end_matches(".0").to_owned()
}
