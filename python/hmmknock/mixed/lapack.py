"""Three routines of SciPy's LAPACK in single precision, called so that other threads can run.

``scipy.linalg`` holds the interpreter's lock through them, and NumPy's take twice the time and
memory, in double precision. So they are called through SciPy's interface for compiled code.

Each reads a lower triangle, and works in place on a float32 matrix in Fortran's order.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]

# The columns that LAPACK's blocked reduction may ask room for.
_BLOCK = 66


def eigh(matrix: Singles) -> tuple[Singles, Singles]:
    """Return the rising eigenvalues of a symmetric matrix, and an eigenvector in each column."""
    vectors, n = _square(matrix), len(matrix)
    values = np.empty(n, dtype=np.float32)
    work = np.empty(max(1 + 6 * n + 2 * n * n, _BLOCK * n), dtype=np.float32)
    indices = np.empty(3 + 5 * n, dtype=np.int64)
    _call("ssyevd", "V", "L", n, vectors, max(n, 1), values, work, len(work), indices, len(indices))
    return values, vectors


def cholesky(matrix: Singles) -> Singles:
    """Return the lower Cholesky factor, or raise LinAlgError if there is none."""
    lower, n = _square(matrix), len(matrix)
    _call("spotrf", "L", n, lower, max(n, 1))
    np.copyto(lower, 0, where=np.tri(n, k=-1, dtype=bool).T)
    return lower


def triangular_inverse(lower: Singles) -> Singles:
    """Return the inverse of a lower triangular matrix."""
    inverse, n = _square(lower), len(lower)
    _call("strtri", "L", "N", n, inverse, max(n, 1))
    return inverse


def _square(matrix: Singles) -> Singles:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"the matrix must be square, not {matrix.shape}")
    return np.require(matrix, np.float32, ["F_CONTIGUOUS", "ALIGNED", "WRITEABLE"])


def _call(name: str, *arguments: str | int | NDArray[np.generic]) -> None:
    """Pass each argument by reference, and last a place for the routine's error code."""
    if any(isinstance(value, int) and value >= 1 << 31 for value in arguments):
        raise ValueError("the matrix is too large for LAPACK")
    # On a little-endian machine, these integers serve a LAPACK with 32 bits as well as with 64.
    kinds = {str: "S1", int: "<i8"}
    arrays = [np.asarray(value, kinds.get(type(value))) for value in (*arguments, 0)]
    _routine(name, len(arrays))(*(array.ctypes.data for array in arrays))
    if arrays[-1]:
        raise np.linalg.LinAlgError(f"{name} failed with code {arrays[-1]}")


@cache
def _routine(name: str, n_arguments: int) -> Callable[..., None]:
    from scipy.linalg import cython_lapack

    capsule, api = vars(cython_lapack)["__pyx_capi__"][name], ctypes.pythonapi
    signature = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    routine = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * n_arguments)
    return routine(address(capsule, signature(capsule)))
