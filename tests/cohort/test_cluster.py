"""`sweep_many` and ``mmc-fast cohort`` on a real Dask cluster of processes, on loopback."""

import os
import socket
import subprocess
import time

import pytest
from cli_helpers import COMMAND, numbers, read_csv, run, run_process, write_subjects
from numpy.testing import assert_allclose, assert_array_equal

import mmc_fast as mmc
from mmc_fast import _core
from mmc_fast._cohort import _workers

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")

OMEGAS = [0.2, 0.5]


def local_cluster(n_workers):
    return distributed.LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
    )


@pytest.fixture(scope="module")
def client():
    with (
        # The scheduler gives a task up as soon as one worker has died under it.
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster(2) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def chains():
    return {n: mmc.gallery.chain_star(n).chain() for n in range(5, 11)}


@pytest.fixture(scope="module")
def orders(client, tmp_path_factory):
    """A folder. While it holds "always" or "once", the chain with 7 nodes kills its worker."""
    folder = tmp_path_factory.mktemp("orders")

    class Deadly(distributed.WorkerPlugin):
        def setup(self, worker):
            def die_or_run(task, chain, run=_workers.Task.__call__):
                if any(folder.iterdir()) and chain.n_nodes == 7:
                    (folder / "once").unlink(missing_ok=True)
                    os._exit(1)
                return run(task, chain)

            _workers.Task.__call__ = die_or_run

    client.register_plugin(Deadly())
    return folder


def assert_as_local(results, chains):
    assert list(results) == list(chains)
    for name, local in mmc.sweep_many(chains, OMEGAS).items():
        assert_array_equal(results[name].imbalance, local.imbalance)


def test_results_are_the_local_ones_and_workers_keep_to_their_threads(client, chains):
    assert_as_local(mmc.sweep_many(chains, OMEGAS, client.get_executor()), chains)
    assert_as_local(mmc.sweep_many(chains, OMEGAS, client), chains)
    if "RAYON_NUM_THREADS" not in os.environ:
        assert min(client.run(_core.num_threads).values()) == 1


def test_a_null_test_is_the_same_on_the_cluster(client):
    net = mmc.gallery.social(60, 2)
    here, there = (mmc.null_test(net, OMEGAS, "rewired", 9, 3, where) for where in (None, client))
    assert_array_equal(here.curves, there.curves)


def test_all_brain_subjects_locally_and_on_the_cluster(client, capsys, tmp_path, data, expected):
    local, remote = tmp_path / "local.csv", tmp_path / "cluster.csv"
    command = ("cohort", data / "brain_mumo", "--n-layers", "8", "--coupling", "all")
    assert run(capsys, *command, "--out", local).status == 0
    ran = run_process(*command, "--out", remote, "--scheduler", client.scheduler.address)
    assert (ran.status, len(ran.err.splitlines())) == (0, 1)
    assert local.read_bytes() == remote.read_bytes()
    table = read_csv(local)
    assert table["subject"] == [str(k) for k in range(1, 34) for _ in range(99)]
    wanted = expected["brain_mumo_first_subject"]["points"][0]["imbalance"]
    assert_allclose(numbers(table["imbalance"])[49], wanted, rtol=0, atol=1e-9)


def test_a_worker_that_dies_is_survived(client, chains, orders, monkeypatch):
    submit, kept = client.submit, []

    # The scheduler remembers a lost task until its future is collected, which may be late.
    def submit_and_keep(*arguments, **options):
        kept.append(submit(*arguments, **options))
        return kept[-1]

    monkeypatch.setattr(client, "submit", submit_and_keep)
    (orders / "once").touch()
    assert_as_local(mmc.sweep_many(chains, OMEGAS, client.get_executor()), chains)
    assert not (orders / "once").exists()


def test_a_subject_that_kills_every_worker_fails_alone(client, chains, orders):
    (orders / "always").touch()
    with pytest.raises(mmc.CohortError, match="subject 7: KilledWorker") as caught:
        mmc.sweep_many(iter(chains.items()), OMEGAS, client.get_executor())
    (orders / "always").unlink()
    assert_as_local(caught.value.results, {n: chain for n, chain in chains.items() if n != 7})


def test_an_absent_scheduler_gets_one_line(tmp_path):
    # The port is ours, and nothing listens on it.
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        ran = run_process(
            *("cohort", write_subjects(tmp_path), "--scheduler", address),
            env={"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "0.5s"},
        )
    assert (ran.status, len(ran.err.splitlines())) == (1, 1)
    assert "dask scheduler" in ran.err


def test_a_scheduler_that_goes_away_ends_the_command(tmp_path):
    command = [*COMMAND, "cohort", write_subjects(tmp_path), "--scheduler"]
    with local_cluster(0) as cluster:
        process = subprocess.Popen(
            [*command, cluster.scheduler_address], stderr=subprocess.PIPE, text=True
        )
        assert "waiting for a worker" in process.stderr.readline()
        while len(cluster.scheduler.tasks) < 4 and process.poll() is None:
            time.sleep(0.05)
    try:
        lines = process.communicate(timeout=120)[1].splitlines()
    finally:
        process.kill()
    assert process.returncode == 1
    assert "subjects 'a', 'b', 'c', 'd': the Dask scheduler has gone" in lines[-2]
    assert lines[-1].endswith("4 of 4 subjects failed")
