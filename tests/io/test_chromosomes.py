import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmknock._errors import InputError
from hmmknock.io.chromosomes import autosomes, normalise, parse_list, sort_key


@pytest.mark.parametrize(
    ("spellings", "name"),
    [
        ("22 chr22 Chr22 CHR22 022 22.0", "22"),
        ("X x chrX", "X"),
        ("MT M chrM mt", "MT"),
        ("XY PAR1", "XY"),
        ("2L chr2L", "2L"),
        ("IV chrIV", "IV"),
        ("chromosome_1", "chromosome_1"),
        ("NC_000001.11", "NC_000001.11"),
        ("1.10", "1.10"),
    ],
)
def test_spellings(spellings, name):
    assert set(map(normalise, spellings.split())) == {name}


@pytest.mark.parametrize(
    ("names", "autosome_num", "expected"),
    [
        ("10 2 X Y XY MT 0 23 24 25 26 22", None, "2 10 22"),
        ("1 23 26 29 X", None, "1 23 26 29"),
        ("1 23 24 25", 24, "1 23 24"),
        ("1 19 20", 19, "1 19"),
        ("scaffold10 3R 2L scaffold9 X 4", None, "2L 3R 4 scaffold9 scaffold10"),
    ],
)
def test_autosomes(names, autosome_num, expected):
    assert autosomes(names.split(), autosome_num) == expected.split()


def test_a_number_beyond_the_stated_autosomes_is_refused():
    with pytest.raises(InputError, match="chromosome 29, but --autosome-num is 22"):
        autosomes(["1", "29"], 22)


def test_lists():
    assert parse_list("chr1-chr3, 22,2,scaffold-a") == ["1", "2", "3", "22", "scaffold-a"]
    for text in ("3-1", "1-999999999", " ,"):
        with pytest.raises(InputError, match=text):
            parse_list(text)


@given(st.lists(st.lists(st.sampled_from(["chr", *"0129XMe+._ \u00b2\u0663"])).map("".join)))
def test_any_names_can_be_ordered(names):
    kept = autosomes(map(normalise, names))
    assert kept == sorted(set(kept), key=sort_key)
    assert not {"X", "Y", "XY", "MT", "0"} & set(kept)
