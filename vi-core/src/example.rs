//! The examples on the methods' pages, which differ only in the method.

/// A doc test that imports these items and runs this method on a small, strongly monotone gradient.
#[doc(hidden)]
#[macro_export]
macro_rules! example {
    ($imports:literal, $method:literal) => {
        $crate::example!("# use vi_core as visolve;\n", $imports, $method)
    };
    ($hidden:literal, $imports:literal, $method:literal) => {
        concat!(
            "\n```\n",
            $hidden,
            "use visolve::{Problem, Solver, set::Bounds};\n",
            "use visolve::{",
            $imports,
            "};\n\n",
            "let f = visolve::map(2, |x, fx| {\n",
            "    fx[0] = x[0].exp() + 0.2 * x[1] - 1.1;\n",
            "    fx[1] = 0.2 * x[0] + 2.0 * x[1] - 1.0;\n",
            "});\n",
            "let problem = Problem::new(f, Bounds::uniform(2, -1.0, 1.0)?)?;\n",
            "let method = ",
            $method,
            ";\n",
            "let solution = Solver::new(method).solve(&problem)?;\n",
            "assert!(solution.is_solved() && (solution.x[1] - 0.5).abs() < 1e-8);\n",
            "# Ok::<(), visolve::Error>(())\n```"
        )
    };
}
