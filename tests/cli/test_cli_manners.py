"""Mistakes, output files, pipes and terminals."""

import os
import signal
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

import pytest
from cli_helpers import COMMAND, EDGES, read_csv, run, run_process, write

from mmc_fast._cli._wording import Wording

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, links or a terminal")
ONE_WAY_AND_BOTH = "1 1 2\n1 2 1\n1 2 3\n2 1 3\n"


@pytest.fixture(autouse=True)
def network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write(tmp_path / "net.edges", EDGES)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("sweep", "FILE"),
        ("swep net.edges", "sweep"),
        ("sweep absent.edges", "absent.edges"),
        ("sweep net.edges --omegas 0.1;0.2", "0.01:0.99:99"),
        ("sweep net.edges --omegas 0:1:0.1", "count"),
        ("sweep net.edges --omegas 0:1:1", "from 2"),
        ("sweep net.edges --omegas 0:1:99999999999", "1,000,000"),
        ("sweep net.edges --omegas nan", "from 0 to 1"),
        ("sweep net.edges --teleport 2", "from 0 to 1"),
        ("sweep net.edges --tol 0", "1e-9"),
        ("sweep net.edges --jobs 0", "from 1"),
        ("sweep net.edges --directed --undirected", "not allowed"),
        ("sweep net.edges --order real", "--lambda2"),
        ("optimum net.edges --order real", "--objective lambda2"),
        ("sweep net.edges --ends hold", "--coupling path"),
        ("sweep net.edges --switch 0.5", "--coupling all"),
        ("sweep net.edges --n-layers 3", "--n-layers 3"),
        ("sweep net.edges --axes nnl", "--axes does not apply"),
        ("sweep net.edges --out absent/r.csv", "no folder"),
        ("sweep net.edges --out .", "is a folder"),
        ("sweep net.edges --out results/", "is a folder"),
        ("sweep net.edges --out net.edges/r.csv", "cannot be written"),
        (f"sweep net.edges --out {'x' * 300}.csv", "cannot be written"),
        ("sweep net.edges --out ./net.edges", "overwrite an input"),
        ("sweep net.edges --plot p.doc", ".png"),
        ("sweep net.edges --plot p.png --out p.png", "its own file"),
    ],
)
def test_a_mistake_gets_one_line_before_any_work(capsys, network, arguments, remedy):
    ran = run(capsys, *arguments.split())
    assert (ran.status != 0, ran.out, len(ran.err.splitlines())) == (True, "", 1)
    assert remedy in ran.err
    assert os.listdir() == ["net.edges"]
    assert network.read_text() == EDGES


@pytest.mark.parametrize(
    ("text", "flags", "remedy"),
    [
        (ONE_WAY_AND_BOTH, "", "pass --directed or --undirected"),
        ("1 1 2\n2 3 4\n", "", "--largest-component"),
        ("1 1 2\n2 2 3\n", "--dangling error", "--dangling stay or --dangling uniform"),
        ("1 1 2 -1\n2 1 2 1\n", "", "--negative clip"),
    ],
)
def test_remedies_are_flags(capsys, network, text, flags, remedy):
    ran = run(capsys, "sweep", write(network, text), *flags.split())
    assert ran.status == 1
    assert remedy in ran.err.splitlines()[-1]


@pytest.mark.parametrize("name", ["my n_layers=8 (labels=False) copy.txt", "teleport > 0 run.txt"])
@posix_only
def test_a_path_that_looks_like_an_option_is_left_alone(capsys, tmp_path, name):
    write(tmp_path / "study" / name, ONE_WAY_AND_BOTH)
    for arguments in (("sweep", f"study/{name}"), ("cohort", "study")):
        err = run(capsys, *arguments).err
        assert f"study/{name}:" in err
        assert "--directed or --undirected" in err


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("node 'a directed=True b' fails", None),
        ('node "it\'s directed=True b" fails', None),
        ("is not among the columns a, weight=3, header=True", None),
        ("the subjects' files, or labels=False", "the subjects' files, or --no-labels"),
        ('pass weight="my weight=1 x"', "pass --weight 'my weight=1 x'"),
        ('pass comments="#" or comments=""', "pass --comments '#' or --comments ''"),
        ("(n_layers=1 for one), or columns=", "(--n-layers 1 for one), or --columns"),
        ("not tol=1e-09; try a larger tol", "not --tol 1e-09; try a larger --tol"),
    ],
)
def test_wording(message, reworded):
    assert Wording(Namespace())(message) == (reworded or message)


def test_a_warning_is_one_line(network):
    ran = run_process("sweep", write(network, "1 1 2\n2 1 2\n"), "--directed")
    assert ran.status == 0
    assert ran.err.splitlines()[1:] == [
        "mmc-fast: warning: 2 of 4 states are transient, so their probability is 0; "
        "--largest-component or --teleport 0.01 avoids this"
    ]


def test_files_read_on_the_side_are_not_overwritten(capsys, tmp_path):
    write(tmp_path / "net_nodes.txt", "nodeID nodeLabel\n1 a\n2 b\n3 c\n4 d\n")
    write(tmp_path / "mux" / "a.txt", "1 2\n")
    write(tmp_path / "mux" / "m_config.txt", "/stale/a.txt;first\n")
    for source, out in [
        ("net.edges", "net_nodes.txt"),
        ("mux/m_config.txt", "mux/a.txt"),
        ("mux", "mux/a.txt"),
    ]:
        assert "overwrite an input" in run(capsys, "sweep", source, "--out", out).err


def test_a_failed_write_leaves_the_old_file(capsys, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    old = write(tmp_path / "r.csv", "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    ran = run(capsys, "sweep", "net.edges", "--out", "r.csv")
    assert (ran.status, old.read_text()) == (1, "old")
    assert "r.csv: No space left" in ran.err
    assert sorted(os.listdir()) == ["net.edges", "r.csv"]


@posix_only
def test_replacing_follows_a_link_and_keeps_permissions(capsys, tmp_path):
    target = write(tmp_path / "r.csv", "old")
    target.chmod(0o600)
    Path("link.csv").symlink_to(target)
    run(capsys, "sweep", "net.edges", "--out", "link.csv")
    assert Path("link.csv").is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600
    assert target.read_text() == run(capsys, "sweep", "net.edges", "--out", "-").out


def test_labels_stay_text_in_a_spreadsheet(capsys, network):
    write(network, 'source,target,layer\n=1+1,@b,-x\n@b,"c,d",-x\n=1+1,-3,+y\n')
    ran = run(capsys, "stationary", network, "--out", "r.csv")
    table = read_csv("r.csv")
    assert set(table["node"]) == {"'=1+1", "'@b", "c,d", "-3"}
    assert set(table["layer"]) == {"'-x", "'+y"}
    assert " =1+1 " in ran.out


def test_an_ascii_terminal_gets_escapes_and_the_file_gets_utf8(network):
    write(network, "source,target,layer\nZoë,東京,α\nZoë,b\x1b[2J,β\n")
    ran = run_process("stationary", network, "--out", "r.csv", env={"PYTHONIOENCODING": "ascii"})
    assert ran.status == 0
    assert "Zo\\xeb" in ran.out
    assert "\x1b" not in ran.out
    assert "東京" in read_csv("r.csv")["node"]


@pytest.mark.parametrize(
    ("module", "arguments"),
    [
        ("matplotlib", "demo --plot p.png"),
        ("distributed", "cohort . --scheduler inproc://unused"),
    ],
)
def test_a_missing_extra_fails_before_the_work(module, arguments):
    ran = run_process(*arguments.split(), before=f"sys.modules[{module!r}] = None")
    assert (ran.status, ran.out, len(ran.err.splitlines())) == (1, "", 1)
    assert "pip install" in ran.err


@posix_only
@pytest.mark.parametrize("omegas", ["0.5", "0.1:0.9:5000"])
def test_a_closed_pipe_is_quiet_and_the_file_is_saved(omegas):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "sweep", "net.edges", "--omegas", omegas, "--out", "r.csv"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=120)
    os.close(writer)
    assert (done.returncode, len(done.stderr.splitlines())) == (141, 1)
    assert read_csv("r.csv")["omega"]


@posix_only
def test_ctrl_c_is_one_line():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A test run in the background inherits an ignored SIGINT.
    heed = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([*COMMAND, "demo"], preexec_fn=heed, **pipes) as process:
        next(line for line in process.stdout if "400,000" in line)
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=120)
    assert (process.returncode, err) == (-signal.SIGINT, "mmc-fast: interrupted\n")


@posix_only
def test_progress_shows_on_a_terminal_and_not_in_a_pipe():
    import termios

    code = (
        "import mmc_fast as mmc; mmc._support._progress.DELAY = 0\n"
        "mmc.sweep_many([mmc.gallery.chain_star().chain()] * 3, [0.5])"
    )
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run([sys.executable, "-c", code], stderr=terminal, check=True, timeout=120)
    os.close(terminal)
    assert b"0/3" in os.read(screen, 4096)
    os.close(screen)
    piped = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=120)
    assert (piped.returncode, piped.stderr) == (0, b"")
