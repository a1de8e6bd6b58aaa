//! The project's chores, run as `cargo xtask TASK`.

#![forbid(unsafe_code)]

mod bench;
mod dist;
mod install;
mod process;
mod python;
mod test;

use std::process::ExitCode;

const USAGE: &str = "\
usage: cargo xtask TASK

  test                  run every test, and the Python linters
  pytest [ARGUMENT...]  run the Python tests alone, with these arguments for pytest
  bench [SECTION...]    measure the speed: solver, scaling, calls, export, host, or a model's name
  dist                  write the release archive to target/dist/
  test-install          install the last commit in each way, and try it without the checkout
  venv                  install the Python tools, and print where they are";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match arguments.split_first().map(|(task, rest)| (task.as_str(), rest)) {
        Some(("test", [])) => test::everything(),
        Some(("pytest", rest)) => test::pytest(rest),
        Some(("bench", rest)) => bench::run(rest),
        Some(("dist", [])) => dist::archive().map(|path| println!("{}", path.display())),
        Some(("test-install", [])) => install::test(),
        Some(("venv", [])) => python::Environment::install().map(|python| println!("{}", python.folder().display())),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
