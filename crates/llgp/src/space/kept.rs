use std::sync::{Arc, Mutex, PoisonError};

use crate::Result;

/// A search is redone once the metric has stretched this much more along one axis than another.
const STRETCH: f64 = 2.0;

/// The results of searches among one set of rows, by their size, each with the metric that it was
/// made in. Clones share them.
#[derive(Clone)]
pub(crate) struct Kept<T>(Arc<Mutex<Vec<Search<T>>>>);

type Search<T> = (usize, Vec<f64>, T);

impl<T> Default for Kept<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T: Clone> Kept<T> {
    /// The lock is not held during a `search`, since waiting inside a pool could deadlock.
    pub fn get_or(
        &self,
        size: usize,
        metric: &[f64],
        search: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let all = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let serves = |(of, then, _): &&Search<T>| {
            let stretches = metric.iter().zip(then).map(|(now, then)| now / then);
            *of == size
                && stretches.clone().fold(0.0, f64::max)
                    < STRETCH * stretches.fold(f64::MAX, f64::min)
        };
        let kept = all().iter().find(serves).map(|kept| kept.2.clone());
        kept.map_or_else(
            || {
                let (found, mut all) = (search()?, all());
                all.retain(|kept| kept.0 != size);
                all.push((size, metric.to_vec(), found.clone()));
                Ok(found)
            },
            Ok,
        )
    }
}
