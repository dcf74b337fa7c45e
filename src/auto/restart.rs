use vi_core::vector::max_norm;
use vi_core::{Context, Failure, Point};

/// A feasible point drawn around `start`, the further away the larger the seed. It is the start
/// itself if F is undefined at every point tried.
pub(super) fn random_point(context: &Context, start: &Point, seed: u64) -> Result<Point, Failure> {
    let problem = context.problem();
    let mut random = fastrand::Rng::with_seed(seed);
    let typical = Some(max_norm(&start.x)).filter(|&size| size > 0.0).unwrap_or(1.0);
    let draw = |(j, &x): (usize, &f64)| {
        let (lower, upper) = problem
            .constraints()
            .map_or((f64::NEG_INFINITY, f64::INFINITY), |c| (c.lower()[j], c.upper()[j]));
        let (spread, share) = (f64::exp(seed as f64), 2.0 * random.f64() - 1.0);
        let reach = typical * spread.powf(share);
        match (lower.is_finite(), upper.is_finite()) {
            (true, true) => lower + random.f64() * (upper - lower).min(10.0 * (x - lower + reach)),
            (true, false) => lower + reach,
            (false, true) => upper - reach,
            (false, false) => x + typical * spread * share,
        }
    };
    let mut x: Vec<f64> = start.x.iter().enumerate().map(draw).collect();
    problem.projection("a restart")?.project(&mut x)?;
    // The projection may land on a face where F is undefined; the way back to the start leaves it.
    for _ in 0..10 {
        if let Ok(point) = context.point(&x) {
            return Ok(point);
        }
        x.iter_mut().zip(&start.x).for_each(|(x, start)| *x = 0.5 * (*x + start));
    }
    Ok(start.clone())
}
