__version__: str

def simd_level() -> str: ...

# Models.

# The packed matrix.

# The lasso.
