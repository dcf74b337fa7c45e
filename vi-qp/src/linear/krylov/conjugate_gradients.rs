use vi_core::Failure;
use vi_core::vector::{add_scaled, dot};

use super::{Goal, Preconditioned, Reached, Space};

impl Space {
    /// Preconditioned conjugate gradients. There is no result if the matrix or the preconditioner proves not definite.
    pub(super) fn conjugate_gradients(
        &mut self,
        matrix: &mut dyn Preconditioned,
        right: &[f64],
        goal: Goal,
        solution: &mut [f64],
    ) -> Result<Option<Reached>, Failure> {
        let [mut residual, mut direction, mut image] = std::array::from_fn(|_| self.take(right.len()));
        residual.copy_from_slice(right);
        direction.fill(0.0);
        let initial = dot(right, right);
        let (mut squares, mut last, mut steps, mut is_definite) = (initial, f64::INFINITY, 0, true);
        while is_definite && steps < goal.steps && squares > goal.accuracy.powi(2) * initial {
            let (descent, energy) = match matrix.precondition(&residual, &mut image)? {
                true => (&image, dot(&image, &residual)),
                false => (&residual, squares),
            };
            let weight = energy / std::mem::replace(&mut last, energy);
            direction.iter_mut().zip(descent).for_each(|(way, descent)| *way = descent + weight * *way);
            matrix.apply(&direction, &mut image)?;
            let length = energy / dot(&direction, &image);
            is_definite = energy > 0.0 && length > 0.0 && length.is_finite();
            add_scaled(solution, length, &direction);
            add_scaled(&mut residual, -length, &image);
            (squares, steps) = (dot(&residual, &residual), steps + 1);
        }
        self.0.extend([residual, direction, image]);
        let left = if initial > 0.0 { (squares / initial).sqrt() } else { 0.0 };
        Ok(is_definite.then_some(Reached { left, steps }))
    }
}
