//! The queues of one process's workers. A worker with nothing to do takes a job from another's queue
//! and hands the result back, so a slow core or a costly block holds up nobody.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, Thread};

struct Queue<J, R> {
    /// By epoch; none is empty.
    jobs: BTreeMap<u64, Vec<J>>,
    results: Vec<R>,
}

pub(crate) struct Queues<J, R> {
    queues: Vec<Mutex<Queue<J, R>>>,
    owners: Vec<OnceLock<Thread>>,
}

impl<J, R> Queues<J, R> {
    pub(crate) fn new(workers: usize) -> Self {
        let queue = |_| Mutex::new(Queue { jobs: BTreeMap::new(), results: Vec::new() });
        Self { queues: (0..workers).map(queue).collect(), owners: vec![OnceLock::new(); workers] }
    }

    /// Gives the calling thread the queue of a worker, by its index among all processes. From now on
    /// the thread is unparked whenever there is something new for it.
    pub(crate) fn join(&self, worker: usize) -> usize {
        let own = worker % self.queues.len();
        self.owners[own].get_or_init(thread::current);
        own
    }

    fn lock(&self, queue: usize) -> MutexGuard<'_, Queue<J, R>> {
        self.queues[queue].lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wake(&self, queue: usize) {
        self.owners[queue].get().into_iter().for_each(Thread::unpark);
    }

    /// The workers of this process.
    pub(crate) fn workers(&self) -> usize {
        self.queues.len()
    }

    pub(crate) fn wake_all(&self) {
        (0..self.queues.len()).for_each(|queue| self.wake(queue));
    }

    pub(crate) fn add(&self, own: usize, epoch: u64, jobs: Vec<J>) {
        if !jobs.is_empty() {
            self.lock(own).jobs.entry(epoch).or_default().extend(jobs);
            self.wake_all();
        }
    }

    /// Does a job of the oldest epoch in this queue, or else in the next that has one. Returns whether
    /// there was any.
    pub(crate) fn work(&self, own: usize, perform: impl FnOnce(J) -> R) -> bool {
        let take = |queue: usize| {
            let mut guard = self.lock(queue);
            let mut oldest = guard.jobs.first_entry()?;
            let job = oldest.get_mut().pop()?;
            if oldest.get().is_empty() {
                oldest.remove();
            }
            Some((queue, job))
        };
        let Some((queue, job)) = (own..self.queues.len()).chain(0..own).find_map(take) else { return false };
        let result = perform(job);
        self.lock(queue).results.push(result);
        self.wake(queue);
        true
    }

    pub(crate) fn has_results(&self, own: usize) -> bool {
        !self.lock(own).results.is_empty()
    }

    /// Takes the results of this queue's jobs, whoever did them.
    pub(crate) fn results(&self, own: usize) -> Vec<R> {
        std::mem::take(&mut self.lock(own).results)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn own_jobs_come_first_oldest_first_and_results_go_home() {
        let queues = Queues::new(3);
        let mut order = Vec::new();
        queues.add(0, 1, vec!["other"]);
        queues.add(2, 7, vec!["late"]);
        queues.add(2, 4, Vec::new());
        queues.add(2, 5, vec!["early"]);
        let mut perform = |job| {
            order.push(job);
            job
        };
        while queues.work(queues.join(5), &mut perform) {}
        assert_eq!(order, ["early", "late", "other"]);
        assert_eq!([0, 1, 2].map(|queue| queues.results(queue)), [vec!["other"], vec![], vec!["early", "late"]]);
        assert!(!queues.has_results(2));
    }

    #[test]
    fn sleepers_are_woken_for_a_job_and_for_its_result() {
        let queues = Queues::new(2);
        let (ready, joined) = std::sync::mpsc::channel();
        let own = queues.join(0);
        thread::scope(|scope| {
            scope.spawn(|| {
                let own = queues.join(1);
                ready.send(()).unwrap();
                while !queues.work(own, |job: u32| job + 1) {
                    thread::park();
                }
            });
            joined.recv().unwrap();
            queues.add(own, 0, vec![41]);
            while !queues.has_results(own) {
                thread::park();
            }
        });
        assert_eq!(queues.results(own), [42]);
    }
}
