//! The E step for genotypes, at O(K^2) a site.
//!
//! Let `G(k, l)` be the scaled likelihood of the data from a site on, given its clusters, and
//! `H(k)` the sum of `a(l) G(k, l)`. Given the clusters one site earlier, that likelihood is
//! `b^2 G(k, l) + b H(k) + b H(l) + sum a H`. The first haplotype jumped into `k` with probability
//! `a(k)` times the sum of `(b R(l) + a(l)) G(k, l)`. The second has the same counts, by symmetry.

use super::pair::{Pair, Side, Site};
use super::triangle::{Bands, Rows, places};
use crate::Result;
use crate::chain::{Transitions, Trellis};
use crate::em::{Expect, Pass};
use crate::hmm::{Hidden, LogProduct};
use crate::memory::filled;
use crate::simd::{Ints, Isa, Real, Reals};
use crate::tile::MISSING;

impl Expect for Pair {
    #[inline(always)]
    fn expect<S: Isa>(&self, simd: S, pass: Pass<'_>) -> Result<LogProduct> {
        let Pass { tile, cells, scratch, tally } = pass;
        let (n, p) = (self.chain().n_states(), cells.len());
        let (zero, floor) = (Reals::splat(simd, 0.0), Reals::splat(simd, Reals::<S>::FLOOR));
        let mut trellis = Trellis::new(scratch, self.width(), p, zero)?;
        self.start(simd, trellis.start());
        let mut likelihood = LogProduct::default();
        let mut spare = vec![zero; n];
        let mut backward = Backward {
            ahead: filled("the backward messages", &[places(n)], zero)?,
            both_stay: zero,
            clusters: vec![Cluster { h: zero, u: zero, sums: [zero; 4] }; n],
            jumps: vec![zero; n],
            alleles: vec![zero; 2 * n],
        };
        trellis.sweep(
            p,
            tile.run,
            #[inline(always)]
            |site, previous, next| {
                let x = Ints::new(simd, cells[site]);
                likelihood.include(site, self.forward(site, x, floor, previous, next, &mut spare));
            },
            #[inline(always)]
            |site, message| {
                if site == p {
                    let half = tile.presence(simd) * self.parts(message).2 * zero.of(0.5);
                    return backward.clusters.fill(Cluster { h: half, u: zero, sums: [zero; 4] });
                }
                backward.step(self, site, Ints::new(simd, cells[site]), message);
                tally.add_moves(site, &mut backward.jumps);
                tally.add_emissions(site, &mut backward.alleles);
            },
        )?;
        Ok(likelihood)
    }
}

/// The backward message, as `both_stay * ahead(k, l) + h(k) + h(l)`, and one site's counts.
struct Backward<S: Isa> {
    ahead: Vec<Reals<S>>,
    both_stay: Reals<S>,
    clusters: Vec<Cluster<S>>,
    jumps: Vec<Reals<S>>,
    alleles: Vec<Reals<S>>,
}

#[derive(Clone, Copy)]
struct Cluster<S: Isa> {
    h: Reals<S>,
    u: Reals<S>,
    sums: Sums<S>,
}

/// Sums over a cluster's partners `l`: of the posterior without the emission, times the
/// probability of allele 0 in `l` and of allele 1; then of `G` times `a(l)` and times `u(l)`.
type Sums<S> = [Reals<S>; 4];

#[inline(always)]
fn accumulate<S: Isa>(sums: &mut Sums<S>, partner: &Side<Reals<S>>, joint: Reals<S>, g: Reals<S>) {
    *sums = [
        joint.mul_add(partner.alleles.0, sums[0]),
        joint.mul_add(partner.alleles.1, sums[1]),
        g.mul_add(partner.a, sums[2]),
        g.mul_add(partner.u, sums[3]),
    ];
}

impl<S: Isa> Backward<S> {
    /// Counts `site`, and moves the message back across it. `previous` has not seen `site`.
    #[inline(always)]
    fn step(&mut self, model: &Pair, site: usize, x: Ints<S>, previous: &[Reals<S>]) {
        let (n, inverse) = (self.clusters.len(), model.parts(previous).2);
        let site = Site::new(model, site, x, inverse.of(Reals::<S>::FLOOR), previous);
        let mut sums = Summing { site: &site, kept: self.both_stay, clusters: &mut self.clusters };
        if const { S::F32_LANES == 16 } {
            sums.fill_all::<2>(n, site.before, &mut self.ahead);
        } else {
            sums.fill_all::<1>(n, site.before, &mut self.ahead);
        }

        let (zero, half) = (inverse.of(0.0), inverse.of(0.5));
        let (mut both_jump, observed) = (zero, Reals::select(x.is(MISSING), zero, zero.of(1.0)));
        let counts = self.jumps.iter_mut().zip(self.alleles.as_chunks_mut().0);
        for (k, ((jumps, alleles), cluster)) in counts.zip(&self.clusters).enumerate() {
            let ([by_zero, by_one, by_a, by_u], a) = (cluster.sums, zero.of(site.a[k]));
            let (as_zero, as_one) = site.genotype.given(by_zero * observed, by_one * observed);
            *alleles = [as_zero * zero.of(site.zero[k]), as_one * zero.of(site.one[k])];
            *jumps = by_a.mul_add(half, by_u) * a;
            both_jump = by_a.mul_add(a, both_jump);
        }
        let shared = both_jump * half * inverse;
        for cluster in &mut self.clusters {
            cluster.h = cluster.sums[2].mul_add(site.stay, shared);
        }
        self.both_stay = site.both_stay;
    }
}

/// One site's sums, as they are filled.
struct Summing<'a, S: Isa> {
    site: &'a Site<'a, Reals<S>>,
    /// The factor of `ahead` in the backward message.
    kept: Reals<S>,
    clusters: &'a mut [Cluster<S>],
}

impl<S: Isa> Bands<Reals<S>> for Summing<'_, S> {
    /// Turns rows of `ahead` into the site's `G`, and adds their sums.
    #[inline(always)]
    fn fill<const N: usize, const TOP: usize>(&mut self, band: Rows<'_, Reals<S>, N>) {
        let (site, kept, (before, ahead)) = (self.site, self.kept, band.left);
        let first = before.len();
        let (own, rows) = site.sides::<S, N>(first);
        let (a, zero, one) = (&site.a[..first], &site.zero[..first], &site.one[..first]);
        let (earlier, clusters) = self.clusters.split_at_mut(first);
        let (clusters, mut sums) = (&mut clusters[..N], [[kept.of(0.0); 4]; N]);
        for (l, other) in earlier.iter_mut().enumerate() {
            let column =
                Side { a: kept.of(a[l]), u: other.u, alleles: (kept.of(zero[l]), kept.of(one[l])) };
            let mut theirs = other.sums;
            for i in 0..N {
                let behind = ahead[l][TOP + i].mul_add(kept, clusters[i].h + other.h);
                let stayed = before[l][TOP + i].mul_add(site.both_stay, site.floor);
                let (joint, g) =
                    (behind * rows[i].predict(&column, stayed), behind * rows[i].emit(&column));
                ahead[l][TOP + i] = g;
                accumulate(&mut sums[i], &column, joint, g);
                accumulate(&mut theirs, &own[i], joint, g);
            }
            other.sums = theirs;
        }
        let (before, ahead) = band.corner;
        for i in 0..N {
            for l in 0..N {
                if l <= i {
                    let behind = ahead[l][TOP + i].mul_add(kept, clusters[i].h + clusters[l].h);
                    let stayed = before[l][TOP + i].mul_add(site.both_stay, site.floor);
                    let (joint, g) =
                        (behind * rows[i].predict(&own[l], stayed), behind * rows[i].emit(&own[l]));
                    ahead[l][TOP + i] = g;
                    accumulate(&mut sums[i], &own[l], joint, g);
                    if l < i {
                        accumulate(&mut sums[l], &own[i], joint, g);
                    }
                }
            }
        }
        for i in 0..N {
            (clusters[i].sums, clusters[i].u) = (sums[i], own[i].u);
        }
    }
}
