/// It asks for huge pages and keeps them, where first touches of small ones would take as long as reading the data.
#[cfg(not(feature = "python"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    pdace::main().into()
}
