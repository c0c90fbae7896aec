//! A progress bar on a terminal, and a log line now and then elsewhere.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use super::progress::Progress;

const LOG_INTERVAL: Duration = Duration::from_secs(10);
const BAR_STEPS: u64 = 1000;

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
        let Progress { due, done, observations, .. } = progress;
        if std::mem::replace(&mut self.last, progress).due != due || due == Some(done) {
            // Log lines follow the end of a stage, so the bar leaves the screen until the next call.
            self.bar = None;
            self.start = Instant::now();
            return;
        }
        let share = progress.share();
        let mut text = format!("{done} of {} blocks written", due.unwrap_or(0));
        if observations > 0 {
            text = format!("{:.0} %: {observations} observations made, {text}", 100.0 * share);
        }
        if share > 0.0 {
            text += &format!(
                ", about {} left",
                HumanDuration(self.start.elapsed().mul_f64((1.0 - share).max(0.0) / share))
            );
        }
        if std::io::stderr().is_terminal() {
            let bar = self.bar.get_or_insert_with(|| new_bar(due));
            bar.set_position((share * BAR_STEPS as f64) as u64);
            bar.set_message(text);
        } else if self.last_line.elapsed() >= LOG_INTERVAL {
            self.last_line = Instant::now();
            match due {
                Some(_) => tracing::info!("{text}"),
                None => tracing::info!("still reading and predicting"),
            }
        }
    }
}

fn new_bar(due: Option<usize>) -> ProgressBar {
    let template = due.map_or("{spinner} reading and predicting", |_| "{wide_bar} {msg}");
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(BAR_STEPS).with_style(style).with_finish(ProgressFinish::AndClear)
}
