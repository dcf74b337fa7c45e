//! Square systems of equations whose variables have bounds that the solution does not touch.

use std::fmt::Write;

use fastrand::Rng;
use visolve::models::{Model, ModelFile};
use visolve::set::Bounds;
use visolve::{Problem, Solution};

/// Equations Σ aᵢⱼ·(xⱼ + c·xⱼ²) = bᵢ in random order and with random signs. One entry in each is somewhat larger
/// than the rest, which keeps the system regular and far from monotone.
struct System {
    rows: Vec<Vec<(usize, f64)>>,
    curvature: f64,
    solution: Vec<f64>,
    start: Vec<f64>,
}

impl System {
    fn new(seed: u64, n: usize, curvature: f64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let mut order: Vec<usize> = (0..n).collect();
        random.shuffle(&mut order);
        let row = |&own: &usize| {
            let mut columns: Vec<usize> =
                (0..4).map(|_| (own + random.usize(1..40)) % n).chain([own]).collect();
            columns.sort_unstable();
            columns.dedup();
            let entry = |j: usize| {
                (j, (if j == own { 2.5 } else { random.f64() }) * if random.bool() { 1.0 } else { -1.0 })
            };
            columns.into_iter().map(entry).collect()
        };
        let rows = order.iter().map(row).collect();
        let solution = (0..n).map(|_| 0.05 + 9.0 * random.f64()).collect();
        let start = (0..n).map(|_| [0.0, 1.0, 20.0 * random.f64()][seed as usize % 3]).collect();
        Self { rows, curvature, solution, start }
    }

    fn value(&self, row: usize, x: &[f64]) -> f64 {
        self.rows[row].iter().map(|&(j, entry)| entry * (x[j] + self.curvature * x[j] * x[j])).sum()
    }

    fn nl(&self, bounds: &str) -> String {
        let (n, entries) = (self.rows.len(), self.rows.iter().map(Vec::len).sum::<usize>());
        let curved = if self.curvature == 0.0 { 0 } else { n };
        let mut text = format!(
            "g3 1 1 0\n{n} {n} 0 0 {n}\n{curved} 0\n0 0\n{curved} 0 0\n0 0 0 1\n0 0 0 0 0\n{entries} 0\n0 0\n0 0 0 0 0\n"
        );
        for (i, row) in self.rows.iter().enumerate() {
            writeln!(text, "C{i}").unwrap();
            for (j, entry) in row.iter().filter(|_| curved > 0) {
                writeln!(text, "o0\no2\nn{}\no5\nv{j}\nn2", self.curvature * entry).unwrap();
            }
            writeln!(text, "n0\nJ{i} {}", row.len()).unwrap();
            row.iter().for_each(|(j, entry)| writeln!(text, "{j} {entry}").unwrap());
        }
        writeln!(text, "x{n}").unwrap();
        self.start.iter().enumerate().for_each(|(j, x)| writeln!(text, "{j} {x}").unwrap());
        text += "r\n";
        (0..n).for_each(|i| writeln!(text, "4 {}", self.value(i, &self.solution)).unwrap());
        text + "b\n" + &format!("{bounds}\n").repeat(n)
    }

    fn checked(&self, solution: Solution, x: &[f64]) -> u64 {
        // Without bounds, either root of x + c·x² is right.
        let curved = |x: &f64| x + self.curvature * x * x;
        let error =
            vi_core::vector::largest(x.iter().zip(&self.solution).map(|(a, b)| curved(a) - curved(b)));
        assert!(solution.is_solved() && error < 1e-6, "off by {error:e}: {solution}");
        solution.iterations
    }

    fn iterations_from_a_file(&self, bounds: &str) -> u64 {
        let file = ModelFile::parse(self.nl(bounds).as_bytes(), "square.nl").unwrap();
        let Model::Complementarity(model) = file.model() else { panic!("this is another kind of model") };
        let solution = visolve::solve(&model.problem().unwrap()).unwrap();
        let columns = model.columns(&solution.x);
        self.checked(solution, &columns)
    }
}

#[test]
fn idle_bounds_cost_at_most_two_iterations() {
    for (seed, n) in (0..).zip([5, 12, 30, 60, 100, 200, 600, 1500, 5000].into_iter().flat_map(|n| [n; 3])) {
        for curvature in [0.0, 0.05, 1.0] {
            let system = System::new(seed, n, curvature);
            let free = system.iterations_from_a_file("3");
            for bounds in ["2 0", "0 0 25"] {
                let bounded = system.iterations_from_a_file(bounds);
                assert!(
                    bounded <= free + 2,
                    "seed {seed}, curvature {curvature}, bounds {bounds}: {bounded} against {free}"
                );
            }
        }
    }
}

#[test]
fn a_linear_system_given_as_f_on_a_box_takes_one_step() {
    for (seed, n) in (0..).zip([12, 12, 12, 100, 100, 100, 2000, 2000, 2000]) {
        let system = System::new(seed, n, 0.0);
        let f = visolve::map(n, |x, fx| {
            (0..n).for_each(|i| fx[i] = system.value(i, x) - system.value(i, &system.solution))
        });
        let f = f.with_sparse_jacobian(|_, entries| {
            (0..n).for_each(|i| system.rows[i].iter().for_each(|&(j, entry)| entries.add(i, j, entry)));
        });
        let problem = Problem::new(f, Bounds::nonnegative(n)).unwrap().with_start(&system.start[..]).unwrap();
        let solution = visolve::solve(&problem).unwrap();
        assert_eq!(system.checked(solution.clone(), &solution.x), 1);
    }
}
