"""How the rule that stops each draw changes the power of averaged e-values.

    python benches/e_values.py

W is simulated directly, for independent groups, so this compares rules and says nothing of
genotypes. It prints a Markdown table of power at FDR 0.1, and the greatest FDR in each column
with its standard error.
"""

import sys
from pathlib import Path

import numpy as np

import hmmknock as hk
from hmmknock.filter import INNER_SHARE

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.contrasts import draw_statistics, false_share

FDR, GROUPS, DRAWS, REPLICATIONS = 0.1, 1000, 10, 100
SHARES = (0.2, INNER_SHARE, 0.6, 0.8)
# Copies, signals, their mean z-score, and the share of an original's noise that draws share.
CASES = [
    (1, 15, 5.5, 1.0),
    (1, 100, 3.5, 1.0),
    (1, 100, 3.5, 0.7),
    (5, 3, 5.5, 1.0),
    (5, 30, 3.5, 1.0),
    (5, 30, 3.5, 0.7),
    (5, 100, 3.5, 1.0),
    (5, 100, 3.5, 0.7),
]


def stop_when_hopeless(W, copies):
    """Return e-values at half the target, each draw stopping once too few groups are left."""
    level, total = FDR / 2, np.zeros(GROUPS)
    for w in W:
        sizes = np.unique(np.abs(w[w != 0]))[:, None]
        above, below = (w >= sizes).sum(axis=1), (w <= -sizes).sum(axis=1)
        stop = np.argmax((1 + below <= level * copies * above) | (level * copies * above < 1))
        total += GROUPS * copies * (w >= sizes[stop]) / (1 + below[stop])
    return total / len(W)


def selections(W, copies):
    """Yield what one draw selects, and then each rule."""
    yield hk.select(W[0], fdr=FDR, copies=copies)
    for share in SHARES:
        e = hk.e_values(W, fdr=FDR * share / INNER_SHARE, copies=copies)
        yield hk.select_e_values(e, fdr=FDR)
    yield hk.select_e_values(stop_when_hopeless(W, copies), fdr=FDR)


def row(*cells):
    print("|", " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in cells), "|")


def main():
    rng = np.random.default_rng(0)
    rules = ["One draw", *(f"c = {share}" for share in SHARES), "Stop when hopeless"]
    row("Copies", "Signals", "Mean z", "Agreement", *rules)
    row(*["---"] * (4 + len(rules)))
    fdr = []
    for copies, signals, strength, agreement in CASES:
        design = {"signals": signals, "strength": strength, "agreement": agreement}
        outcomes = []
        for _ in range(REPLICATIONS):
            W = draw_statistics(rng, groups=GROUPS, copies=copies, draws=DRAWS, **design)
            found = selections(W, copies)
            outcomes.append(
                [(np.sum(s < signals) / signals, false_share(s, signals)) for s in found]
            )
        power, false = np.mean(outcomes, axis=0).T
        fdr.append(np.column_stack([false, np.std(outcomes, axis=0)[:, 1] / REPLICATIONS**0.5]))
        row(copies, signals, str(strength), str(agreement), *power)
    worst = [max(map(tuple, rule)) for rule in np.swapaxes(fdr, 0, 1)]
    row("Greatest FDR", "", "", "", *(f"{mean:.2f} ± {error:.2f}" for mean, error in worst))


if __name__ == "__main__":
    main()
