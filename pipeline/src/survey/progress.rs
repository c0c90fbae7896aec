//! A progress bar on a terminal, and a log line now and then elsewhere.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

const LOG_INTERVAL: Duration = Duration::from_secs(10);

pub(super) struct Progress {
    /// Only the first process reports.
    enabled: bool,
    bar: Option<ProgressBar>,
    /// The blocks to do, once the schedule is made.
    due: Option<usize>,
    done: usize,
    start: Instant,
    last_line: Instant,
}

impl Progress {
    pub(super) fn new(enabled: bool) -> Self {
        let bar = (enabled && std::io::stderr().is_terminal())
            .then(|| ProgressBar::new_spinner().with_message("reading and predicting"));
        Self { enabled, bar, due: None, done: 0, start: Instant::now(), last_line: Instant::now() }
    }

    /// Takes the bar off the screen, for a log line.
    pub(super) fn pause(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }

    pub(super) fn begin(&mut self, due: usize, kept: usize) {
        if kept > 0 {
            tracing::info!("resuming: {kept} blocks are kept, {due} are left to do");
        }
        (self.due, self.start) = (Some(due), Instant::now());
        if let Some(bar) = &mut self.bar {
            let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} blocks, {elapsed} so far{msg}");
            *bar = ProgressBar::new(due as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        }
    }

    pub(super) fn advance(&mut self) {
        self.done += 1;
        self.tick();
    }

    pub(super) fn tick(&mut self) {
        let left = self
            .due
            .filter(|_| self.done > 0)
            .map(|due| self.start.elapsed().mul_f64(due.saturating_sub(self.done) as f64 / self.done as f64));
        let left = left.map(|left| format!(", about {} left", HumanDuration(left))).unwrap_or_default();
        match (&self.bar, self.due) {
            (Some(bar), None) => bar.tick(),
            (Some(bar), Some(_)) => {
                bar.set_position(self.done as u64);
                bar.set_message(left);
            }
            (None, due) if self.enabled && self.last_line.elapsed() >= LOG_INTERVAL => {
                self.last_line = Instant::now();
                match due {
                    Some(due) => tracing::info!("{} of {due} blocks written{left}", self.done),
                    None => tracing::info!("still reading and predicting"),
                }
            }
            _ => {}
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.pause();
    }
}
