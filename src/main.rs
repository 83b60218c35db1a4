fn main() -> std::process::ExitCode {
    pdace::cli::main()
}
