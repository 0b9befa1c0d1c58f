"""Times one call of a peer, inside the peer's own venv.

    python worker.py JOB FOLDER

reads FOLDER/input.npz and writes FOLDER/output.txt: the seconds, then any coefficients.
Building the peer's model is not timed.
"""

import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

Call = Callable[[], object]


def snpknock(kind: str, data: Mapping[str, np.ndarray]) -> Call:
    import SNPknock

    parameters = [data[f"arr_{i}"] for i in range(2 if kind == "DMC" else 3)]
    sampler = getattr(SNPknock, f"knockoff{kind}")(*parameters, groups=data.get("groups"), seed=1)
    return lambda: sampler.sample(data["X"])


def fastphase(data: Mapping[str, np.ndarray]) -> Call:
    import fastphase.fastphase

    def fit() -> None:
        with fastphase.fastphase.fastphase(data["X"].shape[1], nproc=1) as model:
            for name, row in enumerate(data["X"].astype(np.int64)):
                model.addGenotype(str(name), row)
            model.fit(nClus=12, nstep=int(data["passes"]))

    return fit


def hmmlearn(data: Mapping[str, np.ndarray]) -> Call:
    from hmmlearn.hmm import CategoricalHMM

    n, p = data["X"].shape
    model = CategoricalHMM(9, n_iter=int(data["passes"]), tol=-np.inf, implementation="scaling")
    return lambda: model.fit(data["X"].reshape(-1, 1), [p] * n)


def adelie(data: Mapping[str, np.ndarray]) -> Call:
    import adelie

    def fit() -> np.ndarray:
        X = np.asfortranarray(data["X"], dtype=np.float64)
        X -= X.mean(axis=0)
        X /= X.std(axis=0)
        glm, quiet = adelie.glm.gaussian(data["y"]), {"n_threads": 1, "progress_bar": False}
        folds = adelie.cv_grpnet(X, glm, n_folds=10, seed=1, **quiet)
        return folds.fit(X, glm, **quiet).betas[-1].toarray().ravel()

    return fit


def main(job: str, folder: Path) -> None:
    data = dict(np.load(folder / "input.npz"))
    peer, _, kind = job.partition(":")
    call = snpknock(kind, data) if kind else globals()[peer](data)
    start = time.perf_counter()
    result = call()
    seconds = time.perf_counter() - start
    np.savetxt(folder / "output.txt", np.append(seconds, result if peer == "adelie" else []))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
