//! The `visolve` command.

mod compare;
mod equivalence;
mod file;
mod options;
mod progress;
mod report;
mod solve;
mod table;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use visolve::method::NAMED;

/// Solves variational inequalities and economic equilibrium models.
#[derive(Parser)]
#[command(version, after_help = "Exit status: 0 solved, 1 ran and did not solve, 2 bad input.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve an oligopoly, an economy or a quadratic program
    Solve(solve::Options),
    /// Run the methods that apply to a model, and tabulate or plot their progress
    Compare(compare::Options),
    /// Check Theorem 5.7 on a model, and which assumptions hold
    Equivalence(equivalence::Options),
    /// List the methods that --method takes
    Methods,
}

/// What a command prints, and whether it did its job.
struct Output {
    text: String,
    success: bool,
}

fn methods() -> Output {
    let width = NAMED.iter().map(|named| named.name.len()).max().unwrap_or(0);
    Output {
        text: NAMED.iter().map(|named| format!("{:width$}  {}\n", named.name, named.summary)).collect(),
        success: true,
    }
}

fn main() -> ExitCode {
    let output = match Arguments::parse().command {
        Command::Solve(options) => solve::run(&options),
        Command::Compare(options) => compare::run(&options),
        Command::Equivalence(options) => equivalence::run(&options),
        Command::Methods => Ok(methods()),
    };
    let printed = output.and_then(|output| {
        let mut stdout = std::io::stdout().lock();
        let written = stdout.write_all(output.text.as_bytes()).and_then(|()| stdout.flush());
        written.map(|()| output.success).map_err(|cause| format!("cannot write the result: {cause}").into())
    });
    match printed {
        Ok(success) => ExitCode::from(u8::from(!success)),
        Err(error) => {
            // With standard error closed too, the exit status is all that is left to say it.
            let _ = writeln!(std::io::stderr(), "error: {error}");
            ExitCode::from(2)
        }
    }
}
