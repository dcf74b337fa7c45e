use proptest::collection::vec;
use proptest::prelude::*;
use vi_core::set::{Ball, Bounds, HalfSpace, Product, Simplex};
use vi_core::{Failure, Set};

use crate::{assert_close, seeded};

const INF: f64 = f64::INFINITY;

/// A set's data, with membership and support written apart from the library.
#[derive(Clone, Debug)]
pub enum Shape {
    Bounds(Vec<(f64, f64)>),
    Simplex(usize, f64),
    Ball(Vec<f64>, f64),
    HalfSpace(Vec<f64>, f64),
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Shape {
    fn size(&self) -> usize {
        match self {
            Self::Bounds(intervals) => intervals.len(),
            Self::Simplex(n, _) => *n,
            Self::Ball(vector, _) | Self::HalfSpace(vector, _) => vector.len(),
        }
    }

    fn violation(&self, x: &[f64]) -> f64 {
        match self {
            Self::Bounds(intervals) => intervals
                .iter()
                .zip(x)
                .map(|((lower, upper), x)| (lower - x).max(x - upper))
                .fold(0.0, f64::max),
            Self::Simplex(_, total) => {
                x.iter().map(|x| -x).fold((x.iter().sum::<f64>() - total).abs(), f64::max)
            }
            Self::Ball(center, radius) => {
                center.iter().zip(x).map(|(c, x)| (c - x).powi(2)).sum::<f64>().sqrt() - radius
            }
            Self::HalfSpace(normal, offset) => dot(normal, x) - offset,
        }
    }

    /// The largest directionᵀy over the set.
    fn support(&self, direction: &[f64]) -> f64 {
        match self {
            Self::Bounds(intervals) => (intervals.iter().zip(direction).filter(|(_, d)| d.abs() > 1e-300))
                .map(|((lower, upper), d)| (lower * d).max(upper * d))
                .sum(),
            Self::Simplex(_, total) => total * direction.iter().copied().fold(-INF, f64::max),
            Self::Ball(center, radius) => dot(center, direction) + radius * dot(direction, direction).sqrt(),
            Self::HalfSpace(normal, offset) => {
                let along = dot(normal, direction) / dot(normal, normal);
                let parallel = normal.iter().zip(direction).all(|(n, d)| (d - along * n).abs() < 1e-9);
                if parallel && along > -1e-9 { along * offset } else { INF }
            }
        }
    }
}

pub fn product(shapes: &[Shape]) -> Product<'static> {
    shapes.iter().fold(Product::new(), |product, shape| match shape.clone() {
        Shape::Bounds(intervals) => {
            let (lower, upper): (Vec<f64>, Vec<f64>) = intervals.into_iter().unzip();
            product.with(Bounds::new(lower, upper).unwrap())
        }
        Shape::Simplex(n, total) => product.with(Simplex::new(n, total).unwrap()),
        Shape::Ball(center, radius) => product.with(Ball::new(center, radius).unwrap()),
        Shape::HalfSpace(normal, offset) => product.with(HalfSpace::new(normal, offset).unwrap()),
    })
}

/// Up to three blocks of up to five variables.
pub fn shapes(bounded: bool) -> impl Strategy<Value = Vec<Shape>> {
    let interval = (-3.0..3.0, 0.0..4.0, 0..if bounded { 2usize } else { 5 }).prop_map(
        |(at, width, kind): (f64, f64, usize)| {
            [(at, at + width), (at, at), (at, INF), (-INF, at), (-INF, INF)][kind]
        },
    );
    let extent = || prop_oneof![1 => Just(0.0), 6 => 0.01..5.0];
    let shape = prop_oneof![
        vec(interval, 1..=5).prop_map(Shape::Bounds),
        (1..=5usize, extent()).prop_map(|(n, total)| Shape::Simplex(n, total)),
        (vec(-3.0..3.0, 1..=5), extent()).prop_map(|(center, radius)| Shape::Ball(center, radius)),
        (vec(prop_oneof![-3.0..-0.1, 0.1..3.0], 1..=5), -3.0..3.0).prop_map(move |(normal, offset)| {
            if bounded { Shape::Ball(normal, 1.0) } else { Shape::HalfSpace(normal, offset) }
        }),
    ];
    vec(shape, 1..=3)
}

/// Checks that x is in the set and maximizes directionᵀy there.
fn assert_maximizes(shapes: &[Shape], x: &[f64], direction: &[f64]) {
    let mut begin = 0;
    for shape in shapes {
        let (x, direction) = (&x[begin..begin + shape.size()], &direction[begin..begin + shape.size()]);
        assert!(shape.violation(x) <= 1e-11, "{x:?} is outside {shape:?}");
        assert!(shape.support(direction) - dot(direction, x) <= 1e-8, "{x:?} is not optimal in {shape:?}");
        begin += shape.size();
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn projections_satisfy_their_optimality_condition(shapes in shapes(false), from in vec(-10.0..10.0, 15), powers in vec(-3.0..3.0, 15)) {
        let set = product(&shapes);
        let from: &[f64] = &from[..set.dimension()];
        let mut x = from.to_vec();
        set.projection().unwrap().project(&mut x).unwrap();
        assert_maximizes(&shapes, &x, &from.iter().zip(&x).map(|(from, x)| from - x).collect::<Vec<_>>());

        let weights: Vec<f64> = powers[..from.len()].iter().map(|&power| 10f64.powf(power)).collect();
        let mut x = from.to_vec();
        set.diagonal_projection().unwrap().project_diagonal(&weights, &mut x).unwrap();
        assert_maximizes(&shapes, &x, &(0..x.len()).map(|i| weights[i] * (from[i] - x[i])).collect::<Vec<_>>());
    }

    #[test]
    fn oracles_find_the_minimum_or_say_there_is_none(shapes in shapes(false), cost in vec(prop_oneof![Just(0.0), -5.0..5.0], 15)) {
        let set = product(&shapes);
        let (cost, mut x): (&[f64], _) = (&cost[..set.dimension()], vec![0.0; set.dimension()]);
        let mut direction: Vec<f64> = cost.iter().map(|cost| -cost).collect();
        match set.linear_oracle().unwrap().minimize(cost, &mut x) {
            Ok(()) => assert_maximizes(&shapes, &x, &direction),
            Err(failure) => {
                assert_eq!(failure, Failure::Unbounded);
                assert!(shapes.iter().any(|shape| shape.support(&direction.drain(..shape.size()).collect::<Vec<_>>()) == INF));
            }
        }
    }

    #[test]
    fn constraints_describe_the_set(shapes in shapes(false), mut x in vec(-10.0..10.0, 15)) {
        let set = product(&shapes);
        x.truncate(set.dimension());
        let Some(constraints) = set.constraints() else {
            assert!(shapes.iter().any(|shape| matches!(shape, Shape::Ball(..))));
            return Ok(());
        };
        let holds = |x: &[f64]| {
            let within = |value: f64, lower: f64, upper: f64| lower - 1e-11 <= value && value <= upper + 1e-11;
            (0..x.len()).all(|j| within(x[j], constraints.lower()[j], constraints.upper()[j]))
                && constraints.rows().all(|(terms, lower, upper)| within(terms.iter().map(|&(j, a)| a * x[j]).sum(), lower, upper))
        };
        let before = x.clone();
        set.projection().unwrap().project(&mut x).unwrap();
        assert!(holds(&x));
        assert_eq!(holds(&before), before == x);
    }
}

#[test]
fn the_simplex_keeps_its_total_far_away_and_its_tiny_entries_nearby() {
    let project = |mut x: [f64; 3]| {
        Simplex::unit(3).unwrap().projection().unwrap().project(&mut x).unwrap();
        x
    };
    assert_eq!(project([1e20, 1e20, 0.0]), [0.5, 0.5, 0.0]);
    assert_eq!(project([0.3, 0.7, 1e-30]), [0.3, 0.7, 1e-30]);
}

#[test]
fn a_half_space_has_a_minimum_against_its_normal() {
    let mut x = [0.0, 0.0];
    HalfSpace::new([3.0, 4.0], 10.0)
        .unwrap()
        .linear_oracle()
        .unwrap()
        .minimize(&[-0.3, -0.4], &mut x)
        .unwrap();
    assert_close(&x, &[1.2, 1.6], 1e-15);
}

#[test]
fn a_simplex_projects_with_weights_that_differ_by_forty_digits() {
    use vi_core::set::ProjectDiagonal;
    // A scaled gradient step with costs 5.4 and 5.76: the first entry can take 0.36/1e-3 more.
    for (start, expected) in [(100.0, 460.0), (600.0, 600.0)] {
        let (weights, simplex) = ([1e-3, 1e-43], vi_core::set::Simplex::new(2, 600.0).unwrap());
        let mut x = [start - 5.4 / weights[0], 600.0 - start - 5.76 / weights[1]];
        simplex.project_diagonal(&weights, &mut x).unwrap();
        crate::assert_close(&x, &[expected, 600.0 - expected], 1e-9);
    }
}
