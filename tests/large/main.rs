//! Large problems: the methods that need no factorization, the choice among them, and the limits on a run.

mod choice;
mod limits;
mod methods;
mod multigrid;
mod planted;
mod projections;
