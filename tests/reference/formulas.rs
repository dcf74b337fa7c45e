//! The reference problems, written from their published formulas.

use serde_json::Value;
use visolve::map::{Formula, Scalar};

pub struct Reference {
    pub name: &'static str,
    pub parameters: Value,
}

pub fn vector(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(|entry| entry.as_f64().unwrap()).collect()
}

fn dot<T: Scalar>(a: &[f64], x: &[T]) -> T {
    a.iter().zip(x).map(|(&a, &x)| x * a).sum()
}

fn sum<T: Scalar>(x: &[T]) -> T {
    x.iter().copied().sum()
}

impl Reference {
    fn number(&self, key: &str) -> f64 {
        self.parameters[key].as_f64().unwrap()
    }

    fn vector(&self, key: &str) -> Vec<f64> {
        vector(&self.parameters[key])
    }

    fn matrix(&self, key: &str) -> Vec<Vec<f64>> {
        self.parameters[key].as_array().unwrap().iter().map(vector).collect()
    }

    fn nash<T: Scalar>(&self, q: &[T], f: &mut [T]) {
        let (c, k, beta, gamma) =
            (self.vector("c"), self.vector("k"), self.vector("beta"), self.number("gamma"));
        let price = (sum(q).recip() * self.number("demand")).pow(1.0 / gamma);
        for i in 0..q.len() {
            f[i] = (q[i] * k[i]).pow(1.0 / beta[i]) + c[i] - price + q[i] * price / (sum(q) * gamma);
        }
    }

    fn river_basin<T: Scalar>(&self, x: &[T], f: &mut [T]) {
        let (c1, c2, e, u, most) =
            (self.vector("c1"), self.vector("c2"), self.vector("e"), self.matrix("u"), self.vector("K"));
        f[3..].iter_mut().zip(most).for_each(|(f, most)| *f += most);
        for j in 0..3 {
            f[j] = x[j] * 2.0 * c2[j] + c1[j] - self.number("d1") + (sum(&x[..3]) + x[j]) * self.number("d2");
            for l in 0..2 {
                f[j] += x[3 + l] * u[l][j] * e[j];
                f[3 + l] -= x[j] * u[l][j] * e[j];
            }
        }
    }

    fn transport<T: Scalar>(&self, x: &[T], f: &mut [T]) {
        let (capacity, demand, cost) = (self.vector("capacity"), self.vector("demand"), self.matrix("cost"));
        for (i, j) in (0..6).map(|k| (k / 3, k % 3)) {
            f[3 * i + j] = x[6 + i] + cost[i][j] - x[8 + j];
            f[6 + i] = -sum(&x[3 * i..3 * i + 3]) + capacity[i];
            f[8 + j] = x[j] + x[3 + j] - demand[j];
        }
    }

    fn dafermos<T: Scalar>(&self, x: &[T], f: &mut [T]) {
        let (m, b, incidence, demand) =
            (self.matrix("M"), self.vector("b"), self.matrix("incidence"), self.vector("demand"));
        (0..5).for_each(|a| f[a] = dot(&m[a], x) + b[a] - x[5] * incidence[0][a] - x[6] * incidence[1][a]);
        (0..2).for_each(|trip| f[5 + trip] = dot(&incidence[trip], x) - demand[trip]);
    }

    fn ring_road<T: Scalar>(&self, v: &[T], f: &mut [T]) {
        let (gamma, demand, g) = (self.number("gamma"), self.vector("demand"), |t: T| t * t + t + 1.0);
        for i in 0..5 {
            let (x, z) = (|k: usize| v[(i + k) % 5], |k: usize| v[5 + (i + k) % 5]);
            f[i] = g(x(0)) * (2.0 + 2.0 * gamma) + g(x(3) + x(4)) * gamma + (g(x(3)) + g(x(4))) * 2.0 * gamma;
            f[i] += g(x(0) + x(4)) + g(x(0) + x(1)) - v[10 + i];
            f[i] += (g(x(0) + x(3) + x(4)) + g(x(0) + x(1) + x(4)) + g(x(0) + x(1) + x(2))) * 10.0;
            f[5 + i] = g(z(0)) * (3.0 + 2.0 * gamma)
                + g(z(1)) * 3.0 * gamma
                + (g(z(0) + z(1)) + g(z(0) + z(4))) * 10.0
                - v[10 + i];
            f[10 + i] = x(0) + z(0) - demand[i];
        }
    }

    /// Subtracts excess demand from `f`, and returns the number of goods.
    fn exchange<T: Scalar>(&self, p: &[T], f: &mut [T]) -> usize {
        let endowments = self.matrix("endowment");
        for ((owns, wants), sigma) in endowments.iter().zip(self.matrix("weight")).zip(self.vector("sigma")) {
            let wanted = || (0..owns.len()).filter(|&j| wants[j] > 0.0);
            let index: T = wanted().map(|k| p[k].pow(1.0 - sigma) * wants[k]).sum();
            wanted().for_each(|j| f[j] -= dot(owns, p) * wants[j] * p[j].pow(-sigma) / index);
            (0..owns.len()).for_each(|j| f[j] += owns[j]);
        }
        endowments[0].len()
    }

    fn production<T: Scalar>(&self, x: &[T], f: &mut [T]) {
        let goods = self.exchange(x, f);
        for (j, row) in self.matrix("activity").iter().enumerate() {
            f[j] += dot(row, &x[goods..]);
            row.iter().enumerate().for_each(|(k, &amount)| f[goods + k] -= x[j] * amount);
        }
    }
}

/// Adds the condition that prices sum to 1, whose multiplier is the last variable.
fn on_simplex<T: Scalar>(x: &[T], f: &mut [T]) {
    let goods = x.len() - 1;
    f[..goods].iter_mut().for_each(|f| *f -= x[goods]);
    f[goods] = sum(&x[..goods]) - 1.0;
}

impl Formula for Reference {
    fn evaluate<T: Scalar>(&self, x: &[T], f: &mut [T]) {
        match self.name {
            "nash5" | "nash5_harker" | "nash10" => self.nash(x, f),
            "river_basin" => self.river_basin(x, f),
            "transport" => self.transport(x, f),
            "dafermos" => self.dafermos(x, f),
            "bertsekas_gafni" | "bertsekas_gafni_heavy" => self.ring_road(x, f),
            "mathiesen" | "scarf_hansen6" | "scarf_hansen14" | "kehoe" => self.production(x, f),
            "scarf10" => {
                self.exchange(x, f);
                on_simplex(x, f);
            }
            "scarf_unstable" => {
                for (before, i, after) in [(2, 0, 1), (0, 1, 2), (1, 2, 0)] {
                    f[i] = x[after] / (x[i] + x[after]) - x[before] / (x[before] + x[i]);
                }
                on_simplex(x, f);
            }
            "kojima_shindo" | "josephy" => {
                let (quadratic, linear, constant) =
                    (self.matrix("quadratic"), self.matrix("linear"), self.vector("constant"));
                (0..4).for_each(|i| {
                    f[i] = dot(&quadratic[i], &[x[0] * x[0], x[0] * x[1], x[1] * x[1]])
                        + dot(&linear[i], x)
                        + constant[i]
                });
            }
            "billups" => f[0] = (x[0] - 1.0).powi(2) - self.number("shift"),
            "taji_arctan" => {
                let (m, q) = (self.matrix("M"), self.vector("q"));
                (0..5).for_each(|i| {
                    f[i] = dot(&m[i], x) + (x[i] - 2.0).atan() * self.number("rho") + q[i] - x[5]
                });
                f[5] = sum(&x[..5]) - self.number("total");
            }
            "fukushima_ellipsoid" => {
                f[0] = dot(&[2.0, -0.5, 0.1], x) + x[0].powi(3) * 0.2 - 4.0;
                f[1] = dot(&[-0.5, 1.0], x) + x[1].powi(3) * 0.1 + 0.5;
                f[2] = dot(&[0.5, -0.2, 2.0], x) - 0.5;
                f[3] = T::one();
                for (i, weight) in self.vector("axis_weights").into_iter().enumerate() {
                    f[i] += x[3] * x[i] * 2.0 * weight;
                    f[3] -= x[i] * x[i] * weight;
                }
            }
            name => panic!("no formula for {name}"),
        }
    }
}
