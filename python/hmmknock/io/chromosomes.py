"""Chromosome names: one spelling for each, their order, and which are autosomes."""

import re
import unicodedata
from collections.abc import Iterable

from hmmknock._errors import InputError

HUMAN_AUTOSOMES = 22
MAX_NUMBER = 100_000

# PLINK numbers X, Y, XY and MT from one past the last autosome.
_N_NUMBERED_OTHERS = 4
_OTHERS = {"X": "X", "Y": "Y", "XY": "XY", "PAR1": "XY", "PAR2": "XY", "M": "MT", "MT": "MT"}
_NUMBER = re.compile(r"[0-9]{1,9}")

# What pandas or a spreadsheet makes of a column of numbers.
_AS_FLOAT = re.compile(r"[0-9]{1,9}\.0+|[0-9](?:\.[0-9]+)?[eE]\+0?[0-9]")


def normalise(name: str) -> str:
    """Return the one spelling of a name: ``chr22`` is ``22``, and ``chrM`` is ``MT``."""
    bare = re.sub(r"(?i)^chr(?=.)", "", unicodedata.normalize("NFKC", name).strip())
    if _NUMBER.fullmatch(bare):
        return str(int(bare))
    if _AS_FLOAT.fullmatch(bare) and float(bare).is_integer():
        return str(int(float(bare)))
    if bare.upper() in _OTHERS:
        return _OTHERS[bare.upper()]
    # "chr2L" is "2L", but "chromosome_1" is a name of its own.
    return bare if re.match(r"[0-9A-Z]", bare) and name[:4] != "CHRO" else name.strip()


def sort_key(name: str) -> tuple[tuple[int, int, str], ...]:
    """Return a key that orders 2 before 10, ``2L`` before ``3``, and numbers before names."""
    runs = re.findall(r"[0-9]{1,9}|[^0-9]+", name)
    return tuple((0, int(run), "") if _NUMBER.fullmatch(run) else (1, 0, run) for run in runs)


def autosomes(names: Iterable[str], autosome_num: int | None = None) -> list[str]:
    """Return the distinct autosomes among normalised names, in order.

    X, Y, XY, MT and 0 never are. Nor are the four numbers after ``autosome_num``, which are
    PLINK's codes for the first four. Without it they are 23 to 26, unless a higher number shows
    that the species is not human.
    """
    distinct = set(names)
    highest = max((int(name) for name in distinct if _NUMBER.fullmatch(name)), default=0)
    if autosome_num is None:
        human = highest <= HUMAN_AUTOSOMES + _N_NUMBERED_OTHERS
        autosome_num = HUMAN_AUTOSOMES if human else highest
    if highest > autosome_num + _N_NUMBERED_OTHERS:
        raise InputError(
            f"the genotypes have a chromosome {highest}, but --autosome-num is {autosome_num}"
        )
    codes = {str(autosome_num + 1 + step) for step in range(_N_NUMBERED_OTHERS)}
    return sorted(distinct - codes - {"0", *_OTHERS.values()}, key=sort_key)


def parse_list(text: str) -> list[str]:
    """Return the normalised names in a list such as ``1-4,chr22``."""
    names: list[str] = []
    for item in text.replace(",", " ").split():
        ends = [normalise(end) for end in item.split("-")]
        if len(ends) == 2 and all(map(_NUMBER.fullmatch, ends)):
            first, last = map(int, ends)
            if not first <= last <= MAX_NUMBER:
                raise InputError(f"{item!r} is not a range of chromosomes")
            names.extend(map(str, range(first, last + 1)))
        else:
            names.append(normalise(item))
    if not names:
        raise InputError(f"{text!r} names no chromosome")
    return list(dict.fromkeys(names))
