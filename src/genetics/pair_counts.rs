//! The E step for genotypes, at O(K^2) a site.
//!
//! Let `G(k, l)` be the scaled likelihood of the data from a site on, given its clusters, and
//! `H(k)` the sum of `a(l) G(k, l)`. Given the clusters one site earlier, that likelihood is
//! `b^2 G(k, l) + b H(k) + b H(l) + sum a H`. The first haplotype jumped into `k` with probability
//! `a(k)` times the sum of `(b R(l) + a(l)) G(k, l)`. The second has the same counts, by symmetry.

use super::alleles::Genotype;
use super::pair::{Pair, triangle};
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
            ahead: filled("the backward messages", &[triangle(n)], zero)?,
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
    /// Sums over the other cluster `l`: of the posterior without the emission, times the
    /// probability of allele 0 in `l` and of allele 1; then of `G` times `a(l)` and `u(l)`.
    sums: [Reals<S>; 4],
}

impl<S: Isa> Backward<S> {
    /// Counts `site`, and moves the message back across it. `previous` has not seen `site`.
    #[inline(always)]
    fn step(&mut self, model: &Pair, site: usize, x: Ints<S>, previous: &[Reals<S>]) {
        let (before, sums_before, inverse) = model.parts(previous);
        let n = sums_before.len();
        let (a, (zero, one)) = (&model.chain().jump(site)[..n], model.emission().at(site));
        let (zero, one, clusters) = (&zero[..n], &one[..n], &mut self.clusters[..n]);
        let b = inverse.of(model.chain().stay(site));
        let (stay, half, genotype) = (b * inverse, b.of(0.5), Genotype::new(x));
        let (both_stay, kept) = (b * stay, self.both_stay);

        for k in 0..n {
            let (a_k, zero_k, one_k, h_k) =
                (b.of(a[k]), b.of(zero[k]), b.of(one[k]), clusters[k].h);
            let u_k = sums_before[k].mul_add(stay, a_k * half);
            clusters[k].u = u_k;
            let (with_zero, with_one) = genotype.given(zero_k, one_k);
            let (before, ahead) =
                (&before[triangle(k)..][..=k], &mut self.ahead[triangle(k)..][..=k]);
            let mut sums = [b.of(0.0); 4];
            for l in 0..=k {
                let (a_l, zero_l, one_l, other) =
                    (b.of(a[l]), b.of(zero[l]), b.of(one[l]), &mut clusters[l]);
                let behind = ahead[l].mul_add(kept, h_k + other.h);
                let joint = behind
                    * u_k.mul_add(
                        a_l,
                        a_k.mul_add(other.u, before[l].mul_add(both_stay, b.of(Reals::<S>::FLOOR))),
                    );
                let g = behind * with_zero.mul_add(zero_l, with_one * one_l);
                ahead[l] = g;
                sums = [
                    joint.mul_add(zero_l, sums[0]),
                    joint.mul_add(one_l, sums[1]),
                    g.mul_add(a_l, sums[2]),
                    g.mul_add(other.u, sums[3]),
                ];
                let theirs = other.sums;
                other.sums = [
                    joint.mul_add(zero_k, theirs[0]),
                    joint.mul_add(one_k, theirs[1]),
                    g.mul_add(a_k, theirs[2]),
                    g.mul_add(u_k, theirs[3]),
                ];
            }
            clusters[k].sums = sums;
        }

        let (mut both_jump, observed) =
            (b.of(0.0), Reals::select(x.is(MISSING), b.of(0.0), b.of(1.0)));
        let counts = self.jumps.iter_mut().zip(self.alleles.as_chunks_mut().0);
        for (k, (jumps, alleles)) in counts.enumerate().take(n) {
            let [by_zero, by_one, by_a, by_u] = clusters[k].sums;
            let (as_zero, as_one) = genotype.given(by_zero * observed, by_one * observed);
            *alleles = [as_zero * b.of(zero[k]), as_one * b.of(one[k])];
            *jumps = by_a.mul_add(half, by_u) * b.of(a[k]);
            both_jump = by_a.mul_add(b.of(a[k]), both_jump);
        }
        let shared = both_jump * half * inverse;
        for cluster in clusters {
            cluster.h = cluster.sums[2].mul_add(stay, shared);
        }
        self.both_stay = both_stay;
    }
}
