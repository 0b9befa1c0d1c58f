import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import hmmknock as hk
from hmmknock import report
from hmmknock.filter import e_q_values
from hmmknock.report.curves import plot_e_fdp
from hmmknock.report.diagnostics import KINDS
from support.reports import make_convergence, make_diagnostics, make_snps, make_trait

pytestmark = pytest.mark.filterwarnings("error")

SNPS = make_snps()
TRAIT = make_trait(SNPS)
COARSE = TRAIT.groups[TRAIT.groups.resolution == 20]


@pytest.fixture
def ax():
    return Figure(figsize=(10, 2)).subplots()


def points(ax):
    return np.vstack([line.get_xydata() for line in ax.lines if line.get_marker() == "o"])


def test_thinning_keeps_every_peak_in_its_place(ax):
    snps = make_snps(200_000, ["5"])
    p = make_trait(snps, signals=9).p_values
    p[:2] = 0, np.nan
    assert report.plot_p_values(snps, p, ax=ax) is ax
    drawn = points(ax)
    assert len(drawn) < 5000
    peaks = drawn[drawn[:, 1] > 8]
    assert sorted(peaks[:, 0]) == pytest.approx(snps.pos[p < 1e-8] / 1e6)
    assert peaks[:, 1].max() == 300


def test_a_selected_group_stands_at_one_place_in_all_three_plots():
    marginal, W, tracks = Figure().subplots(3)
    report.plot_p_values(SNPS, TRAIT.p_values, ax=marginal)
    report.plot_statistics(COARSE, snps=SNPS, ax=W)
    report.plot_resolutions(COARSE, snps=SNPS, ax=tracks)
    assert marginal.get_xlim() == W.get_xlim() == tracks.get_xlim()
    bars = [path.get_extents() for path in tracks.collections[0].get_paths()]
    peaks = np.sort(points(marginal)[points(marginal)[:, 1] > 8, 0])
    selected = next(line for line in W.lines if line.get_label() == "selected")
    assert len(bars) == 4
    for bar, peak, middle in zip(bars, peaks, selected.get_xdata(), strict=True):
        assert bar.x0 - 1e-9 <= peak <= bar.x1 + 1e-9
        assert middle == pytest.approx((bar.x0 + bar.x1) / 2)
    assert W.lines[-1].get_ydata()[0] == COARSE.W[COARSE.selected].min()


def test_a_region_shows_only_its_own_snps_even_from_numbered_chromosomes(ax):
    snps = SNPS.astype({"chrom": int})
    report.plot_p_values(snps, TRAIT.p_values, region=("2", 16.1e6, 16.2e6), ax=ax)
    inside = (snps.chrom == 2) & snps.pos.between(16.1e6, 16.2e6)
    assert points(ax)[:, 1] == pytest.approx(-np.log10(TRAIT.p_values[inside]))


def test_names_of_many_contigs_do_not_overlap(ax):
    snps = make_snps(3000, [f"scaffold_{number}" for number in range(1000)])
    report.plot_p_values(snps, np.full(3000, 0.5), ax=ax).figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) > 3
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_the_dot_is_at_the_threshold_of_the_filter(ax):
    report.plot_fdp(COARSE.W, copies=5, ax=ax)
    assert points(ax)[:, 0].tolist() == [hk.threshold(COARSE.W, copies=5)]


def test_the_dot_is_at_the_threshold_of_e_bh(ax):
    e = np.r_[np.zeros(95), 20, 30, 400, 400, 500]
    plot_e_fdp(e, fdr=0.1, label="", ax=ax)
    assert points(ax).tolist() == [[4, e_q_values(e).min()]]


def test_without_axes_a_plot_makes_its_own():
    pyplot.switch_backend("agg")
    ax = report.plot_convergence(make_convergence())
    assert ax is pyplot.gca()
    assert points(ax).tolist() == [[8, -0.4 - 0.3 / 64]]
    pyplot.close()


@pytest.mark.parametrize(
    ("plot", "arguments", "message"),
    [
        ("plot_p_values", (SNPS, [0.5]), "1 p-values for 1998 SNPs"),
        ("plot_p_values", (SNPS, np.full(1998, 7.3)), "between 0 and 1"),
        ("plot_statistics", (TRAIT.groups,), "more than one resolution"),
        ("plot_statistics", (COARSE[:0],), "no rows"),
        ("plot_resolutions", (SNPS,), "no column 'resolution'"),
        ("plot_convergence", (None,), "not fitted"),
        ("plot_diagnostics", (None, "LD"), "kind must be one of"),
    ],
)
def test_bad_tables(ax, plot, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(report, plot)(*arguments, ax=ax)


@pytest.mark.parametrize(
    ("kind", "x", "y"),
    [
        ("frequencies", "frequencies", "knockoff_frequencies"),
        ("ld", "ld", "knockoff_ld"),
        ("cross_ld", "ld", "cross_ld"),
    ],
)
def test_diagnostics_set_knockoffs_against_originals(ax, kind, x, y):
    found = make_diagnostics()
    assert report.plot_diagnostics(found, kind, ax=ax) is ax
    pairs = np.column_stack([getattr(found, x), getattr(found, y)])
    assert set(map(str, points(ax))) == set(map(str, pairs))


@pytest.mark.parametrize("shape", [(3, 1), (40, 1), (40, 2)])
def test_diagnostics_of_next_to_nothing_still_draw(shape):
    found = hk.diagnose(np.ones(shape), np.ones(shape), rng=0)
    figure = Figure()
    for kind, ax in zip(KINDS, figure.subplots(len(KINDS)), strict=True):
        assert report.plot_diagnostics(found, kind, ax=ax).get_xlabel()
    figure.draw_without_rendering()
