import ast
from pathlib import Path

import bayesinfra

PACKAGE = Path(bayesinfra.__file__).parent
FIELDS = ("damage", "wind", "deterioration", "traffic", "custom")
LAYERS = [
    ("version", "progress"),
    ("findings",),
    ("records",),
    ("engine", "store"),
    ("modelfile",),
    FIELDS,
    ("catalog",),
    ("job",),
    ("decisions",),
    ("report",),
    ("export",),
    ("api",),
    ("assessing", "portfolio", "reproduction"),
    ("page",),
    ("cli",),
    ("__init__", "__main__"),
]
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_run_one_way_and_fields_do_not_meet():
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        others = {name.split(".")[1] for name in imported(path) if name.startswith("bayesinfra.")} - {
            own,
            "engine",
            "store",
        }
        wrong += [f"{path.relative_to(PACKAGE)} imports {other}" for other in others if HEIGHT[other] >= HEIGHT[own]]
    assert wrong == []


def test_calibration_simulates_without_the_product():
    scenarios = list((PACKAGE.parent / "calibration" / "scenarios").glob("*.py"))
    assert scenarios
    assert [path.name for path in scenarios if any(name.startswith("bayesinfra") for name in imported(path))] == []
