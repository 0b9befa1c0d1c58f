//! Fits a genotype model and draws knockoffs batch by batch, into one reused buffer.
//!
//! ```text
//! cargo run --release --example batches
//! ```

use std::sync::atomic::AtomicBool;

use hmmknock::ndarray::{Array1, Array2, Array3, Axis, Slice};
use hmmknock::{
    FitOptions, GenotypeModel, Key, KnockoffOptions, Model, PackedMatrix, Run, ld_groups,
};

const N_SAMPLES: usize = 1000;
const N_SITES: usize = 400;
const BATCH: usize = 300;
const COPIES: usize = 5;

/// Stands in for the genotypes of a study.
fn simulate(key: Key, run: Run<'_>) -> hmmknock::Result<Array2<i8>> {
    let theta = Array2::from_shape_fn((N_SITES, 6), |(j, k)| {
        0.5 + 0.49 * ((j * j + 1) as f64 * (k + 1) as f64).sin()
    });
    let (r, alpha) = (Array1::from_elem(N_SITES, 0.03), Array2::from_elem((N_SITES, 6), 1.0 / 6.0));
    GenotypeModel::new(r.view(), alpha.view(), theta.view())?.sample(N_SAMPLES, key, run)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build()?;
    // Another thread may set this to stop any call.
    let cancel = AtomicBool::new(false);
    let (key, run) = (Key::new(2024), Run::default().pool(&pool).cancel(&cancel));
    let x = simulate(key, run)?;

    let report = |done: usize, total: usize| eprint!("\rEM step {done} of {total}");
    let model = GenotypeModel::fit(&x, &FitOptions::new(8, key), run.progress(&report))?;
    eprintln!();
    let groups = ld_groups(PackedMatrix::from_array(x.view())?.view(), 10.0, run)?;
    let options = KnockoffOptions::new(key).groups(&groups).copies(COPIES);

    let mut buffer = Array3::zeros((COPIES, BATCH, N_SITES));
    for (index, batch) in x.axis_chunks_iter(Axis(0), BATCH).enumerate() {
        let first_row = index * BATCH;
        let mut out = buffer.slice_axis_mut(Axis(1), Slice::from(..batch.nrows()));
        model.knockoffs_into(batch, &options.first_row(first_row), out.view_mut(), run)?;

        let equal = out.index_axis(Axis(0), 0).iter().zip(batch).filter(|(a, b)| a == b).count();
        let share = 100.0 * equal as f64 / batch.len() as f64;
        println!("rows from {first_row}: {share:.0}% of the first copy equals the original");
    }
    Ok(())
}
