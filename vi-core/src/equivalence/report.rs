use std::fmt;

use super::Verdict;
use crate::sampling::{Finding, Survey};

/// How two forms of a method compare. Each finding is the largest difference seen, relative to the
/// size of what is compared, and is refuted beyond the checker's tolerance. `None` means that there
/// was nothing to compare.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Conversion {
    /// The first form's [framework](super::Formulation::framework).
    pub from: &'static str,
    /// The second's.
    pub to: &'static str,
    /// The subproblems' maps at sample points x and y.
    pub maps: Option<Finding>,
    /// The residual of each subproblem's solution in the other subproblem.
    pub residuals: Option<Finding>,
    /// The subproblems' solutions, except where both solve both, as happens if there are several.
    pub solutions: Option<Finding>,
    /// The values of G̃, if the maps' Jacobians are symmetric on the samples.
    pub gaps: Option<Finding>,
    /// The iterates of whole runs.
    pub runs: Option<Finding>,
    /// At how many sample points both subproblems were solved. A point does not count if it solves the
    /// problem itself, or if a subproblem's map jumps at its solution, since that tells nothing of the forms.
    pub solved: usize,
    /// At how many sample points that was tried.
    pub attempted: usize,
    /// How many iterates of the runs were compared.
    pub iterates: usize,
    /// The residual at the start and at each iterate of the first form's run.
    #[doc(hidden)]
    pub run_residuals: Vec<f64>,
    /// The relative difference of the two runs at each iterate that was compared.
    #[doc(hidden)]
    pub run_differences: Vec<f64>,
}

impl Conversion {
    /// The findings, with their names.
    pub fn findings(&self) -> [(&'static str, Option<&Finding>); 5] {
        let Self { maps, residuals, solutions, gaps, runs, .. } = self;
        [("maps", maps), ("residuals", residuals), ("solutions", solutions), ("gaps", gaps), ("runs", runs)]
            .map(|(name, finding)| (name, finding.as_ref()))
    }

    /// The largest difference of any kind, or ∞ if not even the maps could be compared.
    pub fn max_difference(&self) -> f64 {
        let least = if self.maps.is_some() { 0.0 } else { f64::INFINITY };
        self.findings()
            .iter()
            .filter_map(|(_, finding)| *finding)
            .fold(least, |most, finding| finding.value.max(most))
    }

    /// What the findings amount to.
    pub fn verdict(&self) -> Verdict {
        let differs =
            self.findings().iter().any(|(_, finding)| finding.is_some_and(|finding| finding.refuted));
        if differs || self.maps.is_none() {
            Verdict::Disagree
        } else if self.solved == 0 {
            Verdict::MapsOnly
        } else {
            Verdict::Agree
        }
    }

    /// Whether subproblems were solved, and nothing differs beyond the tolerance.
    pub fn agrees(&self) -> bool {
        self.verdict() == Verdict::Agree
    }
}

/// One line, and one more for each difference beyond the tolerance.
impl fmt::Display for Conversion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "  {:33}", format!("{} → {}", self.from, self.to))?;
        for (name, finding) in self.findings() {
            write!(
                f,
                "  {name} {:7}",
                finding.map_or("-".to_owned(), |finding| format!("{:.1e}", finding.value))
            )?;
        }
        match self.verdict() {
            Verdict::Disagree => writeln!(f, "  DO NOT AGREE")?,
            verdict => writeln!(f, "  {verdict}")?,
        }
        if self.maps.is_none() {
            writeln!(f, "    The maps could not be compared, because they are undefined at the samples.")?;
        }
        for (name, finding) in self.findings() {
            if let Some(finding) = finding.filter(|finding| finding.refuted) {
                writeln!(f, "    equal {name}: {finding}")?;
            }
        }
        Ok(())
    }
}

/// What a [`Checker`](super::Checker) found for one method. Samples can refute a condition, and cannot prove it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The method's name.
    pub name: String,
    /// The three conversions, starting from the form that was given.
    pub conversions: Vec<Conversion>,
    /// g(x, x) = F(x), which is the same as Tseng's φ(x, x) = 0: the largest relative difference.
    pub identity: Option<Finding>,
    /// The subproblem's map as a function of x. Patriksson and Tseng ask that it be monotone, and
    /// Dafermos that its Jacobian be symmetric and definite.
    pub assumptions: Survey,
    /// The largest ‖∇ₓg(x¹, y¹)^(−1/2) ∇_y g(x², y²) ∇ₓg(x³, y³)^(−1/2)‖, which (5.3) asks to be below 1.
    ///
    /// It is a lower estimate of the supremum. An asymmetric ∇ₓg is replaced by its symmetric part.
    /// If that is not definite at every sample, this is `None` unless the other samples refute (5.3).
    pub contraction: Option<Finding>,
}

/// For each framework, whether the samples refute what it asks of a form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Refuted {
    /// φ is monotone.
    pub patriksson: bool,
    /// g(x, x) = F(x), and ∇ₓg is symmetric and definite. Her convergence theorem needs (5.3) as well.
    pub dafermos: bool,
    /// φ(x, x) = 0, and the subproblem's map is monotone.
    pub tseng: bool,
}

impl Report {
    /// The worst verdict of the conversions, or `Disagree` unless g(x, x) = F(x). Other assumptions do not
    /// enter.
    pub fn verdict(&self) -> Verdict {
        let worst = self.conversions.iter().map(Conversion::verdict).max();
        worst
            .filter(|_| self.identity.as_ref().is_some_and(|identity| !identity.refuted))
            .unwrap_or(Verdict::Disagree)
    }

    /// Whether the three forms pose the same subproblems on the samples, and each conversion solved some.
    pub fn agrees(&self) -> bool {
        self.verdict() == Verdict::Agree
    }

    /// Whose assumptions on the form the samples refute.
    pub fn refuted(&self) -> Refuted {
        let refuted = |finding: &Option<Finding>| finding.as_ref().is_some_and(|finding| finding.refuted);
        let Survey { monotone, symmetric, definite, .. } = &self.assumptions;
        let tseng = refuted(monotone) || refuted(&self.identity);
        Refuted {
            patriksson: refuted(monotone),
            dafermos: tseng || refuted(symmetric) || refuted(definite),
            tseng,
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let least = |count: fn(&Conversion) -> usize| self.conversions.iter().map(count).min().unwrap_or(0);
        writeln!(
            f,
            "{}: subproblems solved at {} of {} points, runs compared over {} iterations",
            self.name,
            least(|conversion| conversion.solved),
            least(|conversion| conversion.attempted),
            least(|conversion| conversion.iterates),
        )?;
        self.conversions.iter().try_for_each(|conversion| conversion.fmt(f))?;
        let shown = |finding: &Option<Finding>, otherwise: &str| {
            finding.as_ref().map_or(otherwise.to_owned(), Finding::to_string)
        };
        writeln!(f, "  g(x, x) = F(x):      {}", shown(&self.identity, "g is undefined at every sample"))?;
        self.assumptions.fmt(f)?;
        let why_not = if self.assumptions.definite.is_some() {
            "undefined without a definite Jacobian"
        } else {
            "not examined"
        };
        writeln!(f, "  norm (5.3) below 1:  {}", shown(&self.contraction, why_not))?;
        if self.assumptions.monotone.is_none() {
            return Ok(());
        }
        let Refuted { patriksson, dafermos, tseng } = self.refuted();
        let [patriksson, dafermos, tseng] =
            [patriksson, dafermos, tseng].map(|refuted| if refuted { "refuted" } else { "not refuted" });
        writeln!(
            f,
            "  apart from (5.3):    Patriksson's assumptions {patriksson}, Dafermos' {dafermos}, Tseng's {tseng}"
        )
    }
}
