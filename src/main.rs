fn main() -> std::process::ExitCode {
    umbrella_idp::cli::main()
}
