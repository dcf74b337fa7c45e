use std::fmt;

/// How far the samples bear out Theorem 5.7. The variants are in order from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verdict {
    /// Subproblems were solved in both forms, and nothing differs beyond the tolerance.
    Agree,
    /// The subproblems' maps agree, but at no sample point were both subproblems solved.
    MapsOnly,
    /// Something differs beyond the tolerance, or the maps are undefined wherever they could differ.
    Disagree,
}

/// `agree`, `maps-only` or `disagree`.
impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Agree => "agree",
            Self::MapsOnly => "maps-only",
            Self::Disagree => "disagree",
        })
    }
}
