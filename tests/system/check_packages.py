"""The wheel, and an install from git, away from the checkout: `make test-packages`."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
PYTHONS = os.environ.get("PYTHONS", "python3.11 python3.13").split()

pytestmark = pytest.mark.timeout(1800)


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", folder, PROJECT]
    subprocess.run(build, check=True)
    return {"wheel": next(folder.glob("yure-*.whl")), "git": f"git+{PROJECT.as_uri()}"}


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.parametrize("python", PYTHONS)
def test_analyze_with_a_report_and_replay(tmp_path, sources, python, source):
    def run(program, *args):
        return subprocess.check_output([tmp_path / "venv/bin" / program, *args], cwd=tmp_path)

    if not shutil.which(python) or subprocess.run([python, "--version"]).returncode:
        pytest.fail(f"{python} does not run here; name others in PYTHONS", pytrace=False)
    subprocess.run([python, "-m", "venv", tmp_path / "venv"], check=True)
    run("pip", "install", "-q", "--no-compile", sources[source])
    assert str(tmp_path).encode() in run("python", "-c", "import yure; print(yure.__file__)")
    house = PROJECT / "config/houses/two-storey-wood.toml"
    (tmp_path / "house.toml").write_bytes(house.read_bytes())
    run("yure", "simulate", "house.toml", "--out", "quake.csv")
    files = "house.toml", "quake.csv", "--json"
    analysed = json.loads(run("yure", "analyze", *files, "--report", "report.html"))
    (replayed,) = json.loads(run("yure", "replay", *files, "--state", "state"))
    assert (tmp_path / "report.html").read_text().count("<svg") > 3
    assert replayed["verdict"] == analysed["verdict"] != "unknown"
    assert b"provision" in run("yure", "--help")
