//! Sharing values between threads.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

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
