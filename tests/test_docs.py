"""Run the code in the README and the docs."""

import re
import shlex
import sys
from pathlib import Path
from textwrap import dedent
from types import ModuleType

import pytest

from zonostl._cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^ *```(\w+)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
# A line of a report that names a spec's verdict, or a refusal.
OUTCOME = re.compile(r"^(?:\S+: (?:verified|falsified|unknown)|confirmed: .*|zonostl: .*)$", re.M)

pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")


@pytest.fixture(autouse=True)
def empty_folder_and_no_display(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, monkeypatch, capsys):
    """The blocks run in order. One whose first line is a comment like `# a.toml` is that file."""
    text = page.read_text(encoding="utf-8")
    module = ModuleType("page")  # Registered, so that its functions can be pickled.
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for block in FENCE.finditer(text):
        language, code = block[1], dedent(block[2])
        if language == "python":
            lines_before = "\n" * text.count("\n", 0, block.start(2))
            exec(compile(lines_before + code, page, "exec"), vars(module))  # noqa: S102
        elif language == "console":
            run_session(code, capsys)
        elif named := re.match(r"# ([\w-]+\.\w+)\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")


def run_session(session, capsys):
    """Each zonostl command must end with the verdicts, or the refusal, shown under it."""
    commands = re.split(r"^(?:\$ |(?=zonostl ))", session.replace("\\\n", ""), flags=re.MULTILINE)
    for line, _, shown in (command.partition("\n") for command in commands):
        if not line.startswith("zonostl "):
            continue
        capsys.readouterr()
        status = main(shlex.split(line, comments=True)[1:])
        printed = "".join(capsys.readouterr())
        assert status in ((2,) if "zonostl: error" in shown else (0, 1, 3)), f"{line}\n{printed}"
        assert set(OUTCOME.findall(shown)) <= set(OUTCOME.findall(printed)), f"{line}\n{printed}"
