import tomllib
from pathlib import Path

import pytest


def test_help_and_version(run):
    for command in ([], ["verify"], ["margin"], ["check"], ["info"], ["example"]):
        done = run(*command, "--help")
        assert done.status == 0
        assert "example" in done.out
    assert run("--version").out.startswith("zonostl ")


def test_an_example_does_not_replace_edits(run):
    original = Path("cruise.toml").read_text()
    assert tomllib.loads(run("example", "cruise", "-").out) == tomllib.loads(original)
    Path("cruise.toml").write_text("mine")
    assert run("example", "cruise").status == 2
    assert Path("cruise.toml").read_text() == "mine"
    assert run("example", "cruise", "--force").status == 0
    assert Path("cruise.toml").read_text() == original


def test_info(run):
    assert "from t = 4: power in [5, 6]" in run("info", "heater.toml").out
    data = run("info", "cruise.toml", "--json").data
    assert data["system"] == {"states": ["speed", "integral"], "inputs": ["slope"], "outputs": []}
    assert data["inputs"] == {"constant": True, "lower": [-0.5], "upper": [0.5]}
    assert [spec["horizon"] for spec in data["specs"]] == [40, 32]


def test_margin(run):
    Path("p.toml").write_text("[system]\nA = 0\nB = 1\n[initial]\nx1 = 0\n[inputs]\nu1 = [0, 1]")
    done = run("margin", "p.toml", "--spec", "G[0,2] x1 < 3", "--spec", "true", "--json")
    bounded, trivial = done.data["specs"]
    assert done.status == 0
    assert 1 - 2e-6 < bounded["lower"] <= 1 <= bounded["upper"] < 1 + 2e-6
    assert (trivial["lower"], trivial["verdict"]) == (None, "verified")
    assert run("margin", "p.toml", "--spec", "G[0,2] x1 < 1", "--trajectory", "t.csv").status == 1
    assert Path("t.csv").exists()


def test_tightest_parameter(run):
    words = ("margin", "oscillator.toml", "--spec", "F[0,12] G[0,3] abs(p) < c", "--parameter", "c")
    done = run(*words, "--between", "0.2:0.3", "--tolerance", "3e-4", "--json")
    (spec,) = done.data["specs"]
    assert done.status == 0
    assert 0.2344 < spec["falsified_at"] < spec["verified_at"] < 0.2357
    assert run(*words, "--between", "-1:0.1").status == 3


@pytest.mark.parametrize("name", ["early", "late"])
def test_a_certificate_holds_only_for_its_own_problem(run, name):
    pytest.importorskip("flint")
    run("verify", "rotation.toml", "--spec", name, "--certificate", "c.json")
    done = run("check", "rotation.toml", "c.json", "--json")
    assert (done.status, done.data["confirmed"], done.data["spec"]) == (0, True, name)
    assert done.data["verdict"] == {"early": "verified", "late": "falsified"}[name]
    other = {"early": "late", "late": "early"}[name]
    assert run("check", "rotation.toml", "c.json", "--spec", other).status == 1
    assert run("check", "rotation.toml", "c.json", "--initial", "0").status == 1
    assert run("check", "rotation.toml", "rotation.toml").status == 2


@pytest.mark.parametrize(("name", "mark"), [("f.png", b"\x89PNG"), ("f.SVG", b"<?xml")])
def test_plot(run, name, mark):
    pytest.importorskip("matplotlib")
    assert run("verify", "rotation.toml", "--plot", name).status == 1
    assert Path(name).read_bytes().startswith(mark)


def test_every_command_heeds_the_invariant(run):
    pytest.importorskip("flint")
    ramp = "[system]\nA = 0\nB = 1\n[initial]\nx1 = 0\n[inputs]\nu1 = [0, 1]\n"
    specs = '[specs]\nsafe = "G[0,10] x1 < 4"\nlate = "G[5,10] x1 < 2"'
    Path("free.toml").write_text(ramp + specs)
    Path("p.toml").write_text('invariant = "x1 <= 3"\n' + ramp + specs)
    safe, late = run("verify", "p.toml", "--certificate", "{spec}.json", "--json").data["specs"]
    assert (safe["verdict"], late["verdict"]) == ("verified", "falsified")
    assert run("check", "p.toml", "safe.json").status == 0
    assert run("check", "p.toml", "late.json").status == 0
    assert run("check", "free.toml", "safe.json").status == 1
    done = run("margin", "p.toml", "--spec", "safe")
    assert (done.status, "invariant" in done.out) == (3, True)
