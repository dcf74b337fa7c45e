//! The examples on the parts' pages, which differ only in the method.

/// A doc test that imports these items and runs this method on a view of two roads.
macro_rules! example {
    ($imports:literal, $view:literal, $method:literal) => {
        concat!(
            "\n```\n",
            "# mod visolve { pub use vi_core::*; pub mod network { pub use vi_network::*; } }\n",
            "use visolve::network::{Class, Demand, Link, Network, Traffic};\n",
            "use visolve::{PartialLinearization, Solver};\n",
            "use visolve::{",
            $imports,
            "};\n\n",
            "// Five trips on two roads, with costs 1 + v and 2 + v.\n",
            "let roads = Network::new([(1, 2, Link::affine(1.0, 1.0)), (1, 2, Link::affine(2.0, 1.0))])?;\n",
            "let traffic = Traffic::builder(roads).class(Class::new(Demand::new([(1, 2, 5.0)])?)).build()?;\n",
            "let method = ",
            $method,
            ";\n",
            "let solution = Solver::new(method).solve(&traffic.",
            $view,
            "()?)?;\n",
            "assert!(solution.is_solved() && (solution.x[0] - 3.0).abs() < 1e-6);\n",
            "# Ok::<(), visolve::network::NetworkError>(())\n```"
        )
    };
}
pub(crate) use example;
