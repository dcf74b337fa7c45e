//! The `visolve` command.

fn main() -> std::process::ExitCode {
    visolve::command::main(std::env::args_os().collect()).into()
}
