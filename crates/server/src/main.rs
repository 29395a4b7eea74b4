fn main() -> std::process::ExitCode {
    outpass::run()
}
