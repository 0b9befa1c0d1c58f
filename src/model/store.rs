//! The model file: a safetensors container of `f64` arrays, which runs no code when it is read.
//!
//! Its metadata are `format` (`hmmknock-model`), `version`, `kind`, `n_sites` and, for a fitted
//! model, `converged`. `docs/models.md` lists the arrays of each kind.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use ndarray::{Array, ArrayViewD, Dimension, IxDyn, aview1};
use safetensors::{Dtype, SafeTensors, View};

use super::{Model, Notes};
use crate::chain::{Dense, Table};
use crate::{
    Categorical, Convergence, Error, Gaussian, GenotypeModel, HaplotypeModel, HiddenMarkovModel,
    MarkovChain, Result,
};

const FORMAT: &str = "hmmknock-model";
const VERSION: u32 = 1;

/// What a model stores: its kind and its named arrays.
pub(crate) struct Parameters<'a> {
    pub(crate) kind: &'static str,
    pub(crate) arrays: Vec<(&'static str, ArrayViewD<'a, f64>)>,
}

/// A model of whichever kind a file holds.
///
/// See [`load_model`] for an example.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum AnyModel {
    /// A Markov chain.
    MarkovChain(MarkovChain),
    /// A hidden Markov model of symbols.
    Categorical(HiddenMarkovModel<Categorical>),
    /// A hidden Markov model of real values.
    Gaussian(HiddenMarkovModel<Gaussian>),
    /// A model of phased haplotypes.
    Haplotype(HaplotypeModel),
    /// A model of unphased genotypes.
    Genotype(GenotypeModel),
}

/// Reads a file that [`Model::save`] wrote, in Rust or in Python.
///
/// ```
/// use hmmknock::ndarray::array;
/// use hmmknock::{AnyModel, MarkovChain, Model, load_model};
///
/// let chain = MarkovChain::new(array![0.5, 0.5].view(), array![[[0.9, 0.1], [0.2, 0.8]]].view())?;
/// let path = std::env::temp_dir().join(format!("chain-{}.hmmknock", std::process::id()));
/// chain.save(&path)?;
/// assert_eq!(load_model(&path)?, AnyModel::MarkovChain(chain));
/// # std::fs::remove_file(path).unwrap();
/// # Ok::<(), hmmknock::Error>(())
/// ```
pub fn load_model(path: impl AsRef<Path>) -> Result<AnyModel> {
    let path = path.as_ref();
    let bytes = std::fs::read(path).map_err(|source| Error::Io { path: path.into(), source })?;
    AnyModel::from_bytes(&bytes).map_err(|error| match error {
        Error::Format(cause) => Error::Format(format!("{}: {cause}", path.display())),
        other => other,
    })
}

impl AnyModel {
    /// Reads what [`Model::to_bytes`] gave.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let damaged =
            |error| Error::Format(format!("it is truncated or of another format ({error})"));
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(damaged)?;
        let arrays = SafeTensors::deserialize(bytes).map_err(damaged)?;
        let file = File { arrays, fields: header.metadata().clone().unwrap_or_default() };
        file.model().map_err(|error| match error {
            Error::Argument { .. } => Error::Format(error.to_string()),
            other => other,
        })
    }
}

struct File<'a> {
    arrays: SafeTensors<'a>,
    fields: HashMap<String, String>,
}

impl File<'_> {
    fn field<T: std::str::FromStr>(&self, name: &str) -> Result<T> {
        let value = self.fields.get(name).and_then(|text| text.parse().ok());
        value.ok_or_else(|| Error::Format(format!("its header has no valid {name:?}")))
    }

    fn array<D: Dimension>(&self, name: &str) -> Result<Array<f64, D>> {
        let read = || {
            let tensor =
                self.arrays.tensor(name).ok().filter(|tensor| tensor.dtype() == Dtype::F64)?;
            let values = tensor.data().as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes));
            Array::from_shape_vec(IxDyn(tensor.shape()), values.collect())
                .ok()?
                .into_dimensionality()
                .ok()
        };
        read().ok_or_else(|| Error::Format(format!("it has no valid array {name:?}")))
    }

    fn vector(&self, name: &str) -> Result<Vec<f64>> {
        Ok(self.array::<ndarray::Ix1>(name)?.to_vec())
    }

    fn model(&self) -> Result<AnyModel> {
        if self.field::<String>("format")? != FORMAT {
            return Err(Error::Format(format!("its format is not {FORMAT:?}")));
        }
        let version: u32 = self.field("version")?;
        if version != VERSION {
            return Err(Error::Format(format!(
                "its version is {version}, and this release reads version {VERSION}; upgrade hmmknock"
            )));
        }
        let p: std::num::NonZeroUsize = self.field("n_sites")?;
        let table = |name, len| Table::new(name, self.array(name)?, len, None);
        let chain =
            || Dense::new(self.array("initial")?.view(), table("transitions", p.get() - 1)?);
        let clusters = || {
            HaplotypeModel::from_arrays(
                self.array("r")?,
                self.array("alpha")?,
                self.array("theta")?,
            )
        };
        Ok(match self.field::<String>("kind")?.as_str() {
            "markov-chain" => {
                AnyModel::MarkovChain(self.annotate(MarkovChain::from_chain(chain()?))?)
            }
            "categorical-hmm" => {
                let emissions = Categorical(table("emissions", p.get())?);
                AnyModel::Categorical(
                    self.annotate(HiddenMarkovModel::from_chain(chain()?, emissions)?)?,
                )
            }
            "gaussian-hmm" => {
                let emissions = Gaussian::from_arrays(
                    self.array("means")?,
                    self.array("deviations")?,
                    p.get(),
                    None,
                )?;
                AnyModel::Gaussian(
                    self.annotate(HiddenMarkovModel::from_chain(chain()?, emissions)?)?,
                )
            }
            "haplotype" => AnyModel::Haplotype(self.annotate(clusters()?)?),
            "genotype" => AnyModel::Genotype(self.annotate(clusters()?.to_genotype_model())?),
            kind => return Err(Error::Format(format!("its kind, {kind:?}, is unknown"))),
        })
    }

    fn annotate<M: Model>(&self, mut model: M) -> Result<M> {
        if self.arrays.tensor("symbols").is_ok() {
            model.set_symbols(&self.vector("symbols")?)?;
        }
        if self.fields.contains_key("converged") {
            model.notes_mut().convergence = Some(Convergence {
                log_likelihood: self.vector("log_likelihood")?,
                passes: self.vector("passes")?,
                converged: self.field("converged")?,
            });
        }
        Ok(model)
    }
}

struct Tensor<'a>(ArrayViewD<'a, f64>);

impl View for Tensor<'_> {
    fn dtype(&self) -> Dtype {
        Dtype::F64
    }

    fn shape(&self) -> &[usize] {
        self.0.shape()
    }

    fn data(&self) -> Cow<'_, [u8]> {
        self.0.iter().flat_map(|value| value.to_le_bytes()).collect()
    }

    fn data_len(&self) -> usize {
        size_of::<f64>() * self.0.len()
    }
}

pub(super) fn to_bytes<'a>(
    parameters: Parameters<'a>,
    n_sites: usize,
    notes: &'a Notes,
) -> Result<Vec<u8>> {
    let Parameters { kind, mut arrays } = parameters;
    let mut fields = vec![
        ("format", FORMAT.into()),
        ("version", VERSION.to_string()),
        ("kind", kind.into()),
        ("n_sites", n_sites.to_string()),
    ];
    if let Some(symbols) = &notes.symbols {
        arrays.push(("symbols", aview1(symbols).into_dyn()));
    }
    if let Some(record) = &notes.convergence {
        arrays.push(("log_likelihood", aview1(&record.log_likelihood).into_dyn()));
        arrays.push(("passes", aview1(&record.passes).into_dyn()));
        fields.push(("converged", record.converged.to_string()));
    }
    let tensors = arrays.into_iter().map(|(name, array)| (name, Tensor(array)));
    let fields = fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
    safetensors::serialize(tensors, Some(fields)).map_err(|error| Error::Format(error.to_string()))
}

/// Writes beside `path`, then renames.
pub(super) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    static WRITES: AtomicUsize = AtomicUsize::new(0);
    let serial = WRITES.fetch_add(1, Ordering::Relaxed);
    let mut partial = path.as_os_str().to_owned();
    partial.push(format!(".{}-{serial}.partial", std::process::id()));
    let attempt = || {
        let mut file = std::fs::File::create(&partial)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        drop(file);
        std::fs::rename(&partial, path)
    };
    attempt().map_err(|source| {
        // The first error is the one to report.
        let _ = std::fs::remove_file(&partial);
        Error::Io { path: path.into(), source }
    })
}
