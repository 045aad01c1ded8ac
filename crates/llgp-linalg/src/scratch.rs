use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};

use num_complex::Complex64;

/// Working memory for products, owned by the caller and shared by its threads.
///
/// Operators borrow buffers and hand them back, so once a `Scratch` has served a product,
/// repeating that product allocates nothing.
#[derive(Debug, Default)]
pub struct Scratch {
    idle: Mutex<Vec<Vec<f64>>>,
}

impl Scratch {
    /// An empty pool, which grows as needed.
    pub fn new() -> Self {
        Self::default()
    }

    /// Borrows `len` values, whose contents are arbitrary.
    pub fn buffer(&self, len: usize) -> Buffer<'_> {
        let reused = {
            let mut idle = self.idle();
            // The tightest fit; one many times too large is better kept for its own job.
            let fitting = (0..idle.len()).filter(|&i| (len..=4 * len).contains(&idle[i].len()));
            fitting.min_by_key(|&i| idle[i].len()).map(|i| idle.swap_remove(i))
        };
        Buffer { values: reused.unwrap_or_else(|| vec![0.0; len]), len, home: self }
    }

    /// Borrows `len` zeros.
    pub fn zeros(&self, len: usize) -> Buffer<'_> {
        let mut buffer = self.buffer(len);
        buffer.fill(0.0);
        buffer
    }

    /// Overwrites every idle buffer, so that a test can show that nothing reads stale memory.
    #[doc(hidden)]
    pub fn fill(&self, value: f64) {
        self.idle().iter_mut().for_each(|buffer| buffer.fill(value));
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Vec<f64>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A slice on loan from a [`Scratch`], returned when dropped.
#[derive(Debug)]
pub struct Buffer<'a> {
    values: Vec<f64>,
    len: usize,
    home: &'a Scratch,
}

impl Buffer<'_> {
    /// The buffer as half as many complex numbers.
    pub fn complex(&mut self) -> &mut [Complex64] {
        bytemuck::cast_slice_mut(&mut self.values[..self.len & !1])
    }
}

impl Deref for Buffer<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values[..self.len]
    }
}

impl DerefMut for Buffer<'_> {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values[..self.len]
    }
}

impl Drop for Buffer<'_> {
    fn drop(&mut self) {
        self.home.idle().push(std::mem::take(&mut self.values));
    }
}
