//! Each projection against its optimality condition, and each derivative against differences.

use fastrand::Rng;
use vi_core::vector::{add_scaled, difference, dot, length, max_norm};
use visolve::set::*;
use visolve::{Error, Matrix, Triplets};

use crate::planted::{between, distance, scaled, vector};

type Measure = dyn Fn(&[f64]) -> f64;

/// A set, with a measure written apart of how far a point lies outside it.
pub struct Sample {
    pub name: &'static str,
    pub set: Box<dyn Set>,
    excess: Box<Measure>,
}

fn sample(
    name: &'static str,
    set: Result<impl Set + 'static, Error>,
    excess: impl Fn(&[f64]) -> f64 + 'static,
) -> Sample {
    Sample { name, set: Box::new(set.unwrap()), excess: Box::new(excess) }
}

fn norm(x: &[f64]) -> f64 {
    length(x.iter().copied())
}

pub fn sparse(rows: &[Vec<f64>]) -> visolve::sprs::CsMat<f64> {
    let mut entries = Triplets::new(rows.len(), rows[0].len());
    rows.iter()
        .enumerate()
        .for_each(|(i, row)| row.iter().enumerate().for_each(|(j, &entry)| entries.add(i, j, entry)));
    entries.build().unwrap()
}

/// How far a matrix is from symmetric, or 1 if Cholesky's method fails on it plus a little.
fn indefiniteness(x: &[f64]) -> f64 {
    let (side, mut a) = (x.len().isqrt(), x.to_vec());
    for k in 0..side {
        let pivot = a[k * side + k] + 1e-11 * max_norm(x).max(1.0);
        if pivot <= 0.0 {
            return 1.0;
        }
        for (i, j) in (k + 1..side).flat_map(|i| (k + 1..side).map(move |j| (i, j))) {
            a[i * side + j] -= a[i * side + k] * a[k * side + j] / pivot;
        }
    }
    (0..x.len()).map(|at| (x[at] - x[at % side * side + at / side]).abs()).fold(0.0, f64::max)
}

fn simple(random: &mut Rng, n: usize) -> Vec<Sample> {
    let (slope, radius, center) = (
        10f64.powf(between(random, -1.0, 1.0)),
        between(random, 0.5, 2.0),
        scaled(0.1 / n as f64, &vector(random, n)),
    );
    let factor: Vec<Vec<f64>> = (0..2 * n).map(|_| vector(random, n)).collect();
    let q = Matrix::dense(
        (0..n).map(|i| (0..n).map(|j| factor.iter().map(|row| row[i] * row[j]).sum()).collect::<Vec<f64>>()),
    )
    .unwrap();
    let axes = Matrix::diagonal((0..n).map(|_| 10f64.powf(between(random, -2.0, 2.0))).collect());
    let ellipsoid = |name, q: Matrix, center: Vec<f64>| {
        sample(name, Ellipsoid::new(&center[..], &q), move |x| {
            q.quadratic_form(&difference(x, &center)).sqrt() - 1.0
        })
    };
    let cone = SecondOrderCone::new(n, slope).unwrap();
    vec![
        sample("cone", Ok(cone.clone()), move |x| norm(&x[1..]) - slope * x[0]),
        sample("round cone", SecondOrderCone::new(n, 1.0), |x| norm(&x[1..]) - x[0]),
        sample("own cone", Ok(from_projection(n, move |x| cone.project(x).unwrap())), move |x| {
            norm(&x[1..]) - slope * x[0]
        }),
        sample("semidefinite", PsdCone::new(n.isqrt()), indefiniteness),
        sample("l1", L1Ball::new(n, radius), move |x| x.iter().map(|x| x.abs()).sum::<f64>() - radius),
        sample("ball", Ball::new(vec![0.0; n], radius), move |x| norm(x) - radius),
        sample("box", Bounds::uniform(n, -0.3, radius), move |x| {
            x.iter().map(|x| (x - radius).max(-0.3 - x)).fold(0.0, f64::max)
        }),
        sample("half-space", HalfSpace::new(vec![1.0; n], 0.4), |x| x.iter().sum::<f64>() - 0.4),
        ellipsoid("ellipsoid", q, center.clone()),
        ellipsoid("upright ellipsoid", axes, center),
    ]
}

/// Sets of every kind in n variables, where n is a square. All but the last two reach the origin.
pub fn samples(random: &mut Rng, n: usize) -> Vec<Sample> {
    let mut all = simple(random, n);
    let mut pick = |n: usize| {
        let mut all = simple(random, n);
        let index = random.usize(..all.len());
        all.swap_remove(index)
    };
    let (first, second, inner, [left, right]) = (pick(n), pick(n), pick(4), [pick(4), pick(16)]);
    all.push(sample("product", Ok(Product::new().with(left.set).with(right.set)), move |x| {
        (left.excess)(&x[..4]).max((right.excess)(&x[4..]))
    }));

    let rows: Vec<Vec<f64>> = (0..4).map(|_| vector(random, n)).collect();
    let (matrix, row) = (sparse(&rows), rows[0].clone());
    let image = move |x: &[f64]| rows.iter().map(|row| dot(row, x) + 0.01).collect::<Vec<f64>>();
    all.push(sample("preimage", Intersection::preimage(&matrix, &[0.01; 4], inner.set), move |x| {
        (inner.excess)(&image(x))
    }));
    let cut = Constraints::new(vec![-0.5; n], vec![0.6; n])
        .unwrap()
        .with_row(row.iter().copied().enumerate(), -0.2, 0.3)
        .unwrap();
    let outside = move |x: &[f64]| {
        (max_norm(&difference(x, &vec![0.05; n])) - 0.55).max((dot(&row, x) - 0.05).abs() - 0.25)
    };
    all.push(sample("polyhedron", Polyhedron::new(cut.clone()), outside.clone()));
    // Two cones may meet in their apex alone, where there are no multipliers.
    let second = if second.name.contains("cone") || second.name == "semidefinite" {
        simple(random, n).swap_remove(5)
    } else {
        second
    };

    let sets = [first.set, second.set, Box::new(Polyhedron::new(cut).unwrap())];
    all.push(sample("intersection", Intersection::new(sets), move |x| {
        (first.excess)(x).max((second.excess)(x)).max(outside(x))
    }));
    all.push(sample("simplex", Simplex::unit(n), |x| {
        x.iter().fold((x.iter().sum::<f64>() - 1.0).abs(), |most, x| most.max(-x))
    }));
    all
}

fn for_each_sample(check: impl Fn(&Sample, &mut Rng, &str)) {
    for seed in 0..30 {
        let random = &mut Rng::with_seed(seed);
        for sample in samples(random, [4, 9, 25][seed as usize % 3]) {
            check(&sample, random, &format!("{}, seed {seed}", sample.name));
        }
    }
}

fn point(random: &mut Rng, set: &dyn Set) -> Vec<f64> {
    scaled(10f64.powf(between(random, -1.5, 1.5)), &vector(random, set.dimension()))
}

pub fn projected(set: &dyn Set, z: &[f64]) -> Vec<f64> {
    let mut x = z.to_vec();
    set.projection().unwrap().project(&mut x).unwrap();
    x
}

#[test]
fn a_projection_lies_in_the_set_and_makes_an_obtuse_angle_with_the_rest() {
    for_each_sample(|Sample { set, excess, .. }, random, name| {
        let targets: Vec<Vec<f64>> = (0..12).map(|_| point(random, set)).collect();
        let nearest: Vec<Vec<f64>> = targets.iter().map(|z| projected(set, z)).collect();
        for (z, x) in targets.iter().zip(&nearest) {
            let size = norm(z).max(1.0);
            assert!(excess(x) < 1e-10 * size, "{name}: outside by {:e}", excess(x));
            assert!(excess(z) > 0.0 || distance(x, z) < 1e-10 * size, "{name}: a point of the set has moved");
            // Near points test the normal, and far ones the rest of the set.
            let mut near = x.clone();
            add_scaled(&mut near, 1e-4, &vector(random, x.len()));
            for y in nearest.iter().chain([&projected(set, &near)]) {
                let angle = dot(&difference(z, x), &difference(y, x));
                assert!(angle < 1e-10 * size * norm(y).max(size), "{name}: {angle:e}");
            }
        }
    });
}

#[test]
fn a_distant_projection_does_not_spoil_the_next() {
    for_each_sample(|Sample { set, .. }, random, name| {
        let z = point(random, set);
        let before = projected(set, &z);
        _ = set.projection().unwrap().project(&mut scaled(1e25, &z));
        assert!(distance(&before, &projected(set, &z)) < 1e-10 * max_norm(&z).max(1.0), "{name}");
    });
}

#[test]
fn an_oracle_beats_every_other_point() {
    for_each_sample(|Sample { set, excess, name }, random, place| {
        if ["l1", "ellipsoid", "upright ellipsoid", "intersection"].contains(name) {
            let (cost, mut x) = (point(random, set), vec![0.0; set.dimension()]);
            set.linear_oracle().unwrap().minimize(&cost, &mut x).unwrap();
            let rival = projected(set, &difference(&x, &scaled(norm(&cost).recip(), &cost)));
            assert!(excess(&x) < 1e-9 && dot(&cost, &difference(&x, &rival)) < 1e-9 * norm(&cost), "{place}");
        }
    });
}

#[test]
fn a_derivative_matches_differences_away_from_kinks_with_and_without_smoothing() {
    let compared = std::cell::Cell::new(0);
    for_each_sample(|Sample { set, .. }, random, name| {
        for smoothing in [0.0, 0.0, 0.0, 1e-3, 0.3, 30.0] {
            let (z, direction, mut derivative) =
                (point(random, set), vector(random, set.dimension()), Derivative::new(0));
            let at = |step: f64| {
                let mut x = difference(&z, &scaled(-step, &direction));
                set.projection_derivative()
                    .map(|set| set.project_smoothly(&mut x, smoothing).unwrap())
                    .map_or_else(|| projected(set, &x), |()| x.clone())
            };
            let step = 1e-6 * max_norm(&z).max(smoothing);
            let [ahead, behind] =
                [step, -step].map(|step| scaled(step.recip(), &difference(&at(step), &at(0.0))));
            if distance(&ahead, &behind) < 1e-4 {
                derivative.append(set, &z, smoothing).expect(name);
                let error = distance(
                    &scaled(2.0, &derivative.product(&direction).unwrap()),
                    &difference(&ahead, &scaled(-1.0, &behind)),
                );
                assert!(error < 1e-5, "{name}, smoothing {smoothing}: off by {error:e}");
                compared.set(compared.get() + 1);
            }
        }
    });
    assert!(compared.get() > 2600, "only {} of 2,700 were away from kinks", compared.get());
}

#[test]
fn differences_see_the_boundary_from_just_outside() {
    let (ball, z) = (Ball::new([0.0; 3], 1.0).unwrap(), scaled(1.0 + 1e-8, &[0.6, 0.0, 0.8]));
    let own = from_projection(3, |x| ball.project(x).unwrap());
    let [exact, estimated] = [&ball as &dyn Set, &own]
        .map(|set| Derivative::of(set, &z).unwrap().product(&[1.0, 1.0, 0.0]).unwrap());
    assert!(
        distance(&exact, &estimated) < 1e-7 && (exact[1] - estimated[1]).abs() < 1e-12,
        "{exact:?} and {estimated:?}"
    );
}

#[test]
fn bad_sets_are_named() {
    fn message<S>(set: Result<S, Error>) -> String {
        set.err().unwrap().to_string()
    }
    let ball = |center: f64| Box::new(Ball::new([center, 0.0], 1.0).unwrap()) as Box<dyn Set>;
    let indefinite = Matrix::dense([[1.0, 2.0], [2.0, 1.0]]).unwrap();
    let cases = [
        (message(SecondOrderCone::new(3, 0.0)), "slope"),
        (message(SecondOrderCone::new(3, f64::NAN)), "slope"),
        (message(SecondOrderCone::new(0, 1.0)), "dimension"),
        (message(L1Ball::new(3, -1.0)), "radius"),
        (message(PsdCone::new(0)), "side"),
        (message(Ellipsoid::new([0.0; 3], &indefinite)), "matrix of an ellipsoid has size 2"),
        (message(Ellipsoid::new([0.0; 2], &indefinite)), "least eigenvalue"),
        (message(Ellipsoid::new([0.0; 2], &Matrix::dense([[1.0, 0.5], [0.0, 1.0]]).unwrap())), "asymmetry"),
        (message(Intersection::new([ball(0.0), ball(2.001)])), "empty"),
        (message(Intersection::new([ball(0.0), Box::new(Bounds::uniform(2, 1.0, 2.0).unwrap())])), "empty"),
        (message(Intersection::new([ball(0.0), Box::new(Bounds::free(3))])), "has size 3"),
        (message(Intersection::preimage(&sparse(&[vec![1.0], vec![0.0]]), &[0.0, 2.0], ball(0.0))), "empty"),
        (message(Intersection::preimage(&sparse(&[vec![1.0]]), &[0.0], ball(0.0))), "matrix of a preimage"),
    ];
    for (message, part) in cases {
        assert!(message.contains(part), "{message}");
    }
}
