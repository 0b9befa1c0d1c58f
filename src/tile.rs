//! A tile: the sixteen samples that a kernel handles at once, and the threads that share them out.

use std::any::Any;
use std::sync::Mutex;

use rayon::prelude::*;

use crate::memory::filled;
use crate::simd::{Isa, LANES, Reals};
use crate::{Result, Run};

/// One site of a tile's observations: symbols, or the bits of `f32` values.
pub(crate) type Cells = [u32; LANES];
/// One site of a tile's hidden paths.
pub(crate) type States = [u16; LANES];
/// A missing observation. It reads as -1 in any signed type and as NaN in `f32`.
pub(crate) const MISSING: u32 = u32::MAX;

/// Which samples a kernel is working on, and where it runs.
#[derive(Clone, Copy)]
pub(crate) struct Tile<'a> {
    /// The index of lane 0 in the whole study. It keys the random streams.
    pub(crate) first_row: usize,
    /// The lanes that hold samples. The others repeat the last one.
    pub(crate) len: usize,
    pub(crate) run: Run<'a>,
}

impl Tile<'_> {
    /// 1 in the lanes that hold samples and 0 in the others.
    #[inline(always)]
    pub(crate) fn presence<S: Isa>(self, simd: S) -> Reals<S> {
        Reals::new(simd, std::array::from_fn(|lane| f32::from(lane < self.len)))
    }

    /// For each sample among `lanes`, its lane and a tile that holds it alone.
    pub(crate) fn each(self, lanes: u16) -> impl Iterator<Item = (usize, Self)> {
        let chosen = (0..self.len).filter(move |lane| lanes >> lane & 1 == 1);
        chosen.map(move |lane| (lane, Self { first_row: self.first_row + lane, len: 1, ..self }))
    }
}

/// One lane of `sites`, repeated in every lane.
pub(crate) fn spread<T: Copy>(sites: &[[T; LANES]], lane: usize) -> Vec<[T; LANES]> {
    sites.iter().map(|site| [site[lane]; LANES]).collect()
}

/// Runs `redo` on a buffer as long as `paths`, and puts its lane 0 into `lane` of `paths`.
pub(crate) fn replace_lane(
    paths: &mut [States],
    lane: usize,
    redo: impl FnOnce(&mut [States]) -> Result<u16>,
) -> Result<()> {
    let mut alone = filled("the hidden paths", &[paths.len()], [0; LANES])?;
    redo(&mut alone)?;
    for (site, alone) in paths.iter_mut().zip(alone) {
        site[lane] = alone[0];
    }
    Ok(())
}

/// A kernel's working memory, kept from tile to tile because fresh pages are slow to touch.
#[derive(Default)]
pub(crate) struct Scratch(Option<Box<dyn Any + Send>>);

impl Scratch {
    /// `len` values, which hold `fill` or whatever the last borrower left.
    pub(crate) fn lend<T: Copy + Send + 'static>(
        &mut self,
        len: usize,
        fill: T,
    ) -> Result<&mut [T]> {
        let held = self.0.as_ref().and_then(|held| held.downcast_ref::<Vec<T>>());
        if held.is_none_or(|held| held.len() < len) {
            self.0 = None;
            self.0 = Some(Box::new(filled("one thread's working memory", &[len], fill)?));
        }
        let held = self.0.as_mut().and_then(|held| held.downcast_mut::<Vec<T>>());
        Ok(held.map_or(&mut [], |held| &mut held[..len]))
    }
}

/// One workspace for each thread that `n_jobs` can keep busy.
pub(crate) fn workspaces<W: Default>(run: Run<'_>, n_jobs: usize) -> Vec<W> {
    let threads = run.install(rayon::current_num_threads);
    (0..threads.min(n_jobs)).map(|_| W::default()).collect()
}

/// Hands `jobs` out in order, one thread to a workspace. The earliest job's error is returned.
pub(crate) fn share_out<J: Send, W: Send>(
    run: Run<'_>,
    workspaces: &mut [W],
    jobs: impl Iterator<Item = J> + Send,
    work: impl Fn(&mut W, J) -> Result<()> + Sync,
) -> Result<()> {
    let queue = Mutex::new(Some(jobs.enumerate()));
    let next = || queue.lock().ok()?.as_mut()?.next();
    let serve = |workspace: &mut W| {
        while let Some((index, job)) = next() {
            if let Err(error) = run.check().and_then(|()| work(workspace, job)) {
                drop(queue.lock().map(|mut queue| queue.take()));
                return Some((index, error));
            }
        }
        None
    };
    let failures = workspaces.par_iter_mut().with_max_len(1).filter_map(serve);
    let first = run.install(|| failures.min_by_key(|(index, _)| *index));
    first.map_or(Ok(()), |(_, error)| Err(error))
}
