//! The working set's products and the screen, against plain dense arithmetic.

use ndarray::{Array1, Array2, Axis, Slice, concatenate};

use super::gram::{Data, Gram};
use super::noise::{Block, Noise, PARTS, Variances};
use super::screen::{Numbering, priorities};
use super::strips::{Wanted, add_cross, add_product};
use crate::regression::column::{TILE, Tile, flat, zeros};
use crate::regression::design::Design;
use crate::regression::response::Response;
use crate::{Columns, Family, Key, PackedMatrix, Run, SimdLevel};

const N: usize = 300;
const P: usize = 150;
/// Samples from this one on have no trait.
const USED: usize = 290;
const RANK: usize = 70;
const VARIANCES: Variances = Variances { own: 0.5, shared: [0.3, 0.0, 0.2, 0.0, 0.0, 0.0] };

/// One block with many directions, one with none, and the inverse of their covariance.
fn noise() -> (Noise, Array2<f64>) {
    let size = 150;
    let wave = |(i, k): (usize, usize)| {
        let angle = std::f64::consts::PI * (i as f64 + 0.5) * (k + 1) as f64 / size as f64;
        angle.cos() * (2.0 / size as f64).sqrt()
    };
    let vectors = Array2::from_shape_fn((size, RANK), wave);
    let figure = |k: usize| [((k * 7) % 11) as f64, 0.0, (k % 3) as f64, 0.0, 0.0, 0.0];
    let figures: Vec<_> = (0..=RANK).map(figure).collect();
    let mut inverse = Array2::eye(USED) / VARIANCES.of([1.0; PARTS]);
    let rest = VARIANCES.of(figures[RANK]).recip();
    let weights: Array1<_> =
        figures[..RANK].iter().map(|&f| VARIANCES.of(f).recip() - rest).collect();
    let corner = Array2::eye(size) * rest + (&vectors * &weights).dot(&vectors.t());
    inverse.slice_each_axis_mut(|_| Slice::from(..size)).assign(&corner);
    let (first, others): (Vec<_>, Vec<_>) = (0..USED).partition(|&row| row < size);
    let blocks = vec![
        Block::new(&others, Array2::zeros((USED - size, 0)).view(), &[[1.0; PARTS]]).unwrap(),
        Block::new(&first, vectors.mapv(|value| value as f32).view(), &figures).unwrap(),
    ];
    (Noise::new(blocks), inverse)
}

fn standardised(x: &Array2<i8>) -> Array2<f64> {
    let mut z = x.slice_axis(Axis(0), Slice::from(..USED)).mapv(f64::from);
    for mut column in z.columns_mut() {
        let called: Vec<_> = column.iter().filter(|&&value| value >= 0.0).collect();
        let mean = called.iter().copied().sum::<f64>() / called.len() as f64;
        column.mapv_inplace(|value| if value < 0.0 { 0.0 } else { value - mean });
        column /= column.std(0.0);
    }
    z
}

#[test]
fn products_and_priorities_equal_dense_ones() {
    let mut stream = Key::new(1).stream();
    let x = Array2::from_shape_simple_fn((N, P), || (stream.below(31) as i8 + 9) / 10 - 1);
    let covariates = Array2::from_shape_simple_fn((N, 2), || stream.normal());
    let mut y = Array1::from_shape_fn(N, |i| f64::from(x[[i, 20]]) + stream.normal());
    y.slice_axis_mut(Axis(0), Slice::from(USED..)).fill(f64::NAN);
    let ((noise, mut net), z) = (noise(), standardised(&x));
    let fixed = concatenate![
        Axis(1),
        Array2::ones((USED, 1)),
        covariates.slice_axis(Axis(0), Slice::from(..USED))
    ];
    for column in fixed.columns() {
        let image = net.dot(&column).insert_axis(Axis(1));
        net -= &(image.dot(&image.t()) / column.dot(&image.column(0)));
    }
    let packed = PackedMatrix::from_array(x.view()).unwrap();
    let columns = Columns::from(packed.view());
    let products = z.t().dot(&net.dot(&z));

    for level in [SimdLevel::Portable, SimdLevel::Avx2, SimdLevel::Avx512] {
        let run = Run::default().simd(level);
        let response =
            Response::new(Family::Gaussian, y.view(), Some(covariates.view()), run).unwrap();
        let target: Array1<_> = flat(&response.y)[..USED].iter().map(|&y| f64::from(y)).collect();
        let places = (0..P as u32).collect();
        let design = Design::new(&[&columns.parts[0]], places, &response.rows, 0, run).unwrap();
        let data = Data { design, response, noise: &noise, run };
        let gram = Gram::new(&data, (0..100).collect(), VARIANCES).unwrap();
        let with_trait = z.t().dot(&net.dot(&target));
        for i in 0..100 {
            assert!((f64::from(flat(&gram.with_trait)[i]) - with_trait[i]).abs() < 2e-3);
            for j in 0..100 {
                assert!((f64::from(flat(gram.row(i))[j]) - products[[i, j]]).abs() < 2e-3);
            }
        }
        assert!((gram.trait_squares - target.dot(&net.dot(&target))).abs() < 2e-3);

        let groups: Vec<_> = (0..P).collect();
        let numbering = Numbering { groups: &groups, n_groups: P, n_versions: 1 };
        // With so high a bar, a rival's priority is just its z-score with the effect put back.
        let found = priorities(&data, &numbering, (&gram, &[(20, 0.5)]), VARIANCES, 1e3).unwrap();
        let left = (&with_trait - &(&products.column(20) * 0.5)).mapv(f64::abs);
        let mut sorted = left.to_vec();
        sorted.sort_by(f64::total_cmp);
        for (site, &priority) in found.iter().enumerate() {
            let size = if site <= 84 { left[site].max(with_trait[site].abs()) } else { left[site] };
            assert!((f64::from(priority) - 0.6745 * size / sorted[P / 2]).abs() < 2e-3, "{site}");
        }
    }
}

#[test]
fn products_of_strips_hold_every_wanted_entry() {
    let mut stream = Key::new(2).stream();
    let mut strip =
        || Vec::from_iter((0..150).map(|_| Tile([0; TILE].map(|_| stream.below(9) as f32 - 4.0))));
    let (a, b) = (strip(), strip());
    for level in [SimdLevel::Portable, SimdLevel::Avx2, SimdLevel::Avx512] {
        for (n_rows, width) in [(1, 1), (5, 17), (11, 16), (63, 33), (TILE, TILE)] {
            let (mut cross, mut lower, mut product) = (zeros(n_rows), zeros(n_rows), zeros(n_rows));
            add_cross(level, &a, &b, Wanted::Columns(width), &mut cross);
            add_cross(level, &a, &b, Wanted::Lower, &mut lower);
            add_product(level, &a, &b[..width], Wanted::Columns(width), &mut product);
            for (i, j) in (0..n_rows).flat_map(|i| (0..TILE).map(move |j| (i, j))) {
                let crossed: f32 = a.iter().zip(&b).map(|(a, b)| a.0[i] * b.0[j]).sum();
                let plain: f32 = (0..width).map(|term| a[i].0[term] * b[term].0[j]).sum();
                assert!(j > i || lower[i].0[j] == crossed);
                assert!(j >= width || (cross[i].0[j], product[i].0[j]) == (crossed, plain));
            }
        }
    }
}
