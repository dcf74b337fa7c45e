//! Cones, balls and sets that are made of them.

mod planted;
mod projections;
mod solving;
mod studies;
