"""Routines of SciPy's LAPACK and BLAS in single precision, called so that other threads can run.

``scipy.linalg`` holds the interpreter's lock through them, and NumPy's take twice the time and
memory, in double precision. So they are called through SciPy's interface for compiled code.

Each works in place on the lower triangle of a float32 matrix in Fortran's order.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from importlib import import_module

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]
Argument = str | int | NDArray[np.generic]

# The columns that LAPACK's blocked reduction may ask room for.
_BLOCK = 66


def eigh(matrix: Singles) -> tuple[Singles, Singles]:
    """Return the rising eigenvalues of a symmetric matrix, and an eigenvector in each column."""
    vectors, n = _square(matrix), len(matrix)
    values = np.empty(n, dtype=np.float32)
    work = np.empty(max(1 + 6 * n + 2 * n * n, _BLOCK * n), dtype=np.float32)
    indices = np.empty(3 + 5 * n, dtype=np.int64)
    room = work, len(work), indices, len(indices)
    _lapack("ssyevd", "V", "L", n, vectors, max(n, 1), values, *room)
    return values, vectors


def cholesky(matrix: Singles) -> Singles:
    """Put the Cholesky factor in the lower triangle, or raise LinAlgError if there is none."""
    lower, n = _square(matrix), len(matrix)
    _lapack("spotrf", "L", n, lower, max(n, 1))
    return lower


def triangular_inverse(lower: Singles) -> Singles:
    """Return the inverse of a lower triangular matrix."""
    inverse, n = _square(lower), len(lower)
    _lapack("strtri", "L", "N", n, inverse, max(n, 1))
    return inverse


def add_products(matrix: Singles, rows: Singles, weight: float = 1, kept: float = 1) -> Singles:
    """Put ``kept * matrix + weight * rows @ rows.T`` in the lower triangle."""
    lower, rows = _square(matrix), np.require(rows, np.float32, ["C_CONTIGUOUS", "ALIGNED"])
    n, width = rows.shape
    if n != len(lower):
        raise ValueError(f"there must be {len(lower)} rows, not {n}")
    alpha, beta = np.array([[weight], [kept]], dtype=np.float32)
    _call("blas", "ssyrk", "L", "T", n, width, alpha, rows, max(width, 1), beta, lower, max(n, 1))
    return lower


def _square(matrix: Singles) -> Singles:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"the matrix must be square, not {matrix.shape}")
    return np.require(matrix, np.float32, ["F_CONTIGUOUS", "ALIGNED", "WRITEABLE"])


def _lapack(name: str, *arguments: Argument) -> None:
    code = np.zeros(1, dtype="<i8")
    _call("lapack", name, *arguments, code)
    if code[0]:
        raise np.linalg.LinAlgError(f"{name} failed with code {code[0]}")


def _call(library: str, name: str, *arguments: Argument) -> None:
    """Pass each argument by reference."""
    if any(isinstance(value, int) and value >= 1 << 31 for value in arguments):
        raise ValueError("the matrix is too large for LAPACK")
    # On a little-endian machine, these integers serve a LAPACK with 32 bits as well as with 64.
    kinds = {str: "S1", int: "<i8"}
    arrays = [np.asarray(value, kinds.get(type(value))) for value in arguments]
    _routine(library, name, len(arrays))(*(array.ctypes.data for array in arrays))


@cache
def _routine(library: str, name: str, n_arguments: int) -> Callable[..., None]:
    module = import_module(f"scipy.linalg.cython_{library}")
    capsule, api = vars(module)["__pyx_capi__"][name], ctypes.pythonapi
    signature = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    routine = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * n_arguments)
    return routine(address(capsule, signature(capsule)))
