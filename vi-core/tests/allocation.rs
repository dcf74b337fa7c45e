//! First-order iterations allocate nothing. This is a program of its own because it replaces the allocator.

use vi_core::approximation::Projection;
use vi_core::method::{Anderson, Extragradient, GoldenRatio};
use vi_core::set::{Ball, Bounds, HalfSpace, Product, Simplex};
use vi_core::{Method, PartialLinearization, Problem, Solver, map};

#[test]
fn more_iterations_take_no_more_allocations() {
    let set = Product::new().with(Simplex::unit(50).unwrap()).with(Bounds::nonnegative(50));
    let set = set.with(Ball::new([0.0; 50], 1.0).unwrap()).with(HalfSpace::new([1.0; 50], 1.0).unwrap());
    let f = map(200, |x, fx| {
        (0..200).for_each(|i| {
            fx[i] = (2.0 * x[i] - x[(i + 1) % 200] - x[(i + 199) % 200]) + 1e-3 * (x[i] - i as f64)
        })
    });
    let problem = Problem::new(f, set).unwrap();
    let methods: [fn() -> Box<dyn Method>; 5] = [
        || Box::new(Extragradient::new()),
        || Box::new(GoldenRatio::new()),
        || Box::new(Anderson::new(Extragradient::new())),
        || Box::new(Anderson::new(GoldenRatio::new())),
        || Box::new(PartialLinearization::new(Projection::new(0.2))),
    ];
    for method in methods {
        let allocations = |iterations: u64| {
            let mut solver = Solver::new(method()).max_iterations(iterations);
            allocation_counter::measure(|| assert_eq!(solver.solve(&problem).unwrap().iterations, iterations))
                .count_total
        };
        // The first run also pays for faer's one-time look at the processor.
        allocations(30);
        assert!(allocations(30) > 0);
        assert_eq!(allocations(30), allocations(130), "{}", method().name());
    }
}
