//! The `lifesurvey` command.

/// Blocks come and go as large buffers, which the system's allocator would hand back to the kernel
/// and fault in again each time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    lifesurvey::run_command_line()
}
