import ast
from graphlib import TopologicalSorter
from pathlib import Path

import bayesinfra

PACKAGE = Path(bayesinfra.__file__).parent
FIELDS = ("damage", "wind", "deterioration", "traffic", "custom")
LAYERS = [
    ("version", "progress"),
    ("findings",),
    ("records",),
    ("engine",),
    ("store",),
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
PARTS = ("options", "table", "prepare", "statement", "tuning", "statistics", "quantities", "report", "model")


def imported(path):
    """Also inside functions, and under TYPE_CHECKING."""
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
        others = {name.split(".")[1] for name in imported(path) if name.startswith("bayesinfra.")} - {own}
        wrong += [f"{path.relative_to(PACKAGE)} imports {other}" for other in others if HEIGHT[other] >= HEIGHT[own]]
    assert wrong == []


def test_no_modules_import_each_other_in_a_circle():
    paths = {".".join(each.relative_to(PACKAGE.parent).with_suffix("").parts): each for each in PACKAGE.rglob("*.py")}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    needs = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imported(path)} & paths.keys()
        for module, path in paths.items()
    }
    assert len(list(TopologicalSorter(needs).static_order())) == len(paths)


def test_every_model_has_its_parts_under_the_same_names():
    from bayesinfra.catalog import MODELS

    folders = [PACKAGE.joinpath(*home.split(".")) for home in MODELS.values()]
    assert [str(each / part) for each in folders for part in PARTS if not (each / f"{part}.py").exists()] == []


def test_a_template_is_a_literal_whose_places_all_have_values():
    """So that gettext can find it, and no message fails when it is at last shown."""
    import string

    wrong = []
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if path.name != "text.py" else ():
            if not (isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("say", "said", "say_n")):
                continue
            given = {each.arg for each in node.keywords} | ({"count"} if node.func.id == "say_n" else set())
            for template in node.args[: 2 if node.func.id == "say_n" else 1]:
                is_literal = isinstance(template, ast.Constant)
                places = (
                    {name for _, name, *_ in string.Formatter().parse(template.value) if name} if is_literal else {}
                )
                if not is_literal or not (None in given or places <= given):
                    wrong.append(f"{path.relative_to(PACKAGE)}, line {node.lineno}")
    assert wrong == []


def test_calibration_simulates_without_the_product():
    scenarios = list((PACKAGE.parent / "calibration" / "scenarios").glob("*.py"))
    assert scenarios
    assert [path.name for path in scenarios if any(name.startswith("bayesinfra") for name in imported(path))] == []
