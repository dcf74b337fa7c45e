//! Small problems on the box [0, 2]³, and plain solvers for them that use nothing of the library.

use visolve::Problem;
use visolve::set::Bounds;

pub type Vector = [f64; 3];
pub type Square = [Vector; 3];

pub const START: Vector = [1.7, 0.3, 1.1];

pub fn vector(entry: impl FnMut(usize) -> f64) -> Vector {
    std::array::from_fn(entry)
}

pub fn square(entry: impl Fn(usize, usize) -> f64) -> Square {
    std::array::from_fn(|i| vector(|j| entry(i, j)))
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn minus(a: &[f64], b: &[f64]) -> Vector {
    vector(|i| a[i] - b[i])
}

pub fn toward(y: &[f64], share: f64, x: &[f64]) -> Vector {
    vector(|i| y[i] + share * (x[i] - y[i]))
}

pub fn clamped(x: Vector) -> Vector {
    x.map(|x| x.clamp(0.0, 2.0))
}

/// F(x) = Mx + x³/3 + q, which is strongly monotone.
#[derive(Clone, Copy)]
pub struct Cubic {
    pub matrix: Square,
    pub constant: Vector,
}

/// Its solution has x₂ = 0 and the others inside.
pub const ASYMMETRIC: Cubic =
    Cubic { matrix: [[2.0, 0.9, -0.3], [-0.2, 1.5, 0.6], [0.5, 0.1, 1.8]], constant: [-2.9, -1.4, -0.1] };

/// The gradient of a convex function.
pub const SYMMETRIC: Cubic =
    Cubic { matrix: [[2.0, 0.9, 0.5], [0.9, 1.5, 0.4], [0.5, 0.4, 1.8]], constant: [-2.9, -2.4, -0.1] };

impl Cubic {
    pub fn f(&self, x: &[f64]) -> Vector {
        vector(|i| dot(&self.matrix[i], x) + x[i].powi(3) / 3.0 + self.constant[i])
    }

    pub fn jacobian(&self, x: &[f64]) -> Square {
        square(|i, j| self.matrix[i][j] + if i == j { x[i] * x[i] } else { 0.0 })
    }

    /// T, if the matrix is symmetric.
    pub fn objective(&self, x: &[f64]) -> f64 {
        (0..3).map(|i| x[i] * (0.5 * dot(&self.matrix[i], x) + self.constant[i]) + x[i].powi(4) / 12.0).sum()
    }

    pub fn problem(self) -> Problem<'static> {
        let mut f = visolve::map(3, move |x, fx| fx.copy_from_slice(&self.f(x))).with_dense_jacobian(
            move |x, rows| rows.iter_mut().zip(self.jacobian(x)).for_each(|(row, own)| *row = own.into()),
        );
        if self.matrix == square(|i, j| self.matrix[j][i]) {
            f = f.with_objective(move |x| self.objective(x));
        }
        Problem::new(f, Bounds::uniform(3, 0.0, 2.0).unwrap()).unwrap().with_start(START).unwrap()
    }

    pub fn solution(&self) -> Vector {
        solve(|x| self.f(x))
    }
}

/// The solution on the box of a strongly monotone VI, by many short projection steps.
pub fn solve(f: impl Fn(&[f64]) -> Vector) -> Vector {
    (0..20_000).fold([1.0; 3], |x, _| {
        let value = f(&x);
        clamped(vector(|i| x[i] - 0.02 * value[i]))
    })
}

/// x ↦ f + A(x − y).
pub fn linearized(f: Vector, matrix: Square, y: Vector) -> impl Fn(&[f64]) -> Vector {
    move |x| vector(|i| f[i] + dot(&matrix[i], &minus(x, &y)))
}

/// The solution of the VI of an increasing function on [0, end], by bisection.
pub fn root(end: f64, function: impl Fn(f64) -> f64) -> f64 {
    let (low, high) = (0..100).fold((0.0, end), |(low, high), _| {
        let middle = 0.5 * (low + high);
        if function(middle) > 0.0 { (low, middle) } else { (middle, high) }
    });
    0.5 * (low + high)
}

/// The solution of the VI of `f` on the segment from y to x.
pub fn on_segment(f: impl Fn(&[f64]) -> Vector, y: Vector, x: Vector) -> Vector {
    toward(&y, root(1.0, |share| dot(&f(&toward(&y, share, &x)), &minus(&x, &y))), &x)
}

pub fn vertex(cost: Vector) -> Vector {
    cost.map(|cost| if cost > 0.0 { 0.0 } else { 2.0 })
}

pub fn frank_wolfe_step(f: impl Fn(&[f64]) -> Vector, y: Vector) -> Vector {
    on_segment(&f, y, vertex(f(&y)))
}

/// Variable i's best reply to the others.
pub fn reply(f: impl Fn(&[f64]) -> Vector, x: Vector, i: usize) -> f64 {
    root(2.0, |own| f(&vector(|j| if j == i { own } else { x[j] }))[i])
}

/// Points all over the box.
pub fn samples() -> impl Iterator<Item = Vector> {
    let mut random = fastrand::Rng::with_seed(7);
    (0..40).map(move |_| clamped(vector(|_| 2.4 * random.f64() - 0.2)))
}
