//! The models that Pyomo wrote, judged by their formulas and not by the files.

use visolve::map::Formula;
use visolve::models::{Model, ModelFile};
use visolve::{Auto, Diagnosis, Solver};

use crate::{Case, PROBLEMS, data, scalable};

fn residual(x: &[f64], f: &[f64], lower: &[f64], upper: &[f64]) -> f64 {
    assert!(f.iter().all(|f| f.is_finite()));
    (0..f.len()).map(|i| f[i].clamp(x[i] - upper[i], x[i] - lower[i]).abs()).fold(0.0, f64::max)
}

/// `x` has the columns x[i] by i, with 1 for the fixed price that a file leaves out.
fn residual_by_formula(name: &str, mut x: Vec<f64>) -> f64 {
    let (base, variant) = ["_far", "_numeraire", "_incomes", "_mirrored", "_split", ""]
        .iter()
        .find_map(|&variant| Some((name.strip_suffix(variant)?, variant)))
        .unwrap();
    if let Some(name) = PROBLEMS.into_iter().find(|&known| known == base) {
        let mut case = Case::new(name);
        x.resize(case.lower.len(), 0.0);
        let mut f = vec![0.0; x.len()];
        match variant {
            "_mirrored" => x.iter_mut().for_each(|x| *x = -*x),
            "_numeraire" => {
                (case.lower[0], case.upper[0], case.lower[10], case.upper[10]) = (1.0, 1.0, 0.0, 0.0)
            }
            _ => {}
        }
        case.formula.evaluate(&x, &mut f);
        return residual(&x, &f, &case.lower, &case.upper);
    }
    let Some(digits) = base.find(|letter: char| letter.is_ascii_digit()) else {
        assert_eq!((base, x.len()), ("operators", 18));
        return x.iter().map(|x| (x - 0.5).abs()).fold(0.0, f64::max);
    };
    let sizes: Vec<usize> = base[digits..].split('x').map(|size| size.parse().unwrap()).collect();
    scalable::with_member(&base[..digits], &sizes, |problem| {
        let (bounds, mut f) = (problem.constraints().unwrap(), vec![0.0; problem.dimension()]);
        problem.map().evaluate(&x[..f.len()], &mut f).unwrap();
        residual(&x, &f, bounds.lower(), bounds.upper())
    })
}

#[test]
#[ignore = "needs the reference data"]
fn every_instance_solves_in_fewer_evaluations_than_path_takes() {
    let (index, mut solved, mut logarithms) =
        (std::fs::read_to_string(data("data/nl/index.csv")).unwrap(), 0, Vec::new());
    for row in index.lines().skip(1).map(|line| line.split(',').collect::<Vec<&str>>()) {
        let file = ModelFile::read(data(&format!("data/nl/{}.nl", row[0]))).unwrap();
        let Model::Complementarity(model) = file.model() else {
            panic!("{} is another kind of model", row[0])
        };
        let problem = model.problem().unwrap();
        let solution = Solver::new(Auto::new()).tolerance(1e-6).solve(&problem).unwrap();
        println!("{:28} PATH {:>4} {:>4} {}", row[0], row[4], solution.counts.evaluations, solution.method);
        assert_eq!(solution.is_solved(), row[12] == "yes", "{}: {solution}", row[0]);
        // Where PATH fails to solve an instance that has a solution, its count says nothing.
        if row[3] == "solved" || row[12] != "yes" {
            assert!(
                solution.counts.evaluations <= 5 * row[4].parse::<u64>().unwrap(),
                "{}: {solution:#}",
                row[0]
            );
        }
        if !solution.is_solved() {
            assert!(Diagnosis::new(&problem, &solution).is_infeasible());
            continue;
        }
        let place = |(name, value): (String, f64)| {
            Some((name.strip_prefix("x[")?.strip_suffix(']')?.parse().ok()?, value))
        };
        let entries: Vec<(usize, f64)> =
            model.column_names().zip(model.columns(&solution.x)).filter_map(place).collect();
        let mut x = vec![1.0; entries.iter().map(|entry| entry.0 + 1).max().unwrap()];
        entries.into_iter().for_each(|(i, value)| x[i] = value);
        let residual = residual_by_formula(row[0].rsplit_once("_s").unwrap().0, x);
        assert!(residual <= 1e-6, "{}: {residual:e}", row[0]);
        solved += 1;
        logarithms.extend((row[3] == "solved").then(|| (solution.counts.evaluations as f64).ln()));
    }
    let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
    println!("geometric mean of evaluations: {mean:.2}");
    assert_eq!((solved, logarithms.len()), (66, 62));
    assert!(mean <= 11.3, "{mean}");
}

#[test]
#[ignore = "needs the reference data"]
fn models_that_stress_the_affine_engine_reach_their_known_answers_in_few_iterations() {
    let cases = [
        ("bounded_equalities_12", 2),
        ("bounded_equalities_100", 2),
        ("bounded_equalities_600", 2),
        ("gas_inverse_demand", 10),
        ("large_tariff", 40),
    ];
    for (name, most_iterations) in cases {
        let file = ModelFile::read(data(&format!("faults/nl/{name}.nl"))).unwrap();
        let Model::Complementarity(model) = file.model() else { panic!("{name} is another kind of model") };
        let solution = visolve::solve(&model.problem().unwrap()).unwrap();
        assert!(solution.is_solved() && solution.iterations <= most_iterations, "{name}: {solution}");
        let known = std::fs::read_to_string(data(&format!("faults/nl/{name}.json"))).unwrap();
        let mut known: std::collections::HashMap<String, f64> = serde_json::from_str(&known).unwrap();
        // The gas market has many solutions. Firms can swap routes, and gas has no definite value where a firm sends none.
        known.retain(|name, _| !name.starts_with("ship[") && !name.starts_with("value["));
        let errors = model
            .column_names()
            .zip(model.columns(&solution.x))
            .filter_map(|(name, x)| Some((x - known.get(&name)?).abs()));
        let errors: Vec<f64> = errors.collect();
        assert!(errors.len() == known.len() && errors.iter().all(|&error| error < 1e-5), "{name}");
    }
}
