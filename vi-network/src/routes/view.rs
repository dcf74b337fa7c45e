//! The known routes' flows as variables.

use vi_core::map::{Derivatives, Jacobian};
use vi_core::set::{Product, Simplex};
use vi_core::{Context, Error, Failure, Map, Matrix, Problem, Set, Triplets, Undefined};

use super::pool::Pool;

/// The routes' costs, from a map on link flows.
struct RouteCosts<'a, M> {
    pool: &'a Pool,
    links: M,
    count: usize,
}

impl Pool {
    /// The VI of the routes' costs on a simplex for each pair, starting from the present flows.
    pub(super) fn problem<'a>(&'a self, links: impl Map + 'a) -> Result<Problem<'a>, Error> {
        Error::check_size("the map on link flows", self.set.dimension(), links.dimension())?;
        let mut simplices = Product::new();
        for (bundle, (_, commodity)) in self.bundles.iter().zip(self.set.commodities.iter()) {
            for pair in bundle.paths.chunk_by(|a, b| a.trip == b.trip) {
                simplices =
                    simplices.with(Simplex::new(pair.len(), commodity.volumes[pair[0].trip as usize])?);
            }
        }
        let flows: Vec<f64> =
            self.bundles.iter().flat_map(|bundle| &bundle.paths).map(|path| path.flow).collect();
        Problem::new(RouteCosts { pool: self, links, count: flows.len() }, simplices)?.with_start(flows)
    }
}

impl<M: Map> RouteCosts<'_, M> {
    /// The variables of each route's links.
    fn routes(&self) -> impl Iterator<Item = impl Iterator<Item = usize>> {
        let Pool { set, bundles, .. } = self.pool;
        bundles.iter().zip(set.commodities.iter()).flat_map(move |(bundle, (class, _))| {
            bundle
                .paths
                .iter()
                .map(move |path| bundle.links(path).map(move |link| class * set.graph.link_count() + link))
        })
    }

    fn loaded(&self, flows: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.links.dimension()];
        self.routes().zip(flows).for_each(|(route, flow)| route.for_each(|j| x[j] += flow));
        x
    }
}

impl<M: Map> Map for RouteCosts<'_, M> {
    fn dimension(&self) -> usize {
        self.count
    }

    fn evaluate(&self, flows: &[f64], out: &mut [f64]) -> Result<(), Undefined> {
        let mut costs = vec![0.0; self.links.dimension()];
        self.links.evaluate(&self.loaded(flows), &mut costs)?;
        out.iter_mut().zip(self.routes()).for_each(|(out, route)| *out = route.map(|j| costs[j]).sum());
        Ok(())
    }

    fn derivatives(&self) -> Derivatives<'_> {
        Derivatives::Exact(self)
    }

    fn objective(&self, flows: &[f64]) -> Option<f64> {
        self.links.objective(&self.loaded(flows))
    }
}

impl<M: Map> Jacobian for RouteCosts<'_, M> {
    /// ΔᵀF′Δ, with the links' flows Δh as its totals.
    fn jacobian(&self, flows: &[f64]) -> Result<Matrix, Failure> {
        let problem = Problem::new(&self.links, &self.pool.set)?;
        let context = Context::new(&problem);
        let slopes = context.jacobian(&context.point(&self.loaded(flows))?)?;
        let mut incidence = Triplets::new(self.links.dimension(), self.count);
        self.routes().enumerate().for_each(|(route, links)| links.for_each(|j| incidence.add(j, route, 1.0)));
        let incidence = incidence.build()?;
        let whole = slopes.totals().map_or_else(
            || slopes.direct().clone(),
            |(effects, totals)| slopes.direct() + &(effects * totals).to_csc(),
        );
        let effects = &incidence.transpose_view().to_csc() * &whole;
        Ok(Matrix::diagonal(vec![0.0; self.count]).with_totals(effects, incidence)?)
    }
}
