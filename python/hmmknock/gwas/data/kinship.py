"""What a run knows of the ties among its samples."""

from dataclasses import dataclass
from pathlib import Path

# Up to this many samples, a mixed model is so small that each core should take its own.
FEW_SAMPLES = 3000


@dataclass(frozen=True)
class Kinship:
    """The structure that was found or given, in words and as a handle.

    Attributes
    ----------
    structure : Path, optional
        The file of a `hmmknock.mixed.Structure`, if a mixed model is used.
    examined : bool
        Whether the structure was looked for, so that other warnings of it are answered.
    leaves_out : bool
        Whether the test of a SNP can leave its chromosome out of the kinship.
    """

    description: str
    examined: bool = False
    structure: Path | None = None
    n_components: int = 0
    leaves_out: bool = False
