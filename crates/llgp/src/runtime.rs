use std::fmt;
use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, Result};

/// How far some long work has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// A solve is about to iterate. This comes often, as a chance to cancel.
    Solving,
    /// The optimiser has taken a step.
    #[non_exhaustive]
    Fitting {
        /// The steps so far.
        steps: usize,
        /// How near it is to its maximum, in thousandths of the way, if its gains go on falling as they have.
        thousandths: usize,
    },
    /// A choice among forms is about to start.
    #[non_exhaustive]
    Expecting {
        /// Roughly how long it will take on two cores.
        seconds: u64,
    },
    /// More of a bank has been learned, or conditioned on its table.
    #[non_exhaustive]
    Learning {
        /// How much of that work is done, in thousandths.
        thousandths: usize,
    },
    /// More forms have been compared, on the way to choosing one.
    #[non_exhaustive]
    Choosing {
        /// The candidates so far.
        candidates: usize,
    },
    /// More predictions are ready.
    #[non_exhaustive]
    Predicting {
        /// How many are ready.
        done: usize,
        /// How many were asked for.
        total: usize,
    },
}

impl Progress {
    pub(crate) fn learning(share: f64) -> Self {
        Self::Learning { thousandths: (1000.0 * share) as usize }
    }
}

type Callback = dyn Fn(Progress) -> ControlFlow<()> + Send + Sync;

/// Where long work runs, and who watches it.
///
/// Work never runs in rayon's global pool, which does not survive a fork. By default each call
/// starts a pool of its own, with a thread per core.
#[derive(Clone, Default)]
#[must_use]
pub struct Runtime {
    threads: usize,
    pool: Option<Arc<ThreadPool>>,
    progress: Option<Arc<Callback>>,
}

impl Runtime {
    /// Uses this many threads; zero means one per core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, pool: None, ..self }
    }

    /// Uses the caller's pool.
    pub fn pool(self, pool: Arc<ThreadPool>) -> Self {
        Self { pool: Some(pool), ..self }
    }

    /// Calls `callback`, from any thread, as work goes on. If it breaks, the work ends with
    /// [`Error::Cancelled`].
    pub fn progress(
        self,
        callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { progress: Some(Arc::new(callback)), ..self }
    }

    /// The same threads, with nobody to tell.
    pub(crate) fn unwatched(&self) -> Self {
        Self { progress: None, ..self.clone() }
    }

    /// The same for the part of a bank's learning that lies between these shares of it. Predictions
    /// that it makes on the way are not the caller's.
    pub(crate) fn between(&self, from: f64, to: f64) -> Self {
        let whole = self.clone();
        self.clone().progress(move |progress| {
            let progress = match progress {
                Progress::Learning { thousandths } => {
                    Progress::learning(from + (to - from) * thousandths as f64 / 1000.0)
                }
                Progress::Predicting { .. } => Progress::Solving,
                other => other,
            };
            whole.report(progress).map_or(ControlFlow::Break(()), ControlFlow::Continue)
        })
    }

    pub(crate) fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        match &self.pool {
            Some(pool) => pool.install(work),
            None => {
                let pool = ThreadPoolBuilder::new().num_threads(self.threads).build();
                pool.map_err(|error| Error::Threads(error.to_string()))?.install(work)
            }
        }
    }

    pub(crate) fn report(&self, progress: Progress) -> Result<()> {
        let cancelled =
            self.progress.as_ref().is_some_and(|callback| callback(progress).is_break());
        if cancelled { Err(Error::Cancelled) } else { Ok(()) }
    }
}

impl fmt::Debug for Runtime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut runtime = f.debug_struct("Runtime");
        runtime.field("threads", &self.threads).field("pool", &self.pool).finish_non_exhaustive()
    }
}

/// Callers who arrive together each build the value, since waiting inside a pool could deadlock.
pub(crate) fn cached<T>(cell: &OnceLock<T>, build: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => build().map(|value| cell.get_or_init(|| value)),
    }
}
