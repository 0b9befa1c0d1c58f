"""Imports run one way, and the light ones stay light."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import hmmknock

PACKAGE = Path(hmmknock.__file__).parent
# From the bottom up, as in docs/architecture.md.
LAYERS = [
    {
        "_arguments",
        "_atomic",
        "_caution",
        "_cores",
        "_core",
        "_errors",
        "_limits",
        "_printable",
        "_random",
        "_threads",
        "packed",
        "counts",
    },
    {"models", "statistics", "filter", "ld", "pca", "mixed"},
    {"io", "diagnostics", "representatives", "association"},
    {"report", "selector"},
    {"gwas"},
    {"cli"},
    {"__init__", "__main__"},
]
LAYER = {name: level for level, names in enumerate(LAYERS) for name in names}
HOMES = {
    node.names[0].name: node.module.split(".")[0]
    for node in ast.parse((PACKAGE / "__init__.pyi").read_text(encoding="utf-8")).body
}
HEAVY = {"matplotlib", "sklearn", "cyvcf2", "pgenlib", "bgen", "distributed", "dask"}


def imported_parts(path):
    """The top-level modules of the package that a file imports."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "hmmknock":
            yield from (HOMES.get(alias.name, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("hmmknock."):
            yield node.module.split(".")[1]


def test_no_module_imports_from_a_higher_layer():
    upward = [
        (str(path.relative_to(PACKAGE)), part)
        for path in PACKAGE.rglob("*.py")
        for part in imported_parts(path)
        if LAYER[part] > LAYER[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
    ]
    assert upward == []


# What each part of the pipeline may import, besides itself and the layers below gwas.
PIPELINE = {
    "config": set(),
    "data": set(),
    "runtime": {"data"},
    "stages": {"data", "runtime", "config.settings", "config.planting"},
    "store": {"data", "runtime", "config"},
    "commands": {"data", "runtime", "config", "stages", "store"},
}


def pipeline_breaches(module, source):
    """The imports in the source of a module, such as "stages.fit", that break the rules."""
    part, name = [*module.split("."), ""][:2]
    own = f"stages.{name}" if part == "stages" else part
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            targets = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            targets = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for target in targets:
            allowed = tuple(f"hmmknock.gwas.{prefix}." for prefix in {own, *PIPELINE[part]})
            if target.startswith("hmmknock.gwas") and not f"{target}.".startswith(allowed):
                yield module, target


def test_the_parts_of_the_pipeline_keep_to_their_own():
    breaches = []
    for path in (PACKAGE / "gwas").glob("*/**/*.py"):
        module = ".".join(path.relative_to(PACKAGE / "gwas").with_suffix("").parts)
        breaches += pipeline_breaches(module, path.read_text(encoding="utf-8"))
    assert breaches == []


@pytest.mark.parametrize(
    "line",
    [
        "from hmmknock.gwas.stages.groups import group_snps",
        "from hmmknock.gwas.stages import groups",
        "from hmmknock.gwas import Options",
        "from hmmknock.gwas.config.options import Options",
        "import hmmknock.gwas.store.reading",
    ],
)
def test_a_stage_may_not_import(line):
    assert list(pipeline_breaches("stages.fit", line))


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        (
            "import hmmknock as hk; hk.GenotypeModel, hk.lasso_statistic, hk.read_genotypes",
            HEAVY,
        ),
        (
            "from hmmknock.cli import main; main(['gwas', '--help'], standalone_mode=False)",
            HEAVY | {"numpy"},
        ),
    ],
)
def test_light_uses_load_nothing_heavy(code, unwanted):
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    loaded = (
        subprocess.run(command, capture_output=True, text=True, check=True)
        .stdout.splitlines()[-1]
        .split()
    )
    assert "hmmknock" in loaded and not unwanted & set(loaded)
