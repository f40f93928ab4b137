"""The rules of docs/architecture.md, whose diagram of the layers is read from that page."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import fuzzyedge as fe

PACKAGE = Path(fe.__file__).parent
PAGE = (Path(__file__).parent.parent / "docs" / "architecture.md").read_text(encoding="utf-8")
DIAGRAM = re.search(r"## Layers.*?```text\n(.*?)```", PAGE, re.S)[1]
DEPTHS = {
    name: depth
    for depth, line in enumerate(["__main__.py", *DIAGRAM.splitlines()])
    for name in re.findall(r"(\w+)(?:/|\.py)", line.partition("   ")[0])
}
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"
}


def imported_names(tree):
    """All that a module imports from the package, also inside functions and for types."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "imports are absolute"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, *parts = f"{prefix}{alias.name}".split(".")
                if package == "fuzzyedge" and parts and parts[0] in TREES:
                    yield parts


IMPORTS = [
    (name.split("."), parts) for name, tree in TREES.items() for parts in imported_names(tree)
]


def test_the_diagram_names_every_package():
    assert set(DEPTHS) == {name.partition(".")[0] for name in TREES}


def test_packages_import_only_from_lower_layers():
    others = [(user, used) for user, used in IMPORTS if user[0] != used[0]]
    assert [(user, used) for user, used in others if DEPTHS[used[0]] <= DEPTHS[user[0]]] == []


def test_no_package_reaches_into_private_parts_of_another():
    others = [(user, used) for user, used in IMPORTS if user[0] != used[0]]
    private = {part for _, used in others for part in used[1:] if part.startswith("_")}
    assert private <= {"_fits"}


def test_no_context_variable_but_the_backend():
    """Every backend gives the same results, so no hidden state can change one."""
    users = [name for name, tree in TREES.items() if "ContextVar" in ast.unparse(tree)]
    assert users == ["_core.backends"]


def test_detectors_and_transforms_leave_scheduling_to_one_entry():
    computing = ("detectors", "transforms", "_lines")
    scheduling = [used for user, used in IMPORTS if user[0] in computing and "schedule" in used]
    assert {used[2] for used in scheduling} == {"run"}


def test_the_library_gives_no_advice_about_the_commands_flags():
    library = [name for name in TREES if DEPTHS[name.partition(".")[0]] > DEPTHS["_pipeline"]]
    assert [name for name in library if re.search(r"\s--[a-z]", ast.unparse(TREES[name]))] == []


def test_there_is_no_import_circle():
    graph = graphlib.TopologicalSorter()
    for user, used in IMPORTS:
        module = ".".join(used)
        graph.add(".".join(user), module if module in TREES else ".".join(used[:-1]))
    graph.prepare()


def test_no_private_module_of_dask_is_imported():
    sources = [path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")]
    pattern = r"\b(?:dask|distributed)(?:\.\w+)*(?:\.| import )_[a-z]"
    assert [found for source in sources for found in re.findall(pattern, source)] == []


def test_no_code_branches_on_the_text_of_an_error():
    pattern = r"""["'] (?:not )?in (?:str\(\w*error\)|\S*\.error\b)"""
    sources = {name: ast.unparse(tree) for name, tree in TREES.items()}
    assert [name for name, source in sources.items() if re.search(pattern, source)] == []


def test_detecting_imports_nothing_heavy():
    program = "import sys, fuzzyedge; fuzzyedge.cfed([[0]]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"PIL", "scipy", "dask", "matplotlib", "tqdm", "concurrent"} & set(modules)


def test_a_plain_drawing_imports_nothing_for_curves(tmp_path):
    fe.io.write(picture := tmp_path / "a.png", [[0.0, 1.0]])
    program = "import sys, fuzzyedge.cli; fuzzyedge.cli.main(); print(*sys.modules)"
    command = [sys.executable, "-c", program, "cfed", picture, "-o", tmp_path / "b.png"]
    modules = subprocess.check_output(command, text=True).split()
    assert "fuzzyedge.detectors.competitive" in modules
    assert not {"fuzzyedge._lines.curves", "html", "json"} & set(modules)
