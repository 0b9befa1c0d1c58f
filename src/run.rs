//! Where a long call runs, and how its caller watches and stops it.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rayon::ThreadPool;

use crate::{Error, Result, SimdLevel};

/// The threads, progress callback and cancel flag of a long call. None of those changes its
/// result.
///
/// The default runs on rayon's current pool with the processor's best instruction set.
///
/// ```
/// use std::sync::atomic::AtomicBool;
///
/// let pool = hmmknock::rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
/// let cancel = AtomicBool::new(false);
/// let report = |done: usize, total: usize| eprintln!("{done} of {total}");
/// let run = hmmknock::Run::default().pool(&pool).cancel(&cancel).progress(&report);
/// ```
#[derive(Clone, Copy, Default)]
pub struct Run<'a> {
    pool: Option<&'a ThreadPool>,
    progress: Option<&'a (dyn Fn(usize, usize) + Sync)>,
    cancel: Option<&'a AtomicBool>,
    pub(crate) level: SimdLevel,
}

impl<'a> Run<'a> {
    /// Runs on the caller's pool.
    #[must_use]
    pub fn pool(mut self, pool: &'a ThreadPool) -> Self {
        self.pool = Some(pool);
        self
    }

    /// Calls `progress(done, total)`, from any worker thread, as units of work finish.
    #[must_use]
    pub fn progress(mut self, progress: &'a (dyn Fn(usize, usize) + Sync)) -> Self {
        self.progress = Some(progress);
        self
    }

    /// Ends the call with [`Error::Cancelled`] soon after the flag is set.
    #[must_use]
    pub fn cancel(mut self, flag: &'a AtomicBool) -> Self {
        self.cancel = Some(flag);
        self
    }

    /// Uses no instruction set above `level`. Rounding, and so a seeded result, can differ between
    /// instruction sets.
    #[must_use]
    pub fn simd(mut self, level: SimdLevel) -> Self {
        self.level = level;
        self
    }

    /// Runs `work` so that its parallel iterators use this run's pool.
    pub(crate) fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// Fails once the caller has cancelled.
    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        match self.cancel {
            Some(flag) if flag.load(Ordering::Relaxed) => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// A counter of `total` units of work that reports to the progress callback.
    pub(crate) fn meter(&self, total: usize) -> Meter<'a> {
        Meter { progress: self.progress, done: AtomicUsize::new(0), total }
    }
}

/// Counts finished work across threads.
pub(crate) struct Meter<'a> {
    progress: Option<&'a (dyn Fn(usize, usize) + Sync)>,
    done: AtomicUsize,
    total: usize,
}

impl Meter<'_> {
    pub(crate) fn advance(&self, units: usize) {
        if let Some(progress) = self.progress {
            progress(self.done.fetch_add(units, Ordering::Relaxed) + units, self.total);
        }
    }
}
