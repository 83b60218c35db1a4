fn main() -> std::process::ExitCode {
    pdace::run_command(std::env::args_os()).into()
}
