"""The FDR and power in Tables 1 to 3 of Sesia, Sabatti and Candès, by amplitude."""

_CHAIN = (4, 5, 6, 7, 8, 9, 10, 15, 20)
_HMM = (2, 3, *_CHAIN)


def _column(amplitudes: tuple[int, ...], fdr: str, power: str) -> dict[int, tuple[float, float]]:
    rows = zip(amplitudes, fdr.split(), power.split(), strict=True)
    return {amplitude: (int(f) / 1000, int(p) / 1000) for amplitude, f, p in rows}


PUBLISHED = {
    "chain-true": _column(
        _CHAIN, "50 57 83 84 86 92 93 96 94", "51 154 329 446 566 658 730 874 930"
    ),
    "chain-fitted": _column(
        _CHAIN, "54 62 78 91 89 88 96 92 98", "64 155 312 449 560 653 741 878 933"
    ),
    "hmm-true": _column(
        _HMM, "37 91 82 102 105 90 93 93 97 83 86", "30 196 414 610 726 781 830 865 896 945 965"
    ),
    "hmm-fitted": _column(
        _HMM, "49 78 94 94 93 93 86 99 99 93 92", "29 189 432 592 708 790 839 877 898 950 954"
    ),
    "genotypes-representatives": _column(
        (8, 10, 12, 14, 16, 18, 20), "40 75 89 86 93 91 112", "121 321 425 571 586 651 718"
    ),
}
