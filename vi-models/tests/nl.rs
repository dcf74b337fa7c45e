//! The `.nl` reader, on files written here token by token in the text form and both binary ones.

use std::path::Path;

use vi_core::{Context, Map};
use vi_models::{Complementarity, Model, ModelFile};

/// Lines are parted by commas. A line's first letter is its key, and a real number has a point.
fn encode(form: &str, [columns, rows, entries, defined]: [usize; 4], body: &str) -> Vec<u8> {
    let (letter, arithmetic) = (
        if form == "text" { 'g' } else { 'b' },
        ["text", "little", "big"].iter().position(|&known| known == form).unwrap(),
    );
    let header = format!(
        "{letter}3 1 1 0\n{columns} {rows} 1 0 0\n0 0\n0 0\n0 0 0\n0 0 {arithmetic} 1\n0 0 0 0 0\n{entries} 0\n0 0\n0 {defined} 0 0 0\n"
    );
    let mut bytes = header.into_bytes();
    for line in body.split(',').map(str::trim) {
        let (key, rest) = line.split_at(1);
        bytes.extend(key.trim_matches('_').bytes());
        if form == "text" {
            bytes.extend(format!("{rest}\n").bytes());
            continue;
        }
        for word in rest.split_whitespace() {
            let mut token = match (word.parse::<i32>(), word.parse::<f64>()) {
                (Ok(integer), _) if key == "s" => (integer as i16).to_le_bytes().to_vec(),
                (Ok(integer), _) => integer.to_le_bytes().to_vec(),
                (_, Ok(real)) => real.to_le_bytes().to_vec(),
                _ => (word.len() as i32).to_le_bytes().to_vec(),
            };
            if form == "big" {
                token.reverse();
            }
            bytes.extend(token.into_iter().chain(word.bytes().filter(|_| word.parse::<f64>().is_err())));
        }
    }
    bytes
}

fn read(bytes: &[u8]) -> Result<Complementarity, String> {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{:?}.nl", std::thread::current().id()));
    std::fs::write(&path, bytes).unwrap();
    let file = ModelFile::read(path).map_err(|error| error.to_string())?;
    match file.model() {
        _ if !file.warnings().is_empty() => Err(file.warnings()[0].to_string()),
        Model::Complementarity(model) => Ok(*model.clone()),
        _ => panic!("another kind of model"),
    }
}

/// F, after checking its Jacobian against differences.
fn value_at(model: &Complementarity, x: &[f64]) -> Vec<f64> {
    let (problem, value) = (model.problem().unwrap(), |x: &[f64]| {
        let mut f = vec![0.0; x.len()];
        model.evaluate(x, &mut f).map(|()| f).unwrap()
    });
    let context = Context::new(&problem);
    let jacobian = context.jacobian(&context.point(x).unwrap()).unwrap().into_owned();
    for j in 0..x.len() {
        let unit: Vec<f64> = (0..x.len()).map(|k| f64::from(k == j)).collect();
        let [below, above] = [-1e-6, 1e-6]
            .map(|step| value(&x.iter().zip(&unit).map(|(x, unit)| x + step * unit).collect::<Vec<f64>>()));
        jacobian.product(&unit).iter().enumerate().for_each(|(i, slope)| {
            assert!((slope - (above[i] - below[i]) / 2e-6).abs() < 1e-6, "{i} in {j}")
        });
    }
    value(x)
}

/// x₀ ≥ 0 ⊥ w·x₁ + x₀, x₁ ≤ 4 ⊥ 3 − x₂, 0 ≤ x₂ ≤ 1 ⊥ v, and x₃ fixed at 2, with v = x₀² + 2x₃ and w = sin v + v.
const NESTED: &str = "S0 1 sstatus,_0 3,S4 1 scale,_1 2.5,V4 1 0,_3 2.0,o5,v0,s2,V5 1 0,_4 1.0,o41,v4,C0,o2,v5,v1,C1,l3,C2,v4,O0 0,n0.0,\
    d1,_0 1.0,x1,_1 -1.5,r,5 1 1,5 2 2,5 3 3,b,2 0.0,1 4.0,0 0.0 1.0,4 2.0,k3,_1,_1,_2,J0 1,_0 1.0,J1 1,_2 -1.0";

#[test]
fn text_and_binary_files_give_the_same_model() {
    for form in ["text", "little", "big"] {
        let (model, v) = (read(&encode(form, [4, 3, 2, 2], NESTED)).unwrap(), 4.25f64);
        assert_eq!(value_at(&model, &[0.5, 3.0, 0.25]), [(v.sin() + v) * 3.0 + 0.5, 2.75, v], "{form}");
        let problem = model.problem().unwrap();
        assert_eq!(
            [0, 1, 2].map(|j| problem.interval(j)),
            [(0.0, f64::INFINITY), (f64::NEG_INFINITY, 4.0), (0.0, 1.0)]
        );
        assert_eq!(model.columns(problem.start().unwrap()), [0.0, -1.5, 0.0, 2.0]);
    }
}

#[test]
fn a_file_cut_anywhere_is_refused_or_draws_a_warning() {
    for form in ["text", "little"] {
        let bytes = encode(form, [4, 3, 2, 2], NESTED);
        (0..bytes.len())
            .for_each(|length| assert!(read(&bytes[..length]).is_err(), "{form} cut at {length}"));
    }
}

fn of_two(expression: &str) -> Result<Complementarity, String> {
    read(&encode("text", [2, 2, 0, 0], &format!("C0,{expression},C1,v1,r,5 1 1,5 1 2,b,2 0.0,2 0.0")))
}

#[test]
fn every_operator_has_its_value_and_slope() {
    let (a, b) = (0.7f64, 0.4f64);
    #[rustfmt::skip]
    let unary = [
        (13, 0.0), (14, 1.0), (15, a), (16, -a), (37, a.tanh()), (38, a.tan()), (39, a.sqrt()), (40, a.sinh()), (41, a.sin()),
        (42, a.log10()), (43, a.ln()), (44, a.exp()), (45, a.cosh()), (46, a.cos()), (47, a.atanh()), (49, a.atan()),
        (50, a.asinh()), (51, a.asin()), (53, a.acos()), (77, a * a),
    ];
    let binary = [
        (0, a + b),
        (1, a - b),
        (2, a * b),
        (3, a / b),
        (4, a % b),
        (5, a.powf(b)),
        (6, a - b),
        (48, a.atan2(b)),
    ];
    #[rustfmt::skip]
    let others = [
        ("o52,o0,v0,n1", (a + 1.0).acosh()), ("o15,o1,v1,v0", a - b), ("o11,_3,v0,v1,n9", b), ("o12,_3,v1,v0,n0", a),
        ("o54,_3,v0,v1,v0", a + b + a), ("o35,o22,v0,v1,o43,o16,v0,o77,v1", b * b), ("o35,o21,o28,v0,v1,o34,o24,v0,v1,v0,v1", a),
    ];
    let cases = unary
        .map(|(code, value)| (format!("o{code},v0"), value))
        .into_iter()
        .chain(binary.map(|(code, value)| (format!("o{code},v0,v1"), value)));
    for (expression, value) in cases.chain(others.map(|(expression, value)| (expression.to_owned(), value))) {
        assert!((value_at(&of_two(&expression).unwrap(), &[a, b])[0] - value).abs() < 1e-15, "{expression}");
    }
}

#[test]
fn the_newer_operators_have_their_values_and_slopes() {
    #[rustfmt::skip]
    let cases = [
        ("o79,v0", [0.7, 0.0], 1.0 / (1.0 + (-0.7f64).exp())), ("o79,v0", [-800.0, 0.0], 0.0), ("o79,v0", [800.0, 0.0], 1.0),
        ("o80,v0,v1", [-4.0, 1.5], -8.0), ("o80,v0,v1", [4.0, 1.5], 8.0), ("o80,v0,v1", [0.0, 3.0], 0.0),
        ("o55,v0,v1", [-7.0, 2.0], -3.0), ("o56,v0,n3", [-1234.5, 0.0], -1230.0), ("o56,v0,n2", [0.04567, 0.0], 0.046),
        ("o57,v0,n2", [-1.236, 0.0], -1.24), ("o57,v0,n-2", [1251.0, 0.0], 1300.0), ("o57,n2.5,n0", [0.0; 2], 2.0),
        ("o57,n2.675,n2", [0.0; 2], 2.67), ("o57,n0.1,n1e300", [0.0; 2], 0.1), ("o57,v0,n-1e300", [5.0, 0.0], 0.0),
        ("o58,v0,n2", [-1.239, 0.0], -1.23), ("o58,n0.29,n2", [0.0; 2], 0.29), ("o58,v0,n-1", [19.0, 0.0], 10.0),
        ("o73,o22,v0,v1,o22,v0,n0", [2.0, 1.0], 1.0), ("o73,o22,v0,v1,o22,v0,n0", [1.0, 2.0], 0.0),
    ];
    for (expression, x, value) in cases {
        assert_eq!(value_at(&of_two(expression).unwrap(), &x)[0], value, "{expression} at {x:?}");
    }
}

#[test]
fn a_million_nested_operators_need_no_stack() {
    assert_eq!(value_at(&of_two(&("o16,".repeat(1_000_001) + "v0")).unwrap(), &[0.5, 1.0]), [-0.5, 1.0]);
}

#[test]
fn refusals_name_the_place() {
    let text = String::from_utf8(encode("text", [4, 3, 2, 2], NESTED)).unwrap();
    for (old, new, message) in [
        ("0 0 0 0 0\n2 0", "0 1 0 0 0\n2 0", "integer variable(s) (_svar[4])"),
        ("5 2 2", "2 0", "inequality row(s) (_scon[2])"),
        ("5 2 2", "5 1 1", "_svar[1] is complementary to both _scon[1] and _scon[2]"),
        ("4 2.0", "3", "no equality row(s) for 1 variable(s) (_svar[4])"),
        ("4 3 1", "4000000000 3 1", ":2: the header counts 4000000000 columns"),
        ("1 -1.5", "1 -1,5", "decimal point"),
        ("1 -1.5", "1 nan", "NaN"),
        ("o41\nv4", "o41\nv5", "used before it is defined"),
        ("o41", "o99", "99"),
        ("o41", "o74", "`alldiff`"),
        ("o41", "o59", "`count`"),
    ] {
        let error = read(text.replace(old, new).as_bytes()).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn an_equality_must_hold_even_where_its_variable_is_at_a_bound() {
    let model = read(&encode("text", [1, 1, 1, 0], "C0,n0,r,4 -1,b,2 0,J0 1,_0 1")).unwrap();
    assert_eq!(model.problem().unwrap().residual(&[0.0]).unwrap(), 1.0);
}
