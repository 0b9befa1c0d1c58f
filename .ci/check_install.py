"""Installs hmmknock as a user would, in a clean venv outside the checkout, and runs it.

    python .ci/check_install.py wheel sdist git oldest

`wheel` runs with no Rust on PATH. `oldest` pins every dependency to the lower bound in
pyproject.toml and runs the tests.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def built(pattern: str) -> str:
    (path,) = (ROOT / "dist").glob(pattern)
    return str(path)


def oldest_requirements() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lists = [project["dependencies"], *project["optional-dependencies"].values()]
    return [line.replace(">=", "==") for lines in lists for line in lines if ">=" in line]


def check(route: str, folder: Path) -> None:
    venv.create(folder / "venv", with_pip=True)
    scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    path = os.environ["PATH"].split(os.pathsep)
    if route == "wheel":
        path = [
            entry
            for entry in path
            if not any(shutil.which(tool, path=entry) for tool in ("cargo", "rustc"))
        ]
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PYO3_", "PYTHONPATH"))
    }
    environment["PATH"] = os.pathsep.join([str(scripts), *path])

    def run(program: str, *arguments: str) -> None:
        subprocess.run([scripts / program, *arguments], cwd=folder, env=environment, check=True)

    if route == "oldest":
        tools = ["pytest", "pytest-xdist", "hypothesis", "hmmlearn", "statsmodels"]
        run("pip", "install", "--quiet", built("*.whl"), *oldest_requirements(), *tools)
        run("pytest", "--quiet", "--numprocesses", "auto", str(ROOT / "tests"))
        return
    source = (
        f"git+{ROOT.as_uri()}"
        if route == "git"
        else built({"wheel": "*.whl", "sdist": "*.tar.gz"}[route])
    )
    run("pip", "install", "--quiet", source)
    run("hmmknock", "--version")
    run("hmmknock", "demo")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as temporary:
            check(name, Path(temporary))
        print(f"{name}: installed and ran")
