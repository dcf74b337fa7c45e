use vi_core::vector::largest;

use crate::linear::Square;

/// A step counts as exact when it has cut the residual by this factor.
const EXACT: f64 = 1e-12;

/// When nothing better can be had, this reduction still makes a good step for the outer loop.
const USEFUL: f64 = 1e-3;

/// The VI of Mz + q on lower ≤ z ≤ upper, where z is the step from a center, in equilibrated units.
///
/// Working with the step makes each subproblem refine the last, and makes regularization pull
/// toward the center.
pub(super) struct BoxVi {
    pub(super) matrix: Square,
    pub(super) constant: Vec<f64>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    /// The size of a unit of z in the original variables.
    units: Vec<f64>,
    /// The residual of z = 0.
    pub(super) initial: f64,
}

impl BoxVi {
    /// From the map's `value` at the `center`. Unknowns beyond the end of the slices are free, with value 0.
    pub(super) fn new(
        mut matrix: Square,
        mut value: Vec<f64>,
        center: &[f64],
        lower: &[f64],
        upper: &[f64],
    ) -> Self {
        let (row_scales, units) = matrix.equilibrate(center.len());
        value.resize(matrix.size(), 0.0);
        value.iter_mut().zip(&row_scales).for_each(|(value, scale)| *value *= scale);
        let shifted = |bounds: &[f64], free: f64| {
            (0..units.len())
                .map(|j| bounds.get(j).map_or(free, |bound| (bound - center[j]) / units[j]))
                .collect()
        };
        let (lower, upper) = (shifted(lower, f64::NEG_INFINITY), shifted(upper, f64::INFINITY));
        let mut vi = Self { matrix, constant: value, lower, upper, units, initial: 0.0 };
        vi.initial = vi.residual(&vec![0.0; vi.size()], &vi.constant);
        vi
    }

    pub(super) fn size(&self) -> usize {
        self.constant.len()
    }

    /// Mz + q.
    pub(super) fn value(&self, z: &[f64]) -> Vec<f64> {
        let mut value = self.constant.clone();
        self.matrix.add_product(1.0, z, &mut value);
        value
    }

    /// The natural residual at z, given Mz + q.
    pub(super) fn residual(&self, z: &[f64], value: &[f64]) -> f64 {
        if !vi_core::vector::is_finite(value) {
            return f64::INFINITY;
        }
        largest((0..z.len()).map(|i| value[i].min(z[i] - self.lower[i]).max(z[i] - self.upper[i])))
    }

    /// The residual at which a step counts as exact.
    pub(super) fn target(&self) -> f64 {
        EXACT * self.initial
    }

    pub(super) fn is_useful(&self, residual: f64) -> bool {
        residual <= USEFUL * self.initial
    }

    /// Whether over one unknown in a hundred is about to leave a bound or to run into one.
    pub(super) fn is_cold(&self) -> bool {
        let inside = |i: usize, z: f64| self.lower[i] < z && z < self.upper[i];
        let changing = (0..self.size()).filter(|&i| inside(i, 0.0) != inside(i, -self.constant[i])).count();
        100 * changing > self.size()
    }

    /// Moves `center` by the step z, landing exactly on the bounds that z reaches.
    pub(super) fn apply(&self, z: &[f64], center: &mut [f64], lower: &[f64], upper: &[f64]) {
        for (j, x) in center.iter_mut().enumerate() {
            *x = match z[j] {
                z if z <= self.lower[j] => lower[j],
                z if z >= self.upper[j] => upper[j],
                z => (*x + self.units[j] * z).clamp(lower[j], upper[j]),
            };
        }
    }
}
