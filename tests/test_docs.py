"""The manual against the product: its links, keys, options and Python examples."""

import re
from functools import cache
from xml.etree import ElementTree

import pytest

from spikechaos import plots
from support import ENVIRONMENT, INHIBITORY, PROGRAM, ROOT, SMALL, call, run

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    """As GitHub makes them from the headings."""
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", page.read_text(), re.M)}


def test_links_lead_somewhere():
    broken, reached = [], set()
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
            name, _, anchor = link.partition("#")
            target = (page.parent / name).resolve() if name else page
            reached.add(target)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []
    assert {*PAGES[1:], *(ROOT / "docs/images").iterdir()} <= reached


def test_keys_exist():
    keys = {line.split()[0] for line in call("--keys").stdout.splitlines()}
    named = {(page.name, key) for page in PAGES for key in re.findall(
        r"(?:`|--set '?|--vary '?)((?:network|neuron|drive|run|lyapunov|observe|motifs|checkpoint)"
        r"\.[a-z_]+)(?= ?=|`)", page.read_text())}
    not_keys = {"run.directory", "network.ini"}
    assert len(named) > 50 and [pair for pair in named if pair[1] not in keys | not_keys] == []


def test_options_exist():
    usage = cache(lambda command: call(command, "--help").stdout)
    lines = [line for page in PAGES for line in re.findall(
        r"^ *(?:mpirun -n \d+ )?(?:build/)?spikechaos ([a-z]+) (.*)",
        "\n".join(re.findall(r"^```sh\n.*?^```|^    [^\n]*", page.read_text().replace("\\\n", ""),
                             re.M | re.S)), re.M)]
    assert len(lines) > 30
    assert [(command, option) for command, rest in lines for option in re.findall("--[a-z-]+", rest)
            if f"{option} " not in usage(command)] == []


def python_example(page):
    return re.search(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)[1]


def test_the_readme_runs(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("os.environ", {**ENVIRONMENT, "SPIKECHAOS": str(PROGRAM)})
    exec(python_example("README.md"), names := {})
    assert names["run"].exponents[0] > 0 and names["run"].summary["kaplan_yorke"] > 1


def test_the_composed_figure(tmp_path, monkeypatch):
    for name in ("first", "mine"):
        run(INHIBITORY, tmp_path / name, {**SMALL, "run.record_spikes": "yes"})
    call("sweep", INHIBITORY, "-o", tmp_path / "rapidness", "--vary", "neuron.rapidness=1,3",
         settings=SMALL)
    monkeypatch.chdir(tmp_path)
    exec(python_example("docs/plots.md"), {})
    assert "imported" in ElementTree.parse("figure.svg").getroot().itertext()
    page = (ROOT / "docs/plots.md").read_text()
    assert [name for name in plots.__all__ if name.islower() and f"`{name}" not in page] == []
