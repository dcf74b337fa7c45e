use std::fmt;

/// The worst case that the samples showed for a condition.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// Whether that case breaks the condition by more than rounding explains.
    pub refuted: bool,
    /// The quantity that the condition is about, in that case.
    pub value: f64,
    /// The points at which it was seen, each with its name in the condition.
    pub witness: Vec<(&'static str, Vec<f64>)>,
}

impl Finding {
    pub(crate) fn new(refuted: bool, value: f64, witness: &[(&'static str, &[f64])]) -> Self {
        Self {
            refuted,
            value,
            witness: witness.iter().map(|(name, point)| (*name, point.to_vec())).collect(),
        }
    }

    /// Replaces `worst` by this if it refutes more, or as much with a larger value.
    pub(crate) fn raise(self, worst: &mut Option<Self>) {
        self.replace_if_worse(worst, 1.0);
    }

    /// As [`raise`](Self::raise), for a condition that small values break.
    pub(crate) fn lower(self, worst: &mut Option<Self>) {
        self.replace_if_worse(worst, -1.0);
    }

    fn replace_if_worse(self, worst: &mut Option<Self>, sign: f64) {
        if worst
            .as_ref()
            .is_none_or(|old| (self.refuted, sign * self.value) > (old.refuted, sign * old.value))
        {
            *worst = Some(self);
        }
    }
}

/// `not refuted (VALUE)`, or `refuted (VALUE)` with the beginning of the witness if that is three points or fewer.
impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 5;
        if !self.refuted {
            return write!(f, "not refuted ({:.3e})", self.value);
        }
        write!(f, "refuted ({:.3e})", self.value)?;
        if self.witness.len() > 3 {
            return Ok(());
        }
        write!(f, " at")?;
        for (index, (name, point)) in self.witness.iter().enumerate() {
            let entries: Vec<String> = point.iter().take(SHOWN).map(|entry| format!("{entry:.6e}")).collect();
            let (comma, more) =
                (if index > 0 { "," } else { "" }, if point.len() > SHOWN { ", …" } else { "" });
            write!(f, "{comma} {name} = ({}{more})", entries.join(", "))?;
        }
        Ok(())
    }
}
