"""However a run ends, there is no traceback, and the status does not pose as a verdict."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


def command(*words, stdout=subprocess.PIPE, **environment):
    return subprocess.run(
        [sys.executable, "-m", "zonostl", *words],
        stdout=stdout,
        stderr=subprocess.PIPE,
        env=os.environ | environment,
        timeout=120,
    )


@pytest.mark.parametrize(
    ("fault", "status"), [(KeyboardInterrupt, 130), (MemoryError, 3), (IndexError, 70)]
)
def test_faults(run, monkeypatch, fault, status):
    def fail(*_, **__):
        raise fault

    monkeypatch.setattr("zonostl._cli.verify.verify_problem", fail)
    done = run("verify", "rotation.toml", "--json")
    assert (done.status, done.err) == (status, f"zonostl: error: {done.data['error']}\n")


def test_a_closed_pipe_keeps_the_status_and_the_files(run):
    reader, writer = os.pipe()
    os.close(reader)
    done = command("verify", "rotation.toml", "--counterexample", "c.csv", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr, Path("c.csv").exists()) == (1, b"", True)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_report_that_cannot_be_written_is_an_error(run):
    with open("/dev/full", "wb") as full:
        done = command("example", stdout=full)
    assert done.returncode == 2
    assert done.stderr.startswith(b"zonostl: error: cannot write the report")


def test_a_terminal_without_unicode(run):
    text = '[system]\nA = -1\n[initial]\nx1 = 1\n[specs]\n"ü\\u001b" = "□[0,1] x1 ≤ 2"'
    Path("p.toml").write_text(text, encoding="utf-8")
    done = command("verify", "p.toml", PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout.startswith(rb"\xfc\x1b: verified")
