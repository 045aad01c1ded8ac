//! A parallel map that is compiled once. Each of rayon's own iterators brings a copy of its scheduler,
//! and those copies would be a third of this crate's code.

use rayon::prelude::*;

/// Items are handed to threads in at most this many pieces.
const PIECES: usize = 256;

/// What `work` makes of each item, in order. It runs in the pool that it is called from.
pub(crate) fn in_parallel<T: Send, U: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> U + Sync,
) -> impl Iterator<Item = U> {
    let mut slots = Vec::from_iter(items.into_iter().map(|item| (Some(item), None)));
    let (size, work) = (slots.len().div_ceil(PIECES).max(1), &work);
    run(Vec::from_iter(slots.chunks_mut(size).map(|piece| -> Task<'_> {
        Box::new(move || piece.iter_mut().for_each(|slot| slot.1 = slot.0.take().map(work)))
    })));
    slots.into_iter().map(|slot| slot.1.expect("every task has run"))
}

type Task<'a> = Box<dyn FnOnce() + Send + 'a>;

fn run(tasks: Vec<Task<'_>>) {
    tasks.into_par_iter().with_max_len(1).for_each(|task| task());
}
