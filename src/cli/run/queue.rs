//! Hands each job to one thread: in order, except that helpers begin with the longest files,
//! so that none of those is left for last.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

pub struct Queue {
    is_taken: Vec<AtomicBool>,
    next: AtomicUsize,
    longest_first: Vec<usize>,
}

impl Queue {
    pub fn new(sizes: &[Option<u64>]) -> Self {
        let mut longest_first: Vec<_> = (0..sizes.len()).collect();
        longest_first.sort_by_key(|&index| Reverse(sizes[index]));
        Self {
            is_taken: sizes.iter().map(|_| AtomicBool::new(false)).collect(),
            next: AtomicUsize::new(0),
            longest_first,
        }
    }

    /// The jobs that fall to one thread. A job may wait for its turn to print, so one thread,
    /// which is no helper, must keep to the order.
    pub fn share(&self, helper: Option<usize>) -> impl Iterator<Item = usize> {
        let in_order = std::iter::repeat_with(|| self.next.fetch_add(1, Ordering::Relaxed));
        (helper.and_then(|nth| self.longest_first.get(nth).copied()).into_iter())
            .chain(in_order.take_while(|&index| index < self.is_taken.len()))
            .filter(|&index| !self.is_taken[index].swap(true, Ordering::Relaxed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn helpers_begin_with_the_longest_and_every_job_is_taken_once() {
        let queue = Queue::new(&[Some(1), None, Some(7), Some(2), Some(9)]);
        let (mut main, mut first, mut second) = (queue.share(None), queue.share(Some(0)), queue.share(Some(1)));
        assert_eq!([first.next(), second.next(), main.next(), first.next()], [4, 2, 0, 1].map(Some));
        assert_eq!([main.next(), main.next(), first.next(), second.next()], [Some(3), None, None, None]);
    }
}
