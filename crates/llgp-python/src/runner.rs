//! Long work, without the GIL and open to Ctrl-C.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use llgp::{Progress, Runtime};
use pyo3::prelude::*;

use crate::failure::{Failure, Result};

/// How often signals are checked and progress is reported.
const TICK: Duration = Duration::from_millis(100);

/// The threads to work with, where zero is one per core, and what to call with news of progress.
#[derive(FromPyObject)]
pub struct Runner<'py> {
    threads: usize,
    report: Option<Bound<'py, PyAny>>,
}

impl Runner<'_> {
    /// Does `work` on a thread of its own, while this one looks out for signals.
    ///
    /// An exception, from a signal's handler or from `report`, is raised without waiting for the
    /// work, which may be deep in a factorisation. The work owns its data and never touches Python,
    /// so it can be left to stop when it next reports and finds nobody watching.
    pub fn run<T, E>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Runtime) -> Result<T, E> + Send + 'static,
    ) -> Result<T>
    where
        T: Send + 'static,
        E: Into<Failure> + Send + 'static,
    {
        let status = Arc::new(Status::default());
        let watched = Arc::downgrade(&status);
        let runtime = Runtime::default().threads(self.threads).progress(move |progress| {
            let Some(status) = watched.upgrade() else { return ControlFlow::Break(()) };
            status.record(progress);
            ControlFlow::Continue(())
        });
        let (sender, mut receiver) = mpsc::channel();
        let worker = std::thread::Builder::new()
            .spawn(move || drop(sender.send(work(runtime))))
            .map_err(PyErr::from)?;
        loop {
            // A receiver can be lent to another thread, as `detach` demands, but not shared.
            let lent = &mut receiver;
            let outcome = py.detach(move || lent.recv_timeout(TICK));
            py.check_signals()?;
            if let (Some(report), Some(text)) = (&self.report, status.describe()) {
                report.call1((text,))?;
            }
            match outcome {
                Ok(result) => return result.map_err(E::into),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    std::panic::resume_unwind(worker.join().expect_err("it sent no result"))
                }
            }
        }
    }
}

/// The latest news of the work, and the number of kernels that it has compared.
#[derive(Default)]
struct Status(Mutex<(Option<Progress>, usize)>);

impl Status {
    fn record(&self, progress: Progress) {
        let Ok(mut status) = self.0.lock() else { return };
        match progress {
            Progress::Choosing { candidates, .. } => status.1 = candidates,
            Progress::Fitting { .. }
            | Progress::Learning { .. }
            | Progress::Expecting { .. }
            | Progress::Predicting { .. } => status.0 = Some(progress),
            _ => {}
        }
    }

    fn describe(&self) -> Option<String> {
        match *self.0.lock().ok()? {
            (Some(Progress::Fitting { steps, .. }), 0) => Some(format!("fitting: step {steps}")),
            (Some(Progress::Fitting { steps, .. }), kernels) => {
                Some(format!("fitting: step {steps}, {kernels} kernels compared"))
            }
            (Some(Progress::Expecting { seconds, .. }), _) => {
                Some(format!("choosing a kernel, in about {seconds} s"))
            }
            (Some(Progress::Learning { thousandths, .. }), _) => {
                Some(format!("learning: {}%", thousandths / 10))
            }
            (Some(Progress::Predicting { done, total, .. }), _) => {
                Some(format!("predicting: {}%", 100 * done / total.max(1)))
            }
            _ => None,
        }
    }
}
