//! How a long call crosses from Python: threads, the GIL, Ctrl-C and errors.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyValueError};
use pyo3::prelude::*;

use crate::{Error, PackedView, Result, Run, SimdLevel};

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Io { .. } => PyOSError::new_err(error.to_string()),
            Error::Cancelled => PyKeyboardInterrupt::new_err(()),
            _ => PyValueError::new_err(error.to_string()),
        }
    }
}

fn level() -> PyResult<SimdLevel> {
    match std::env::var("HMMKNOCK_SIMD").unwrap_or_default().as_str() {
        "" | "avx512" => Ok(SimdLevel::Avx512),
        "avx2" | "neon" => Ok(SimdLevel::Avx2),
        "portable" => Ok(SimdLevel::Portable),
        other => Err(PyValueError::new_err(format!(
            "HMMKNOCK_SIMD must be avx512, avx2, neon or portable, not {other:?}"
        ))),
    }
}

/// The name of the instruction set in use.
#[pyfunction]
pub(super) fn simd_level() -> PyResult<&'static str> {
    Ok(level()?.name())
}

/// Runs `work` on `threads` threads (0 for every core) with the GIL released.
///
/// The pool lives for this call alone, because a forked child would hang on an inherited one.
/// The calling thread only waits and looks for signals, which Python delivers to no other.
pub(super) fn detached<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(Run<'_>) -> Result<T> + Send,
) -> PyResult<T> {
    let cancel = AtomicBool::new(false);
    let run = Run::default().cancel(&cancel).simd(level()?);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|error| PyOSError::new_err(format!("no threads: {error}")))?;
    py.detach(|| {
        let (sender, receiver) = channel();
        pool.in_place_scope(|scope| {
            // The receiver outlives the scope, so sending cannot fail.
            scope.spawn(move |_| drop(sender.send(work(run))));
            loop {
                match receiver.recv_timeout(Duration::from_millis(50)) {
                    Ok(result) => return Ok(result?),
                    // The worker panicked, and the scope passes the panic on.
                    Err(RecvTimeoutError::Disconnected) => return Err(Error::Cancelled.into()),
                    Err(RecvTimeoutError::Timeout) => {}
                }
                if let Err(signal) = Python::attach(|py| py.check_signals()) {
                    cancel.store(true, Ordering::Relaxed);
                    return Err(signal);
                }
            }
        })
    })
}

/// Borrows the `data` of a Python `PackedMatrix`, which must be C-contiguous.
pub(super) fn packed<'a>(
    data: &'a PyReadonlyArray2<'_, u8>,
    n_samples: usize,
) -> PyResult<PackedView<'a>> {
    let bytes = data.as_array().to_slice();
    let bytes = bytes.ok_or_else(|| PyValueError::new_err("packed data must be C-contiguous"))?;
    Ok(PackedView::new(bytes, n_samples, data.shape()[0])?)
}
