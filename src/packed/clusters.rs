//! Single-linkage clusters: the connected parts of the graph of strongly correlated sites.

use std::ops::Range;

use rayon::prelude::*;

use super::PackedView;
use super::correlation::Planes;
use crate::error::ensure;
use crate::simd::{Isa, Kernel};
use crate::{Result, Run};

/// A run of sites and the index of its first on the chromosome.
pub(crate) type Block<'a> = (PackedView<'a>, usize);

/// The bytes of packed sites that stay in cache while the other block streams past.
const TILE_BYTES: usize = 1 << 18;
/// A correlation exactly at the limit does not exceed it, however it was rounded.
const ROUNDING: f64 = 1e-9;

/// Disjoint sets, in which each site points to an earlier site of its set, or to itself.
fn root(parents: &mut [usize], mut site: usize) -> usize {
    while parents[site] != site {
        parents[site] = parents[parents[site]];
        site = parents[site];
    }
    site
}

/// Joins the sets of `a` and `b`, and tells whether they were apart.
fn join(parents: &mut [usize], a: usize, b: usize) -> bool {
    let (a, b) = (root(parents, a), root(parents, b));
    parents[a.max(b)] = a.min(b);
    a != b
}

/// Joins the clusters of each site of `left` and each later site of `right`, up to `window` sites
/// on, whose correlation is above `limit` in size. A cluster's label is its first site.
pub(crate) fn link(
    labels: &mut [usize],
    (left, left_start): Block<'_>,
    (right, right_start): Block<'_>,
    window: usize,
    limit: f64,
    run: Run<'_>,
) -> Result<()> {
    let fits = |start: usize, x: PackedView<'_>| start.saturating_add(x.n_sites()) <= labels.len();
    ensure!(fits(left_start, left) && fits(right_start, right), "labels", "must cover both blocks");
    ensure!(labels.iter().zip(0..).all(|(&label, site)| label <= site), "labels", "must be sites");
    ensure!(left.n_samples() == right.n_samples(), "right", "must have the samples of left");
    let planes = Planes::new(right)?;
    let step = (TILE_BYTES / left.n_samples().div_ceil(4).max(1)).clamp(1, 256);
    let links: Vec<_> = run.install(|| {
        let firsts = (0..left.n_sites()).into_par_iter().step_by(step).with_max_len(1);
        let tiles = firsts.map(|first| {
            run.level.dispatch(Tile {
                left: (left.run_of(first..left.n_sites().min(first + step)), left_start + first),
                right: (&planes, right_start..right_start + right.n_sites()),
                window,
                limit: limit + ROUNDING,
                run,
            })
        });
        tiles.collect::<Result<_>>()
    })?;
    for [a, b] in links.into_iter().flatten() {
        join(labels, a, b);
    }
    for site in 0..labels.len() {
        labels[site] = root(labels, site);
    }
    Ok(())
}

struct Tile<'a> {
    left: Block<'a>,
    right: (&'a Planes, Range<usize>),
    window: usize,
    limit: f64,
    run: Run<'a>,
}

impl Kernel for Tile<'_> {
    /// Enough links to span the tile's clusters: all of them could be too many to hold.
    type Output = Result<Vec<[usize; 2]>>;

    #[inline(always)]
    fn run<S: Isa>(self, _: S) -> Self::Output {
        let ((left, start), (right, sites)) = (self.left, self.right);
        let (planes, end) = (Planes::new(left)?, start + left.n_sites());
        let mut parents: Vec<usize> = (0..=left.n_sites()).collect();
        let (spare, mut links) = (left.n_sites(), Vec::new());
        for b in sites.start.max(start + 1)..sites.end.min(end.saturating_add(self.window)) {
            self.run.check()?;
            let site = right.site(b - sites.start);
            // The last set stands for `b`. It is never a parent, so it can be used again.
            parents[spare] = spare;
            for a in start.max(b.saturating_sub(self.window))..end.min(b) {
                if planes.site(a - start).exceeds(site, self.limit)
                    && join(&mut parents, a - start, spare)
                {
                    links.push([a, b]);
                }
            }
        }
        Ok(links)
    }
}
