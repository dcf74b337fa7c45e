//! Reading QPS and MPS files, good and bad.

use vi_models::{Model, ModelFile, NamedProgram};

const INF: f64 = f64::INFINITY;

const FIXED: &str = "NAME          SMALL
ROWS
 L  ROW A
 N  COST
 G  ROW B
 E  ROW C
COLUMNS
    X 1       COST               -1.   ROW A               1.
    X 1       ROW C               1.
    X 2       ROW A               2.   ROW B      .300000e+01
    X 3       COST                2.   ROW C              -1.
RHS
              COST               -7.   ROW A               4.
              ROW B               1.
RANGES
              ROW A             2.5    ROW C              -3.
BOUNDS
 UP           X 1                 5.
 MI           X 2
 FX           X 3                 .5
QUADOBJ
    X 1       X 1                 2.   X 2                 1.
    X 2       X 2                 4.
ENDATA
";

const FREE: &str = "* a comment
NAME
ROWS
 L a
 N cost
 G b
 E c
COLUMNS
 x1 cost -1 a 1
 x1 c 1
\tx2\ta\t2\tb\t3D0
 x3 cost 2 c -1
RHS
 cost -7 a 4
 b 1
RANGES
 rng a 2.5 c -3
BOUNDS
 UP x1 5
 MI x2
 UP x2 1e30
 FX x3 0.5
QMATRIX
 x1 x1 2 x2 1
 x2 x1 1 x2 4
ENDATA
";

fn program(text: &str) -> NamedProgram {
    let file = ModelFile::parse(text, "p.QPS").unwrap_or_else(|error| panic!("{error}"));
    let Model::Program(program) = file.model() else { panic!() };
    (**program).clone()
}

#[test]
fn both_layouts_give_the_stated_program() {
    for text in [FIXED, FREE] {
        let read = program(text).program;
        assert_eq!((read.linear(), read.constant()), (&[-1.0, 0.0, 2.0][..], 7.0));
        assert_eq!(
            read.quadratic().to_dense().into_iter().collect::<Vec<f64>>(),
            [2.0, 1.0, 0.0, 1.0, 4.0, 0.0, 0.0, 0.0, 0.0]
        );
        assert_eq!(
            (read.constraints().lower(), read.constraints().upper()),
            (&[0.0, -INF, 0.5][..], &[5.0, INF, 0.5][..])
        );
        let rows: Vec<_> = read.constraints().rows().collect();
        assert_eq!(
            rows,
            [
                (&[(0, 1.0), (1, 2.0)][..], 1.5, 4.0),
                (&[(1, 3.0)][..], 1.0, INF),
                (&[(0, 1.0), (2, -1.0)][..], -3.0, 0.0)
            ]
        );
    }
    assert_eq!((program(FIXED).columns[1].as_str(), program(FIXED).rows[2].as_str()), ("X 2", "ROW C"));
}

#[test]
fn a_maximum_is_reported_in_the_files_sense() {
    let read = program(
        "OBJSENSE\n MAX\nROWS\n N gain\n L cap\nCOLUMNS\n x gain 3 cap 2\nRHS\n r cap 8 gain -1\nENDATA",
    );
    let solution =
        vi_core::Solver::new(read.program.method()).solve(&read.program.problem().unwrap()).unwrap();
    let outcome = read.outcome(&solution.x).unwrap();
    assert!((outcome.objective - 13.0).abs() < 1e-12 && (outcome.rows[0] - 1.5).abs() < 1e-12);
}

#[test]
fn a_negative_upper_bound_alone_draws_a_warning() {
    let file = ModelFile::parse(FREE.replace("UP x1 5", "UP x1 -5"), "p.mps").unwrap();
    assert!(file.warnings()[0].to_string().starts_with("p.mps:19: column \"x1\""));
}

#[test]
fn a_slightly_nonconvex_objective_draws_a_warning() {
    let file = ModelFile::parse(FREE.replace("x2 4", "x2 0.49999"), "p.qps").unwrap();
    assert!(file.warnings()[0].to_string().contains("stationary point"));
}

#[test]
fn faults_are_placed_and_named() {
    let cases = [
        (" G b", " G a", 6, "row \"a\" is defined twice"),
        (" G b", " X b", 6, "N, E, L or G"),
        (" x1 c 1", " x1 cots 1", 10, "did you mean `cost`"),
        (" x1 c 1", " x1 a 1", 10, "second entry"),
        (" x1 c 1", " x1 c 1,5", 10, "decimal point"),
        (" x1 c 1", " x1 c nan", 10, "not a number"),
        (" x1 c 1", " x1 c 1e999", 10, "finite"),
        (" x1 c 1", " x1 c", 10, "pairs"),
        (" x1 c 1", " m 'MARKER' 'INTORG'", 11, "integer"),
        (" b 1\n", " other b 1\n", 15, "second set"),
        (" b 1\n", " b 1e30\n", 15, "row \"b\""),
        ("RANGES", "SOS", 16, "not a supported section"),
        (" UP x1 5", " BV x1", 19, "integer"),
        (" UP x1 5", " UP x1 5\n LO x1 6", 20, "between its bounds 6 and 5"),
        (" UP x1 5", " UP x1 5\n UP x1 6", 20, "already has another bound"),
        ("ENDATA\n", "ENDATA\nQUADOBJ\n", 27, "after ENDATA"),
        ("QMATRIX", "QUADOBJ", 25, "one triangle"),
        ("x2 4", "x2 -4", 23, "convex"),
        ("ENDATA\n", "", 25, "cut short"),
    ];
    for (from, to, line, words) in cases {
        let error = ModelFile::parse(FREE.replacen(from, to, 1), "p.qps").unwrap_err().to_string();
        assert!(error.starts_with(&format!("p.qps:{line}: ")) && error.contains(words), "{to}: {error}");
    }
}

#[test]
fn every_truncation_is_refused() {
    for text in [FIXED, FREE] {
        assert!((0..text.len() - 1).all(|end| ModelFile::parse(&text[..end], "p.qps").is_err()));
    }
}
