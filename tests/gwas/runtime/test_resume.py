"""Runs that are stopped, and writes that fail."""

import errno
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from hmmknock.gwas import run
from hmmknock.gwas.commands import gwas, preparing
from hmmknock.gwas.stages import knockoffs
from support.studies import assert_same, contents, stopping_at, traits, write_table

KILLED_AFTER_TWO_FITS = """
import os, pickle, sys
from hmmknock.gwas import run

def progress(stage, done, total):
    if stage == "Fit" and done == 2:
        os.kill(os.getpid(), 9)

run(pickle.load(sys.stdin.buffer), progress=progress)
"""


def stop(options, stage="Statistic", done=1):
    with pytest.raises(KeyboardInterrupt):
        run(options, progress=stopping_at(stage, done))


def test_a_killed_run_resumes_with_the_seed_that_it_drew(options, tmp_path):
    options = replace(options, seed=None, pheno_name="height", resolution=10)
    killed = subprocess.run(
        [sys.executable, "-c", KILLED_AFTER_TWO_FITS], input=pickle.dumps(options), check=False
    )
    assert abs(killed.returncode) == 9
    assert [path.name for path in tmp_path.glob("out*")] == ["out.work"]
    resumed = run(options)
    assert "2 of 3 were done already" in resumed.files[-1].read_text()
    assert not (tmp_path / "out.work").exists()
    assert_same(run(resumed.options), resumed.groups)


def test_a_run_stopped_at_every_stage_in_turn_ends_as_a_plain_one(options, reference, monkeypatch):
    monkeypatch.setattr(preparing, "MAX_WAVE_BYTES", 0)
    stop(options, "Quality control", 120)
    stop(options, "Groups", 1)
    with monkeypatch.context() as patch:
        patch.setattr(knockoffs, "MAX_BLOCK_SAMPLES", 64)
        stop(options, "Knockoffs (resolution 4)", 5)
        stop(options, "Knockoffs (joining", 1)
    stop(options, "Statistic (resolution 4)", 1)
    stop(options, "Knockoffs (resolution 10)", 2)
    stop(options, "Credible sets", 1)
    stop(options, "Report", 0)
    result = run(replace(options, threads=2, memory="1G"))
    assert "Knockoffs" not in result.files[-1].read_text()
    assert result.diagnostics[4].summary() == reference.diagnostics[4].summary()
    assert_same(result, reference.groups)


@pytest.mark.parametrize("change", [{"seed": 2}, {"n_states": 2}, {"maf": 0.3}])
def test_other_options_start_afresh(options, reference, change):
    stop(replace(options, **change))
    assert_same(run(options), reference.groups)


def test_an_input_that_changed_starts_afresh_even_at_the_same_size_and_time(options, reference):
    original = options.pheno.read_bytes()
    write_table(options.pheno, traits().assign(height=traits()["height"].to_numpy()[::-1]))
    before = options.pheno.stat()
    stop(options)
    options.pheno.write_bytes(original)
    os.utime(options.pheno, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert options.pheno.stat().st_size == before.st_size
    assert_same(run(options), reference.groups)


def test_a_full_disk_leaves_the_earlier_results_whole(options, reference, tmp_path, monkeypatch):
    earlier = {path: path.read_bytes() for path in run(replace(options, resolution=20)).files}

    def fail(path, text):
        Path(path).write_text(text[:3])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(gwas, "write_text", fail)
        with pytest.raises(OSError, match=r"No space left.*out\.html"):
            run(options)
    assert earlier.items() <= contents(tmp_path).items()
    assert not list(tmp_path.glob("*.partial"))
    assert_same(run(options), reference.groups)


def test_files_of_others_in_the_work_folder_are_left_alone(options, tmp_path):
    theirs = tmp_path / "out.work" / "gwas-notes" / "run.json"
    theirs.parent.mkdir(parents=True)
    theirs.write_text('{"format": "mine"}')
    run(replace(options, statistic="marginal"))
    assert set((tmp_path / "out.work").rglob("*")) == {theirs, theirs.parent}
