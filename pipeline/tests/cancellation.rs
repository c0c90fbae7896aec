//! A survey as a library call. It is alone in its process, since it counts threads.

use std::ops::ControlFlow;

use lifesurvey::{Ending, Execution, Mode, Planets, Progress, Settings, Survey};

/// The kernel lists a thread for a moment after it has been joined.
fn threads_once_settled(expected: usize) -> usize {
    let threads = || std::fs::read_dir("/proc/self/task").map_or(expected, Iterator::count);
    for _ in 0..50 {
        if threads() > expected {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    }
    threads()
}

#[test]
fn a_cancelled_survey_leaves_no_thread_and_resumes() {
    let mut settings = Settings::default();
    settings.assign("stars.distance_max_pc=8").unwrap();
    settings.assign("output.block_universes=1").unwrap();
    let survey = Survey::new(&Planets::AroundSyntheticStars, Some(60), settings, Mode::Run).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let execution = Execution::new(folder.path());
    let before = std::fs::read_dir("/proc/self/task").map_or(0, Iterator::count);

    let mut stop_early =
        |progress: Progress| if progress.done < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    assert!(survey.run_with(&execution, &mut stop_early).unwrap_err().to_string().contains("cancelled"));
    assert_eq!(threads_once_settled(before), before);

    let mut last = Progress::default();
    let ending = survey.run_with(&execution, &mut |progress| {
        last = progress;
        ControlFlow::Continue(())
    });
    assert!(matches!(ending, Ok(Ending::Complete(_))));
    assert!((2..60).contains(&last.kept) && last.due == Some(last.done) && last.kept + last.done == 60, "{last:?}");
    assert_eq!(threads_once_settled(before), before);
}
