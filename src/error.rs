//! The crate's one error type.

use std::path::PathBuf;

/// The result of any call that can fail. See [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed. Rows and sites count from 0.
///
/// ```
/// use hmmknock::{Error, Groups};
///
/// let error = Groups::from_labels(&[0, 1, 0]).unwrap_err();
/// assert!(matches!(error, Error::Argument { name: "groups", .. }));
/// assert_eq!(error.to_string(), "groups must be contiguous, but group 0 starts again at site 2");
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument has the wrong shape or value.
    #[error("{name} {problem}")]
    Argument {
        /// The argument's name.
        name: &'static str,
        /// The rule that it breaks, with the offending value.
        problem: String,
    },
    /// The model cannot have produced a row.
    #[error("row {row} has probability zero under the model, from site {site} on")]
    Impossible {
        /// The row.
        row: usize,
        /// The first site at which no path of the model fits it.
        site: usize,
    },
    /// The call needs more memory than there is.
    #[error("{what} would take {:.1} GB, more than this machine can give", bytes / 1e9)]
    TooLarge {
        /// What was to be allocated.
        what: &'static str,
        /// Its size.
        bytes: f64,
    },
    /// The bytes are not a model that this release can read.
    #[error("not a readable hmmknock model: {0}")]
    Format(String),
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system reported.
        source: std::io::Error,
    },
    /// The caller set the cancel flag.
    #[error("cancelled")]
    Cancelled,
}

/// Returns [`Error::Argument`] from the enclosing function unless the condition holds.
macro_rules! ensure {
    ($holds:expr, $name:expr, $($problem:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err($crate::Error::Argument { name: $name, problem: format!($($problem)+) });
        }
    };
}
pub(crate) use ensure;
