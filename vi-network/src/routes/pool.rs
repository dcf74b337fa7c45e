//! The routes of all commodities.

use vi_core::{Context, Failure, Set};

use super::bundle::{Bundle, Prices, Scratch};
use crate::flows::Flows;
use crate::parallel::{accumulate, each};

/// The first loading is made in this many stages.
const STAGES: usize = 8;

/// Routes whose costs differ by less than this share are tied.
const ROUNDING: f64 = 2e-15;

pub(super) struct Pool {
    pub(super) set: Flows,
    pub(super) bundles: Vec<Bundle>,
    /// The link flows of the routes.
    pub(super) flows: Vec<f64>,
}

impl Pool {
    /// Loads the commodities in stages, each on the shortest paths at the costs that the earlier ones leave.
    pub(super) fn load(
        set: Flows,
        context: &Context,
        mut costs: impl FnMut(&[f64]) -> Result<Vec<f64>, Failure>,
    ) -> Result<Self, Failure> {
        let mut pool = Self {
            bundles: vec![Bundle::new(&set); set.commodities.len()],
            flows: vec![0.0; set.dimension()],
            set,
        };
        let stages = STAGES.min(pool.bundles.len());
        for stage in 0..stages {
            context.check_limits()?;
            let chosen = |index: usize| index % stages == stage;
            pool.price_some(&costs(&pool.flows)?, 0.0, chosen)?;
            for (_, (bundle, (class, _))) in pool
                .bundles
                .iter()
                .zip(pool.set.commodities.iter())
                .enumerate()
                .filter(|entry| chosen(entry.0))
            {
                bundle.load(&mut pool.flows[class * pool.set.graph.link_count()..]);
            }
        }
        Ok(pool)
    }

    /// Renews the routes at these costs, given about what the gap is. Returns each commodity's least total cost.
    pub(super) fn price(&mut self, costs: &[f64], gap: f64) -> Result<Vec<f64>, Failure> {
        self.price_some(costs, gap, |_| true)
    }

    fn price_some(
        &mut self,
        costs: &[f64],
        gap: f64,
        chosen: impl Fn(usize) -> bool,
    ) -> Result<Vec<f64>, Failure> {
        let (set, links) = (&self.set, self.set.graph.link_count());
        // Keeping unused routes that almost tie spares the rounds that would find them anew.
        let (metrics, gain, slack) =
            (set.metrics(costs)?, (1e-3 * gap).max(ROUNDING), (3.0 * gap).clamp(ROUNDING, 0.05));
        let jobs = self
            .bundles
            .iter_mut()
            .zip(set.commodities.iter())
            .enumerate()
            .filter(|job| chosen(job.0))
            .collect();
        let least = each(
            jobs,
            || Scratch::new(set),
            |scratch, (_, (bundle, (class, commodity)))| {
                bundle.price(
                    set,
                    commodity,
                    &Prices { metric: &metrics[*class], costs: &costs[class * links..], gain, slack },
                    scratch,
                )
            },
        );
        least.into_iter().collect()
    }

    /// Sums the link flows afresh, after the routes' flows have changed.
    pub(super) fn reload(&mut self) {
        self.bundles
            .iter_mut()
            .zip(self.set.commodities.iter())
            .for_each(|(bundle, (_, commodity))| bundle.renormalize(commodity));
        let (links, jobs) = (
            self.set.graph.link_count(),
            self.bundles.iter().zip(self.set.commodities.iter()).collect::<Vec<_>>(),
        );
        self.flows = accumulate(
            &jobs,
            self.flows.len(),
            || (),
            |(), (bundle, (class, _)), flows| bundle.load(&mut flows[class * links..]),
        )
        .0;
    }
}
