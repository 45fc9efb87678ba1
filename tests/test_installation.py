"""The package, installed away from the checkout, finds its templates and its data."""

import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from .conftest import ROOT


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_from_an_installed_copy(source, tmp_path):
    project = tmp_path / "project"
    for folder in ("countcheck", "templates"):
        shutil.copytree(ROOT / folder, project / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, project)
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, cwd=project)
        target = next(tmp_path.glob("*.whl"))
    else:
        identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
        for arguments in (("init",), ("add", "."), (*identity, "commit", "-m", "Test")):
            run("git", *arguments, cwd=project)
        target = f"git+{project.as_uri()}"

    # The dependencies are borrowed from this environment; countcheck itself is not.
    venv.create(tmp_path / "env", with_pip=False)
    python = tmp_path / "env/bin/python"
    packages = Path(run(python, "-c", "import site; print(site.getsitepackages()[0])", cwd=tmp_path).strip())
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    run(python, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--ignore-installed", target, cwd=tmp_path)
    shutil.rmtree(project)

    assert run(python, "-c", "import countcheck; print(countcheck.__file__)", cwd=tmp_path).startswith(str(packages))
    report = Path(run(tmp_path / "env/bin/countcheck", "demo", "--n-boot", "39", cwd=tmp_path).strip())
    assert all(aic in report.read_text("utf-8") for aic in ("5,648.8", "5,351.6", "5,418.5", "5,353.6"))
