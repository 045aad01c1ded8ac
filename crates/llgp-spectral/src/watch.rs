use std::fmt;
use std::ops::ControlFlow;

use crate::Error;

/// Whom to tell how far some work has come, as a share from 0 to 1. If the callback breaks, the
/// work ends with [`Error::Cancelled`]. The default tells nobody.
#[derive(Clone, Copy)]
pub struct Watch<'a> {
    callback: &'a (dyn Fn(f64) -> ControlFlow<()> + Sync),
    start: f64,
    length: f64,
}

impl<'a> Watch<'a> {
    /// Calls `callback`, from any thread, at least once in each iteration.
    pub fn new(callback: &'a (dyn Fn(f64) -> ControlFlow<()> + Sync)) -> Self {
        Self { callback, start: 0.0, length: 1.0 }
    }

    /// The watch on a stage that takes up these shares of the work.
    #[must_use]
    pub fn stage(self, from: f64, to: f64) -> Self {
        Self { start: self.start + from * self.length, length: (to - from) * self.length, ..self }
    }

    /// The watch on one of `count` equal stages.
    pub(crate) fn nth(self, at: usize, count: usize) -> Self {
        self.stage(at as f64 / count as f64, (at + 1) as f64 / count as f64)
    }

    pub(crate) fn report(self, share: f64) -> Result<(), Error> {
        match (self.callback)(self.start + share.clamp(0.0, 1.0) * self.length) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Cancelled),
        }
    }
}

impl Default for Watch<'_> {
    fn default() -> Self {
        Self::new(&|_| ControlFlow::Continue(()))
    }
}

impl fmt::Debug for Watch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut watch = f.debug_struct("Watch");
        watch.field("start", &self.start).field("length", &self.length).finish_non_exhaustive()
    }
}
