//! The Maros-Meszaros files, and a judge of answers that shares no code with the solver.

use std::path::Path;

use visolve::QuadraticProgram;
use visolve::models::{Model, ModelFile};

/// Each program in the folder's index.csv, with its name and optimal objective.
pub fn listed(folder: &Path) -> impl Iterator<Item = (String, QuadraticProgram, f64)> {
    let index = std::fs::read_to_string(folder.join("index.csv"))
        .unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
    let lines: Vec<String> = index.lines().skip(1).map(str::to_owned).collect();
    lines.into_iter().map(|line| {
        let fields: Vec<&str> = line.split(',').collect();
        let file = ModelFile::read(folder.join(format!("{}.QPS", fields[0]))).unwrap();
        let Model::Program(read) = file.model() else { panic!("{} is no program", fields[0]) };
        (fields[0].to_owned(), read.program.clone(), fields[5].parse().unwrap())
    })
}

fn norm(values: &[f64]) -> f64 {
    values.iter().map(|v| if v.is_nan() { f64::INFINITY } else { v.abs() }).fold(0.0, f64::max)
}

/// The objective, and the relative primal, dual and gap residuals, for Px + q = Aᵀy + z.
pub fn judge(program: &QuadraticProgram, x: &[f64], y: &[f64], z: &[f64]) -> (f64, [f64; 3]) {
    let (constraints, q) = (program.constraints(), program.linear());
    let (mut px, mut aty, mut ax) = (vec![0.0; x.len()], vec![0.0; x.len()], Vec::new());
    program.quadratic().iter().for_each(|(entry, (i, j))| px[i] += entry * x[j]);
    let mut sides: Vec<(f64, f64, f64, f64)> =
        (0..x.len()).map(|j| (x[j], constraints.lower()[j], constraints.upper()[j], z[j])).collect();
    for ((terms, lower, upper), &y) in constraints.rows().zip(y) {
        terms.iter().for_each(|&(j, entry)| aty[j] += entry * y);
        ax.push(terms.iter().map(|&(j, entry)| entry * x[j]).sum());
        sides.push((ax[ax.len() - 1], lower, upper, y));
    }

    let (mut outside, mut support) = (Vec::new(), 0.0);
    let mut unbalanced: Vec<f64> = (0..x.len()).map(|j| px[j] + q[j] - aty[j] - z[j]).collect();
    for (value, lower, upper, multiplier) in sides {
        outside.push(value - value.clamp(lower, upper));
        match if multiplier > 0.0 { lower } else { upper } {
            side if side.is_finite() => support += multiplier * side,
            _ => unbalanced.push(multiplier),
        }
    }
    let [xpx, qx] = [&px[..], q].map(|other| other.iter().zip(x).map(|(a, b)| a * b).sum::<f64>());
    let residuals = [
        norm(&outside) / norm(&[1.0, norm(&ax), norm(x)]),
        norm(&unbalanced) / norm(&[1.0, norm(&px), norm(q), norm(&aty), norm(z)]),
        norm(&[xpx + qx - support]) / norm(&[1.0, xpx, qx, support]),
    ];
    (0.5 * xpx + qx + program.constant(), residuals)
}

/// Whether the residuals and the objective's relative error are all within 1e-6.
pub fn passes((objective, residuals): (f64, [f64; 3]), optimum: f64) -> bool {
    residuals.iter().all(|&residual| residual <= 1e-6)
        && (objective - optimum).abs() <= 1e-6 * optimum.abs().max(1.0)
}
