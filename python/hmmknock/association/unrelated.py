"""The scan of samples that are taken to be independent."""

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from hmmknock._threads import in_threads
from hmmknock.association.chunks import as_workers, chunk_sites, count, runs
from hmmknock.association.effects import Effects
from hmmknock.association.linear import Linear
from hmmknock.association.logistic import Logistic
from hmmknock.packed import Matrix, as_parts, read_run, shape_of
from hmmknock.statistics.response import as_response


def scan(
    X: Matrix,
    y: ArrayLike,
    *,
    covariates: ArrayLike | None = None,
    family: str = "auto",
    threads: int | None = None,
    memory: int | None = None,
) -> Effects:
    """Regress a trait on each SNP in turn, as ``plink2 --glm`` does.

    A SNP's test leaves out the samples that lack a call there.

    Parameters
    ----------
    X : (n, p) array, packed matrix, or list of packed matrices side by side
    y : (n,) array
        The trait. Samples with NaN are left out.
    covariates : (n, c) array, optional
        Adjusted for, together with an intercept. Redundant columns do no harm.
    family : {"auto", "gaussian", "binomial"}
        "auto" is binomial if y takes two values, of which the greater is a case.
    threads : int, optional
        Every core by default.
    memory : int, optional
        Bytes for the threads' buffers; fewer threads run if it is short. Neither this nor
        ``threads`` changes the result.

    Examples
    --------
    >>> scan([[0], [0], [1], [1], [2], [2]], [0.1, 0.4, 0.9, 1.3, 2.2, 1.8]).beta.round(3)
    array([0.875])
    """
    parts, workers = as_parts(X), as_workers(threads, memory)
    n, p = shape_of(parts)
    response = as_response(y, n, covariates, family)
    tests, counts = np.empty((p, 3)), np.empty((p, 4), dtype=np.int64)
    with threadpool_limits(1, user_api="blas"):
        regression = Logistic if response.family == "binomial" else Linear
        model = regression(response.y[response.rows], response.covariates[response.rows])

        def test(run: slice) -> None:
            block = read_run(parts, run).take(samples=response.rows)
            tests[run], counts[run] = model.test(block), count(block)

        in_threads(test, runs(p, chunk_sites(n)), workers)
    return Effects.from_tests(tests, counts)
