//! Distributes the jobs of a run among its threads.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// Gives the index of each job to exactly one thread.
///
/// Jobs are taken in order, except that each helper thread starts with one of the largest files, so that none of
/// these files is left for last. Strictly in order, 553 small DocBook files take about 1.05 times as long.
#[derive(Debug)]
pub struct JobQueue {
    is_taken: Vec<AtomicBool>,
    next_in_order: AtomicUsize,
    /// The indexes of all jobs, by decreasing file size.
    largest_first: Vec<usize>,
}

/// Which thread asks for jobs.
#[derive(Clone, Copy, Debug)]
pub enum ThreadRole {
    /// The thread that takes jobs strictly in order. A job may wait for earlier ones to be printed, so without such a
    /// thread all could wait for ever.
    Main,
    /// An additional thread, numbered from 0.
    Helper(usize),
}

impl JobQueue {
    /// Creates a queue from the file size of each job, where it is known.
    pub fn new(sizes: &[Option<u64>]) -> Self {
        let mut largest_first: Vec<_> = (0..sizes.len()).collect();
        largest_first.sort_by_key(|&index| Reverse(sizes[index]));
        Self {
            is_taken: sizes.iter().map(|_| AtomicBool::new(false)).collect(),
            next_in_order: AtomicUsize::new(0),
            largest_first,
        }
    }

    /// The jobs for one thread. Each is taken from the queue when the iterator returns it.
    pub fn jobs_for(&self, role: ThreadRole) -> impl Iterator<Item = usize> {
        let mut preferred = match role {
            ThreadRole::Main => None,
            ThreadRole::Helper(number) => self.largest_first.get(number).copied(),
        };
        std::iter::from_fn(move || self.take(preferred.take()))
    }

    /// Takes the `preferred` job if it is free, or else the next free job in order.
    fn take(&self, mut preferred: Option<usize>) -> Option<usize> {
        loop {
            let index = match preferred.take() {
                Some(index) => index,
                None => self.next_in_order.fetch_add(1, Ordering::Relaxed),
            };
            let was_taken = self.is_taken.get(index)?.swap(true, Ordering::Relaxed);
            if !was_taken {
                return Some(index);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn helpers_begin_with_the_largest_and_every_job_is_taken_once() {
        let queue = JobQueue::new(&[Some(1), None, Some(7), Some(2), Some(9)]);
        let mut main = queue.jobs_for(ThreadRole::Main);
        let mut first = queue.jobs_for(ThreadRole::Helper(0));
        let mut second = queue.jobs_for(ThreadRole::Helper(1));
        assert_eq!([first.next(), second.next(), main.next(), first.next()], [4, 2, 0, 1].map(Some));
        assert_eq!([main.next(), main.next(), first.next(), second.next()], [Some(3), None, None, None]);
    }
}
