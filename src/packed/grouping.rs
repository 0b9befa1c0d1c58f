//! Groups of neighbouring sites in linkage disequilibrium.
//!
//! Ward's clustering with r² as the kernel, merging neighbours only. If S(A) is the sum of r² over
//! all ordered pairs of sites in A, merging A and B costs
//!
//! ```text
//! S(A) / |A| + S(B) / |B| - S(A ∪ B) / |A ∪ B| + SIZE_COST |A| |B|
//! ```
//!
//! and the cheapest merge goes first. Sites more than `BAND` apart count as unlinked, so the time
//! is O(p BAND n) for the band and O(p (BAND + log p)) for the tree.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use rayon::prelude::*;

use super::PackedView;
use super::correlation::Planes;
use crate::error::ensure;
use crate::memory::filled;
use crate::simd::{Isa, Kernel};
use crate::{Groups, Result, Run};

const BAND: usize = 256;
/// More samples than this would cost time and hardly sharpen r².
const MAX_SAMPLES: usize = 8192;
/// Ward's cost alone is about 1 for any two runs of unlinked sites, however long, so they would
/// snowball into giant groups. This term is Ward's cost for distance along the chromosome.
const SIZE_COST: f64 = 1e-3;
const TILE: usize = 512;

/// Divides one chromosome into contiguous groups of linked sites, of `mean_size` sites on average.
///
/// There are `round(p / mean_size)` groups, and at least one. They come from Ward's clustering on
/// r², merging neighbours only; every size is a cut of the same tree, so smaller groups nest within
/// larger ones. r² is taken up to 256 sites apart, on at most 8,192 evenly spaced samples, with
/// missing calls set to their site's mean.
///
/// ```
/// use hmmknock::{PackedMatrix, Run, ld_groups};
///
/// let genotypes = hmmknock::ndarray::array![[0, 0, 0, 2], [1, 1, 1, 0], [2, 2, 2, 2], [0, 0, 1, 1]];
/// let x = PackedMatrix::from_array(genotypes.view())?;
/// assert_eq!(ld_groups(x.view(), 2.0, Run::default())?.labels(), [0, 0, 0, 1]);
/// # Ok::<(), hmmknock::Error>(())
/// ```
pub fn ld_groups(x: PackedView<'_>, mean_size: f64, run: Run<'_>) -> Result<Groups> {
    Groups::from_labels(&nested_groups(x, &[mean_size], run)?.concat())
}

/// Each site's group at each of the sizes.
pub(crate) fn nested_groups(
    x: PackedView<'_>,
    mean_sizes: &[f64],
    run: Run<'_>,
) -> Result<Vec<Vec<i64>>> {
    let p = x.n_sites();
    let mut n_merges = Vec::new();
    for &size in mean_sizes {
        ensure!(size >= 1.0, "mean_size", "must be at least 1, not {size}");
        n_merges.push(p.saturating_sub(((p as f64 / size).round_ties_even() as usize).max(1)));
    }
    let order = match n_merges.iter().max() {
        None | Some(0) => Vec::new(),
        Some(&most) => merge_order(&Band::new(x, run)?, most, run)?,
    };
    let cut = |&n_merges: &usize| {
        let mut labels = filled("the groups", &[p], 1)?;
        order[..n_merges].iter().for_each(|&site| labels[site] = 0);
        let mut label = -1;
        for starts_group in &mut labels {
            label += *starts_group;
            *starts_group = label;
        }
        Ok(labels)
    };
    n_merges.iter().map(cut).collect()
}

/// The samples, out of `n`, on which r² is taken.
pub(crate) fn ld_samples(n: usize) -> Vec<usize> {
    let kept = n.min(MAX_SAMPLES);
    (0..kept).map(|index| (index as u128 * n as u128 / kept as u128) as usize).collect()
}

/// For each site, the running sums of its r² with itself and with the `BAND` sites after it.
struct Band(Vec<[f32; BAND + 1]>);

impl Band {
    fn new(x: PackedView<'_>, run: Run<'_>) -> Result<Self> {
        let (p, samples) = (x.n_sites(), ld_samples(x.n_samples()));
        let mut sums = filled("the band of r²", &[p], [0.0; BAND + 1])?;
        let meter = run.meter(p);
        run.install(|| {
            sums.par_chunks_mut(TILE).enumerate().try_for_each(|(tile, sums)| {
                let (sites, done) =
                    (x.run_of(tile * TILE..p.min((tile + 1) * TILE + BAND)), sums.len());
                if samples.len() == x.n_samples() {
                    run.level.dispatch(BandTile(sites, sums))?;
                } else {
                    run.level
                        .dispatch(BandTile(sites.take_samples(&samples, run)?.view(), sums))?;
                }
                meter.advance(done);
                run.check()
            })
        })?;
        Ok(Self(sums))
    }

    /// The sum of r² between the sites of `left` and those from its end up to `end`.
    fn between(&self, left: Range<usize>, end: usize) -> f64 {
        let near = left.start.max(left.end.saturating_sub(BAND))..left.end;
        near.map(|site| {
            let sums = &self.0[site];
            f64::from(sums[BAND.min(end - 1 - site)] - sums[left.end - 1 - site])
        })
        .sum()
    }
}

struct BandTile<'a>(PackedView<'a>, &'a mut [[f32; BAND + 1]]);

impl Kernel for BandTile<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Isa>(self, _: S) -> Result<()> {
        let planes = Planes::new(self.0)?;
        for (first, sums) in self.1.iter_mut().enumerate() {
            let site = planes.site(first);
            let mut sum = f64::from(site.varies());
            sums[0] = sum as f32;
            for (second, out) in (first + 1..self.0.n_sites()).zip(&mut sums[1..]) {
                let r = site.correlation(planes.site(second));
                sum += r * r;
                *out = sum as f32;
            }
        }
        Ok(())
    }
}

/// A group, kept at the index of its first site.
#[derive(Clone, Copy)]
struct Node {
    previous: usize,
    end: usize,
    /// The sum of r² over its ordered pairs of sites.
    within: f64,
    /// The cost of merging it with the previous group, or None once it is merged.
    cost: Option<i64>,
}

/// The first sites of the groups that join their left neighbours, in the order that they do.
fn merge_order(band: &Band, n_merges: usize, run: Run<'_>) -> Result<Vec<usize>> {
    let p = band.0.len();
    let single = |(site, sums): (usize, &[f32; BAND + 1])| Node {
        previous: site.saturating_sub(1),
        end: site + 1,
        within: f64::from(sums[0]),
        cost: None,
    };
    let mut nodes: Vec<Node> = band.0.iter().enumerate().map(single).collect();
    let joined = |nodes: &[Node], site: usize| {
        let right = nodes[site];
        let between = band.between(right.previous..site, right.end);
        nodes[right.previous].within + right.within + 2.0 * between
    };
    let price = |nodes: &mut [Node], site: usize| {
        let (left, right) = (nodes[nodes[site].previous], nodes[site]);
        let (a, b) = ((site - right.previous) as f64, (right.end - site) as f64);
        let ward = left.within / a + right.within / b - joined(nodes, site) / (a + b);
        // Fixed point gives the heap a total order. Ties go to the leftmost.
        let cost = ((ward + SIZE_COST * a * b) * 1e9) as i64;
        nodes[site].cost = Some(cost);
        Reverse((cost, site))
    };
    let mut heap: BinaryHeap<_> = (1..p).map(|site| price(&mut nodes, site)).collect();
    let mut order = Vec::new();
    while let Some(Reverse((cost, site))) = heap.pop().filter(|_| order.len() < n_merges) {
        if nodes[site].cost != Some(cost) {
            continue;
        }
        run.check()?;
        let Node { previous: first, end, .. } = nodes[site];
        nodes[first] = Node { end, within: joined(&nodes, site), ..nodes[first] };
        nodes[site].cost = None;
        order.push(site);
        if first > 0 {
            heap.push(price(&mut nodes, first));
        }
        if end < p {
            nodes[end].previous = first;
            heap.push(price(&mut nodes, end));
        }
    }
    Ok(order)
}
