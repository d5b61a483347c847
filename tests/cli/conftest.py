import json
from types import SimpleNamespace

import pytest

from zonostl._cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in a folder that holds the starter problems."""
    monkeypatch.chdir(tmp_path)

    def run_command(*words):
        status = main(words)
        out, err = capsys.readouterr()
        data = json.loads(out, parse_constant=pytest.fail) if "--json" in words else None
        assert data is None or (data["version"], data["status"]) == (1, status)
        return SimpleNamespace(status=status, out=out, err=err, data=data)

    for name in run_command("example", "--json").data["examples"]:
        run_command("example", name)
    return run_command
