//! Sparse monotone problems on 0 ≤ x ≤ 1 whose answers are chosen first.

use fastrand::Rng;
use visolve::map::Affine;
use visolve::set::Bounds;
use visolve::{Matrix, Method, Problem, Solution, Solver, Triplets};

pub struct Planted {
    pub entries: Vec<(usize, usize, f64)>,
    pub constant: Vec<f64>,
    pub answer: Vec<f64>,
}

impl Planted {
    /// A variable whose `height` is beyond a bound is pressed against that bound.
    pub fn new(entries: Vec<(usize, usize, f64)>, heights: &[f64], pressure: f64) -> Self {
        let answer: Vec<f64> = heights.iter().map(|height| height.clamp(0.0, 1.0)).collect();
        let mut constant: Vec<f64> =
            answer.iter().zip(heights).map(|(x, height)| pressure * (x - height)).collect();
        entries.iter().for_each(|&(i, j, entry)| constant[i] -= entry * answer[j]);
        Self { entries, constant, answer }
    }

    /// Diffusion with conductivities that span `contrast`, and a wind, on a mesh of triangles with random diagonals. The
    /// nodes are numbered at random.
    pub fn mesh(side: usize, contrast: f64, wind: f64) -> Self {
        let (n, random) = (side * side, &mut Rng::with_seed(side as u64));
        let mut places: Vec<usize> = (0..n).collect();
        random.shuffle(&mut places);
        let (mut entries, mut heights) = (Vec::new(), vec![0.0; n]);
        for (row, column) in (0..n).map(|k| (k / side, k % side)) {
            let at = |down: usize, right: usize| places[(row + down) * side + column + right];
            let (x, y) = (row as f64 / side as f64, column as f64 / side as f64);
            heights[at(0, 0)] = 0.5 + 0.8 * (7.0 * x).sin() * (5.0 * y).cos();
            if row.max(column) + 1 == side {
                entries.push((at(0, 0), at(0, 0), 4.0));
                continue;
            }
            let weight = if (6.0 * x) as usize % 2 == (6.0 * y) as usize % 2 { contrast } else { 1.0 };
            let diagonal = if random.bool() { (at(0, 0), at(1, 1)) } else { (at(0, 1), at(1, 0)) };
            for (i, j) in [(at(0, 0), at(0, 1)), (at(0, 0), at(1, 0)), diagonal] {
                entries.extend([(i, i, weight), (j, j, weight), (i, j, -weight), (j, i, -weight)]);
            }
            entries.extend([(at(0, 0), at(0, 0), wind), (at(0, 0), at(0, 1), -wind)]);
        }
        Self::new(entries, &heights, 1e-2)
    }

    /// A random graph, whose factors fill in. The matrix is `diagonal`·I plus a symmetric or skew part with this `mirror` sign.
    pub fn graph(n: usize, diagonal: f64, mirror: f64) -> Self {
        let random = &mut Rng::with_seed(n as u64);
        let mut entries: Vec<_> = (0..n).map(|i| (i, i, diagonal)).collect();
        for i in (0..3 * n).map(|k| k / 3) {
            let (j, entry) = (random.usize(..n), 2.0 * random.f64() - 1.0);
            entries.extend([(i, j, entry), (j, i, mirror * entry)]);
            if mirror > 0.0 {
                entries.extend([(i, i, entry.abs()), (j, j, entry.abs())]);
            }
        }
        Self::new(entries, &(0..n).map(|_| 2.0 * random.f64() - 0.5).collect::<Vec<f64>>(), 1.0)
    }

    pub fn size(&self) -> usize {
        self.answer.len()
    }

    pub fn set(&self) -> Bounds {
        Bounds::uniform(self.size(), 0.0, 1.0).unwrap()
    }

    pub fn matrix(&self) -> Matrix {
        let mut triplets = Triplets::new(self.size(), self.size());
        self.entries.iter().for_each(|&(i, j, entry)| triplets.add(i, j, entry));
        Matrix::sparse(triplets.build().unwrap()).unwrap()
    }

    pub fn affine(&self) -> Problem<'static> {
        Problem::new(Affine::new(self.matrix(), self.constant.clone()).unwrap(), self.set()).unwrap()
    }

    /// The affine map plus x³ − (the answer)³.
    pub fn evaluate(&self, x: &[f64], fx: &mut [f64]) {
        (0..x.len()).for_each(|i| fx[i] = self.constant[i] + x[i].powi(3) - self.answer[i].powi(3));
        self.entries.iter().for_each(|&(i, j, entry)| fx[i] += entry * x[j]);
    }

    pub fn differentiate(&self, x: &[f64], jacobian: &mut Triplets) {
        self.entries.iter().for_each(|&(i, j, entry)| jacobian.add(i, j, entry));
        (0..x.len()).for_each(|i| jacobian.add(i, i, 3.0 * x[i] * x[i]));
    }

    pub fn f_alone(&self) -> Problem<'_> {
        Problem::new(visolve::map(self.size(), |x, fx| self.evaluate(x, fx)), self.set()).unwrap()
    }

    pub fn with_jacobian(&self) -> Problem<'_> {
        let f = visolve::map(self.size(), |x, fx| self.evaluate(x, fx));
        Problem::new(f.with_sparse_jacobian(|x, jacobian| self.differentiate(x, jacobian)), self.set())
            .unwrap()
    }

    #[track_caller]
    pub fn check(&self, solution: &Solution) {
        let error = vi_core::vector::max_norm(&vi_core::vector::difference(&solution.x, &self.answer));
        assert!(solution.is_solved() && error < 1e-6, "off by {error:e}: {solution:#}");
    }
}

/// A run, with its remarks in one text.
pub fn observed(
    method: impl Method,
    problem: &Problem,
    settings: impl FnOnce(Solver) -> Solver,
) -> (Solution, String) {
    let mut remarks = Vec::new();
    let solver = Solver::new(method).observer(|progress| remarks.extend_from_slice(progress.remarks));
    let solution = settings(solver).solve(problem).unwrap();
    (solution, remarks.join("\n"))
}
