//! Runs the optional work of optimisations, such as building an index, so that it cannot change the result.

use super::evaluator::Evaluator;
use crate::xpath::error::{ErrorKind, Result};
use crate::xpath::program::ExprId;

/// The outcome of speculative work.
pub(super) enum Speculation<T> {
    Done(T),
    /// The work needs a file that has not been loaded, and may succeed later.
    Deferred,
    /// The work raised an error or exceeded a limit.
    Failed,
}

impl Evaluator<'_> {
    /// Runs work that unoptimised evaluation might never do, and that must therefore have no visible effect.
    ///
    /// The work loads no new file, gets only a part of the remaining steps, and cannot end the evaluation. This
    /// function returns an error only inside another speculation, which the error then ends.
    ///
    /// The work is for `expr`, and covers `item_count` items.
    pub(super) fn speculate<T>(
        &mut self,
        expr: ExprId,
        item_count: usize,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Speculation<T>> {
        if self.runtime.is_speculating {
            return match work(self) {
                Ok(value) => Ok(Speculation::Done(value)),
                Err(error) if error.is_dynamic() => Ok(Speculation::Failed),
                Err(error) => Err(error),
            };
        }
        let step_limit = self.runtime.budget.lower_step_limit(item_count);
        self.runtime.is_speculating = true;
        let result = work(self);
        self.runtime.is_speculating = false;
        self.runtime.budget.limits.rule_steps = step_limit;
        let error = match result {
            Ok(value) => return Ok(Speculation::Done(value)),
            Err(error) => error,
        };
        match &error.0.kind {
            ErrorKind::Deferred => Ok(Speculation::Deferred),
            ErrorKind::Limit(message) => {
                let is_new = self.caches.joins.too_costly.insert(expr);
                if is_new {
                    log::debug!("{}: an XPath expression gets no index or cache: {message}", self.file_name());
                }
                Ok(Speculation::Failed)
            }
            ErrorKind::Dynamic(..) | ErrorKind::AccessDenied(_) => Ok(Speculation::Failed),
        }
    }
}
