//! Sharing values and work between threads.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::failure::{Failure, Result};

/// Our locks guard plain data that is whole after every step, so poisoning means nothing.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A value that is replaced as a whole while readers keep the one they took.
#[derive(Default)]
pub struct Current<T>(Mutex<Arc<T>>);

impl<T> Current<T> {
    pub fn new(value: T) -> Self {
        Self(Mutex::new(Arc::new(value)))
    }

    pub fn get(&self) -> Arc<T> {
        lock(&self.0).clone()
    }

    pub fn set(&self, value: T) {
        let old = std::mem::replace(&mut *lock(&self.0), Arc::new(value));
        // Freeing a large value takes time, so it happens outside the lock.
        drop(old);
    }
}

/// For work that blocks, which must not hold up a thread that serves pages.
pub async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(Failure::internal)?
}

/// The same for parsing or signing much metadata, whose memory goes back to the system afterwards.
pub async fn in_bulk<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    off_thread(|| {
        let result = work();
        return_free_memory();
        result
    })
    .await
}

/// glibc would keep what many small allocations took: for libxml2, ten times the size of the metadata.
#[cfg_attr(
    target_env = "gnu",
    expect(unsafe_code, reason = "std cannot ask for this")
)]
pub fn return_free_memory() {
    #[cfg(target_env = "gnu")]
    {
        unsafe extern "C" {
            fn malloc_trim(keep: usize) -> std::ffi::c_int;
        }
        // SAFETY: it takes the allocator's own locks, and touches only memory that is free.
        unsafe { malloc_trim(0) };
    }
}
