//! What was written against each release. See README.md.

mod v0_1;
