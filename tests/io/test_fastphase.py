import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hmmknock as hk
from hmmknock._errors import InputError
from support.filesets import damaged

FILES = {
    "_rhat.txt": "> start 0\n-99\n0.1\n0.2\n0.3\n> start 1\n1\n9\n9\n9\n",
    "_alphahat.txt": "> start 0\n0.1 0.899999 \n0.2 0.8\n0.3 0.7\n0.4 0.6\n",
    "_thetahat.txt": "> start 0\n0.1 0.2\n0.3 0.4\n0.05 0.15\n0.25 0.35\n",
    "_origchars": "4\n2\t01\n2\t10\n1\t1?\n1\t0?\n",
}


def write(folder, **changes):
    for ending, text in {**FILES, **changes}.items():
        (folder / f"fit.1{ending}").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / "fit.1"


@pytest.mark.parametrize("alleles", ["01", "12"])
def test_the_first_start_with_its_alleles_flipped(tmp_path, alleles):
    pairs = ["01", "10", "1?", "0?"]
    lines = [f"2\t{pair.translate(str.maketrans('01', alleles))}" for pair in pairs]
    model = hk.read_fastphase(write(tmp_path, _origchars="\n".join(["4", *lines])))
    assert type(model) is hk.GenotypeModel
    np.testing.assert_allclose(model.r[1:], [0.1, 0.2, 0.3])
    np.testing.assert_allclose(model.alpha[:, 0], [0.1, 0.2, 0.3, 0.4], rtol=1e-5)
    np.testing.assert_allclose(model.theta, [[0.1, 0.2], [0.7, 0.6], [0.95, 0.85], [0.25, 0.35]])


def test_the_class_can_be_chosen(tmp_path):
    assert type(hk.read_fastphase(write(tmp_path), model=hk.HaplotypeModel)) is hk.HaplotypeModel
    with pytest.raises(TypeError, match="model must be"):
        hk.read_fastphase(write(tmp_path), model="haplotype")


@pytest.mark.parametrize(
    ("ending", "old", "new", "message"),
    [
        ("_rhat.txt", "0.2\n", "", "has 3 SNPs, but .* has 4"),
        ("_rhat.txt", "0.2", "-0.2", "line 4: '-0.2' is not a finite number"),
        ("_alphahat.txt", "0.8\n", "0.5\n", "line 3: the row sums to 0.7"),
        ("_thetahat.txt", "0.4", "1.4", "line 3: '1.4' is not a finite number from 0 to 1"),
        ("_thetahat.txt", " 0.35", "", "line 5: has 1 numbers, not 2"),
        ("_alphahat.txt", "0.1 ", "0 " * 2000, "line 2: more states than the limit"),
        ("_origchars", "4\n", "4000000000\n", "starts with '4000000000', but lists 4 SNPs"),
        ("_origchars", "\t10", "\t102", "line 3: .* does not give two alleles"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals(tmp_path, ending, old, new, message):
    with pytest.raises(InputError, match=f"{ending}.*{message}"):
        hk.read_fastphase(write(tmp_path, **{ending: FILES[ending].replace(old, new, 1)}))


@given(ending=st.sampled_from(list(FILES)), data=st.data())
def test_damage_gives_a_model_or_a_refusal(scratch, ending, data):
    prefix = write(scratch, **{ending: data.draw(damaged(FILES[ending].encode()))})
    try:
        assert hk.read_fastphase(prefix).theta.shape == (4, 2)
    except InputError as error:
        assert "fit.1" in str(error)


@pytest.mark.parametrize("name", ["genotypes", "haplotypes"])
def test_a_real_fit_has_the_allele_frequencies_of_its_input(shared, name):
    folder = shared / "formats" / "fastphase"
    lines = (folder / f"{name}.inp").read_text(encoding="ascii").split()[2:]
    observed = np.mean([np.array(list(line)) == "1" for line in lines if line[0] != "#"], axis=0)
    model = hk.read_fastphase(folder / name, model=hk.HaplotypeModel)
    # Without the flips the error is 0.18.
    assert np.abs((model.alpha * model.theta).sum(axis=1) - observed).mean() < 0.06
