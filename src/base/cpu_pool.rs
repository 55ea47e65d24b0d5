//! A bounded thread pool for expensive work that anonymous visitors can trigger, such as password
//! hashing.
//!
//! The threads run at a lower priority than those that serve pages, so that people who are signed
//! in get through during a flood. When the queue is full, further work is refused at once.

use std::{
    mem::MaybeUninit,
    num::NonZero,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Mutex, mpsc},
    thread,
    time::Duration,
};

use argon2::Block;
use rustix::mm::{Advice, madvise};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use super::{
    failure::{Failure, Result},
    sync::{lock, return_free_memory},
};

const MAX_THREADS: usize = 8;
const WAITING_PER_THREAD: usize = 32;
const LOWER_PRIORITY: i32 = 5;

/// A thread frees its scratch memory after being idle for this long.
const SCRATCH_IDLE_TIMEOUT: Duration = Duration::from_secs(2);

type Job = Box<dyn FnOnce(&mut Scratch) + Send>;

pub struct CpuPool {
    queue: Semaphore,
    running: Arc<Semaphore>,
    threads: Arc<Mutex<Vec<mpsc::Sender<Job>>>>,
}

/// A permit reserves a thread of the pool for one job.
pub struct Permit<'a> {
    pool: &'a CpuPool,
    permit: OwnedSemaphorePermit,
}

impl CpuPool {
    pub fn new() -> std::io::Result<Self> {
        let count = thread::available_parallelism()
            .map_or(1, NonZero::get)
            .min(MAX_THREADS);
        let start = |_| {
            let (sender, jobs) = mpsc::channel();
            thread::Builder::new()
                .name("heavy".into())
                .spawn(move || run_worker(&jobs))
                .map(|_| sender)
        };
        Ok(Self {
            queue: Semaphore::new(count * WAITING_PER_THREAD),
            running: Arc::new(Semaphore::new(count)),
            threads: Arc::new(Mutex::new((0..count).map(start).collect::<Result<_, _>>()?)),
        })
    }

    /// Waits for a free thread. Fails at once if the queue is full.
    pub async fn acquire(&self) -> Result<Permit<'_>> {
        let _queue_slot = self
            .queue
            .try_acquire()
            .map_err(|_| Failure::Unavailable("too much costly work is waiting".into()))?;
        let permit = self
            .running
            .clone()
            .acquire_owned()
            .await
            .map_err(Failure::internal)?;
        Ok(Permit { pool: self, permit })
    }
}

impl Permit<'_> {
    pub async fn run<T: Send + 'static>(
        self,
        job: impl FnOnce(&mut Scratch) -> T + Send + 'static,
    ) -> Result<T> {
        let lost = || Failure::Internal(anyhow::anyhow!("a costly job was lost"));
        let Self { pool, permit } = self;
        // Take the most recently used thread, whose scratch memory is still allocated.
        let thread = lock(&pool.threads).pop().ok_or_else(lost)?;
        let (threads, same_thread) = (pool.threads.clone(), thread.clone());
        let (send_result, result) = oneshot::channel();
        // The job holds the permit, so it counts until it is done even if its caller has left.
        let job = move |scratch: &mut Scratch| {
            let outcome = catch_unwind(AssertUnwindSafe(|| job(scratch)));
            lock(&threads).push(same_thread);
            let _ = send_result.send(outcome.ok());
            drop(permit);
        };
        thread.send(Box::new(job)).map_err(|_| lost())?;
        result.await.ok().flatten().ok_or_else(lost)
    }
}

fn run_worker(jobs: &mpsc::Receiver<Job>) {
    // On Linux this affects the calling thread alone.
    let _ = rustix::process::nice(LOWER_PRIORITY);
    while let Ok(first) = jobs.recv() {
        let mut scratch = Scratch::default();
        first(&mut scratch);
        while let Ok(job) = jobs.recv_timeout(SCRATCH_IDLE_TIMEOUT) {
            job(&mut scratch);
        }
        drop(scratch);
        // Drawing captchas leaves some 20 MB free in each thread's heap.
        return_free_memory();
    }
}

/// A thread's working memory for Argon2. It is reused between jobs, because fresh pages cost a
/// tenth of the time of a hash.
#[derive(Default)]
pub struct Scratch(Vec<Block>);

impl Scratch {
    /// Above this size the allocator maps memory directly, and so really returns it when freed.
    const RESERVED_BLOCKS: usize = 33 * 1024;

    pub fn blocks(&mut self, count: usize) -> &mut [Block] {
        if self.0.len() < count {
            self.0
                .reserve(count.max(Self::RESERVED_BLOCKS) - self.0.len());
            prefer_huge_pages(self.0.spare_capacity_mut());
            self.0.resize(count, Block::new());
        }
        &mut self.0[..count]
    }
}

/// Asks the kernel for huge pages. Argon2 reads its memory at random, so with small pages a tenth
/// of its time goes to address translation.
#[expect(unsafe_code, reason = "std cannot ask for this")]
fn prefer_huge_pages(memory: &mut [MaybeUninit<Block>]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = memory.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    if let Some(length) = size_of_val(memory).checked_sub(skipped) {
        // SAFETY: the range starts inside `memory`, and this advice changes no content.
        let _ = unsafe { madvise(start.add(skipped).cast(), length, Advice::LinuxHugepage) };
    }
}
