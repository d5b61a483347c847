"""Damaged files load or raise a ZonostlError. ZONOSTL_LONG=1 tries a hundred times as many."""

import json
import os
import random
import re
import shutil

import numpy as np
import pytest
from scipy import io, sparse

import zonostl as zs

ROUNDS = 15_000 if os.environ.get("ZONOSTL_LONG") == "1" else 150
TOKENS = [
    *("0", "-1", "1e308", "1e-320", "1e999", "nan", "inf", "true", "null", "[]", "{}", "[[]]"),
    *("1/0", "x'", "t", "u", "y", "p..v", "tau", "loc(", "é", "²", "\0"),
    *"()[]{}<>=&|*/^'\",;.#-+\n\t",
    "9" * 5000,
    "1979-05-27",
    '"\\ud800"',
    '"network.xml"',
]
VALUES = [None, True, 0, -1, 1e308, 10**400, "", "a", "1/3", "\ud800", [], [[]], [1], [[1]], {}]
VALUES += [[{}], [None], [1, [2]], {"file": 1}, {"file": "m.npz", "name": []}, "m.npz"]


def damage_text(data, rng):
    tokens = re.findall(r"\w+|\W", data.decode())
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(tokens))
        new = rng.choice([[], [rng.choice(TOKENS)], [rng.choice(tokens)], tokens[at : at + 9] * 2])
        tokens[at : at + rng.choice([0, 1, 1, 4])] = new
    return "".join(tokens).encode()


def damage_formulas(data, rng):
    """Keep the XML well formed, so that the damage gets past its parser."""
    found = rng.choice(list(re.finditer(rb'(?<=>)[^<\n]+(?=<)|(?<==")[^"]+', data)))
    text = damage_text(b"  " * 5 + found[0], rng)
    return data[: found.start()] + text + data[found.end() :]


def damage_values(data, rng):
    document = json.loads(data)
    places, pending = [], [document]
    while pending:
        node = pending.pop()
        keys = list(node) if isinstance(node, dict) else range(len(node))
        places += [(node, key) for key in keys]
        pending += [node[key] for key in keys if isinstance(node[key], list | dict)]
    for node, key in rng.sample(places, rng.randint(1, 2)):
        node[key] = rng.choice(VALUES)
    return json.dumps(document).encode()


def damage_bytes(data, rng):
    damaged = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        damaged[rng.randrange(len(data))] = rng.choice([0, 1, 127, 255, rng.randrange(256)])
    return damaged[: rng.choice([None, None, None, rng.randrange(len(data))])]


@pytest.fixture
def folder(tmp_path, samples):
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    a = np.array([[0, 1.5], [-4, -1]])
    matrices = {"A": sparse.csc_array(a), "B": a, "E": a}
    io.savemat(tmp_path / "v4.mat", matrices, format="4")
    io.savemat(tmp_path / "v5.mat", {"sys": matrices})
    io.savemat(tmp_path / "v7.mat", matrices, do_compression=True)
    io.mmwrite(tmp_path / "m.mtx", sparse.coo_array(a + a.T))
    np.save(tmp_path / "m.npy", a)
    np.savez(tmp_path / "m.npz", A=a, B=a)
    sparse.save_npz(tmp_path / "sparse.npz", matrices["A"], compressed=False)
    (tmp_path / "m.csv").write_text("Title\n,p,v\np,0,1.5\nv,-4,-1\n")
    (tmp_path / "m.txt").write_text("0;1,5\n-4;-1.000,5\n")
    box = {"type": "interval", "lowerbound": [0, 0], "upperbound": [1, 1]}
    arch = {"version": "1.0", "tend": 1} | dict.fromkeys("ABCDE", a.tolist())
    arch |= dict.fromkeys(("X0", "U", "safeSet"), box) | {"unsafeSet": [box]}
    (tmp_path / "arch.json").write_text(json.dumps(arch))
    return tmp_path


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        *((name, damage_text) for name in ("version1.toml", "network.xml", "network.cfg")),
        *((name, damage_text) for name in ("version1-B.csv", "m.csv", "m.txt", "m.mtx")),
        ("network.xml", damage_formulas),
        *((name, damage_values) for name in ("version1.json", "arch.json")),
        *((name, damage_bytes) for name in ("v4.mat", "v5.mat", "v7.mat", "network.xml")),
        *((name, damage_bytes) for name in ("m.npy", "m.npz", "sparse.npz", "version1.json")),
    ],
)
def test_only_our_error_comes_out(folder, name, damage):
    path, rng = folder / name, random.Random(name)
    problem = folder / "version1.toml" if name == "version1-B.csv" else path
    zs.load(problem)
    original, refused = path.read_bytes(), 0
    for _ in range(ROUNDS):
        path.write_bytes(damage(original, rng))  # a failure leaves its file behind
        try:
            zs.load(problem)
        except zs.ZonostlError:
            refused += 1
    assert refused
