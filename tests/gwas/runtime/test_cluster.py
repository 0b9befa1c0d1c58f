"""The same tasks on a real Dask cluster of two processes."""

import logging
import os
import sys
from dataclasses import replace
from functools import partial
from unittest import mock

import pytest
from threadpoolctl import threadpool_info

from hmmknock._cores import n_cores
from hmmknock.gwas import run
from hmmknock.gwas.runtime import cluster
from hmmknock.gwas.runtime.cluster import Cluster, connect
from hmmknock.gwas.stages import knockoffs
from support.studies import assert_same

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "host": "127.0.0.1"}
    with (
        # Dask would otherwise hold BLAS to one thread itself.
        mock.patch.dict(os.environ, OPENBLAS_NUM_THREADS="2"),
        distributed.LocalCluster(dashboard_address="127.0.0.1:0", **settings) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def test_tasks_hold_blas_to_their_threads(client, tmp_path):
    def record(path):
        path.write_text(str(max(library["num_threads"] for library in threadpool_info())))

    for threads in (min(2, n_cores()), 1):
        list(Cluster(client).run([partial(record, tmp_path / "seen")], 1, threads))
        assert (tmp_path / "seen").read_text() == str(threads)


def test_a_scheduler_gives_the_local_result(client, options, reference, monkeypatch, tmp_path):
    monkeypatch.setattr(knockoffs, "MAX_BLOCK_SAMPLES", 128)
    # The workers have another working directory.
    monkeypatch.chdir(tmp_path)
    with distributed.get_task_stream(client) as stream:
        result = run(replace(options, scheduler=client.scheduler.address, out="relative"))
    assert len({task["worker"] for task in stream.data}) == 2
    assert_same(result, reference.groups)


def test_storage_that_is_not_shared_is_refused(client, tmp_path):
    with pytest.raises(ValueError, match="storage that the workers share"):
        Cluster(client).check_storage(tmp_path / "absent")


def set_version(client, version):
    """Make the workers claim a version."""
    client.run(exec, f"import hmmknock._core as core; core.__version__ = {version!r}", {})


def test_another_version_is_refused_before_any_work(client, options, tmp_path):
    with connect(None, client) as checked_earlier:
        set_version(client, "0.0.1")
        try:
            with pytest.raises(ValueError, match=r"worker tcp://.* has hmmknock 0\.0\.1"):
                run(options, client=client)
            # As a worker that joins later does, these get a task before they are asked.
            with pytest.raises(ValueError, match=r"worker.* has hmmknock 0\.0\.1"):
                list(checked_earlier.run([(tmp_path / "out.touched").touch], 1, 1))
        finally:
            set_version(client, cluster.__version__)
    assert not list(tmp_path.glob("out*"))


def test_a_late_worker_without_the_package_is_refused(client):
    hide = "import sys; sys.modules.update(hidden=sys.modules[{0!r}]); sys.modules[{0!r}] = None"
    restore = "import sys; sys.modules[{0!r}] = sys.modules.pop('hidden')"
    with connect(None, client) as checked_earlier:
        client.run(exec, hide.format("hmmknock._core"), {})
        try:
            with pytest.raises(ValueError, match="joined the run cannot import hmmknock"):
                list(checked_earlier.run([n_cores], 1, 1))
        finally:
            client.run(exec, restore.format("hmmknock._core"), {})


def test_a_scheduler_without_the_package(client, options, monkeypatch):
    # The scheduler of a local cluster lives in this process.
    monkeypatch.setitem(sys.modules, "hmmknock._core", None)
    with pytest.raises(ValueError, match="the Dask scheduler cannot import hmmknock"):
        run(options, client=client)


def test_a_paused_worker_is_reported_while_the_run_waits(client, tmp_path, monkeypatch, caplog):
    def pause_above(share, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = share

    def free_memory(record):
        client.run(pause_above, 0.99)
        return True

    monkeypatch.setattr(cluster, "WATCH_SECONDS", 0.05)
    monkeypatch.setattr(cluster.logger, "filters", [free_memory])
    client.run(pause_above, 1e-9)
    while set(client.run_on_scheduler(cluster._statuses).values()) != {"paused"}:
        pass
    with caplog.at_level(logging.WARNING):
        list(Cluster(client).run([(tmp_path / "done").touch], 1, 1))
    assert "2 of 2 Dask workers" in caplog.text
    assert (tmp_path / "done").exists()


def test_losing_a_worker_midway_changes_nothing(client, options, reference):
    victims = list(client.run(os.getpid).values())[:1]

    def progress(stage, done, _):
        if stage.startswith("Knockoffs") and done == 1:
            os.kill(victims.pop(), 9)

    assert_same(run(options, client=client, progress=progress), reference.groups)
    assert not victims
