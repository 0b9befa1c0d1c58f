"""Other programs, run in processes of their own to be timed."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from common import ROOT

HERE = Path(__file__).parent
MODULES = {
    "snpknock": "SNPknock",
    "fastphase": "fastphase",
    "adelie": "adelie",
    "hmmlearn": "hmmlearn",
}


def _python(peer: str) -> str:
    return sys.executable if peer == "hmmlearn" else str(ROOT / ".peers" / peer / "bin" / "python")


def is_present(job: str) -> bool:
    peer = job.partition(":")[0]
    if peer == "glmnet":
        command = ["Rscript", "-e", "library(glmnet)"]
    else:
        command = [_python(peer), "-c", f"import {MODULES[peer]}"]
    return (
        bool(shutil.which(command[0]))
        and subprocess.run(command, capture_output=True).returncode == 0
    )


def run(job: str, *parameters: np.ndarray, **data: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the seconds that a job such as "snpknock:Genotypes" took, and its coefficients."""
    peer, _, kind = job.partition(":")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if peer == "glmnet":
            data["X"].astype(np.int8).T.tofile(folder / "X.bin")
            np.savetxt(folder / "y.txt", data["y"])
            command = ["Rscript", str(HERE / "glmnet.R"), kind, name]
        else:
            np.savez(folder / "input.npz", *parameters, **data)
            command = [_python(peer), str(HERE / "worker.py"), job, name]
        one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run(command, env=one_thread, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{job} failed:\n{done.stderr}")
        output = np.atleast_1d(np.loadtxt(folder / "output.txt"))
    return float(output[0]), output[1:]
