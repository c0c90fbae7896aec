//! A progress bar on a terminal, and a log line now and then elsewhere.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use super::progress::Progress;

const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// A watcher that shows the progress if `enabled`, and never breaks off.
pub(crate) fn terminal(enabled: bool) -> impl FnMut(Progress) -> ControlFlow<()> {
    let mut display =
        Display { bar: None, last: Progress::default(), start: Instant::now(), last_line: Instant::now() };
    move |progress| {
        if enabled {
            display.show(progress);
        }
        ControlFlow::Continue(())
    }
}

struct Display {
    bar: Option<ProgressBar>,
    last: Progress,
    /// Of the present stage.
    start: Instant,
    last_line: Instant,
}

impl Display {
    fn show(&mut self, progress: Progress) {
        let Progress { due, done, .. } = progress;
        if std::mem::replace(&mut self.last, progress).due != due || due == Some(done) {
            // Log lines follow the end of a stage, so the bar leaves the screen until the next call.
            self.bar = None;
            self.start = Instant::now();
            return;
        }
        let left = due
            .filter(|_| done > 0)
            .map(|due| self.start.elapsed().mul_f64(due.saturating_sub(done) as f64 / done as f64));
        let left = left.map(|left| format!(", about {} left", HumanDuration(left))).unwrap_or_default();
        if std::io::stderr().is_terminal() {
            let bar = self.bar.get_or_insert_with(|| new_bar(due));
            bar.set_position(done as u64);
            bar.set_message(left);
        } else if self.last_line.elapsed() >= LOG_INTERVAL {
            self.last_line = Instant::now();
            match due {
                Some(due) => tracing::info!("{done} of {due} blocks written{left}"),
                None => tracing::info!("still reading and predicting"),
            }
        }
    }
}

fn new_bar(due: Option<usize>) -> ProgressBar {
    let template =
        due.map_or("{spinner} reading and predicting", |_| "{wide_bar} {pos}/{len} blocks, {elapsed} so far{msg}");
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(due.unwrap_or(0) as u64).with_style(style).with_finish(ProgressFinish::AndClear)
}
