//! The extension module `hmmknock._core`: conversions only, no logic.

mod call;
mod packed;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(call::simd_level, module)?)?;

    // Models.

    // The packed matrix.
    packed::register(module)?;

    // The lasso.

    Ok(())
}
