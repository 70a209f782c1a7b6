//! The `wigner` command.

fn main() -> std::process::ExitCode {
    wigner_testbed::cli::main()
}
