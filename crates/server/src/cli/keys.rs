use super::Outcome;
use super::install::Install;
use super::output::Output;

#[derive(clap::Subcommand)]
pub enum Command {}

pub async fn run(command: Command, _install: &Install, _output: Output) -> Outcome {
    match command {}
}
