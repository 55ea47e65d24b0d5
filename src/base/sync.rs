//! Sharing values and work between threads.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::failure::{Failure, Result};

/// Locks a mutex, ignoring poisoning: our locks guard plain data that is valid after every step.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A shared value that is replaced as a whole. Readers keep the snapshot that they took.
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

/// Runs blocking work on another thread, so that it holds up no thread that serves pages.
pub async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(Failure::internal)?
}

/// Runs work as [`run_blocking`] does, and then returns freed memory to the system. Use it for
/// parsing or signing large metadata.
pub async fn run_blocking_and_trim<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    run_blocking(|| {
        let result = work();
        return_free_memory();
        result
    })
    .await
}

/// Returns free heap memory to the system. glibc would otherwise keep what many small allocations
/// took, which for libxml2 is ten times the size of the metadata.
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
