//! The `lifesurvey` command.

fn main() {
    lifesurvey::run_command_line()
}
