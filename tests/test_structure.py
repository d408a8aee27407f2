"""The shape of the package: one-way imports, and a public interface that may only grow."""

import ast
import inspect
import re
from dataclasses import fields
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest
import typer.main

import zosmooth as zo
from zosmooth.calls.evaluations import Evaluations
from zosmooth.cli.app import app
from zosmooth.run.drive import Options

ROOT = Path(__file__).parents[1]
PINNED = Path(__file__).with_name("interface.txt")
PUBLIC = [
    "zosmooth",
    "zosmooth.methods",
    "zosmooth.problems",
    "zosmooth.plot",
    "zosmooth.torch",
    "zosmooth.optuna",
]

# Other attributes of public classes are the package's own business.
MEMBERS = {
    "Optimizer": ["ask", "tell", "close", "done", "result", "samples", "nodes"],
    "Result": ["save", "load"],
    "Front": ["hypervolume", "to_frame"],
    "Method": ["start", "step"],
    "LeastAbsoluteDeviations": ["__call__", "optimum"],
    "Hinge": ["__call__"],
} | {name: ["project"] for name in ("Box", "Ball", "L1Ball", "Simplex")}
OF_EVALUATIONS = [
    name
    for name in ("points", "values", "terms", "outputs", "to_frame")
    if name in dir(Evaluations)
]


def imports():
    """The modules of ours that each module imports, at its top or later."""
    graph = {}
    for file in (ROOT / "src").rglob("*.py"):
        name = ".".join(file.relative_to(ROOT / "src").with_suffix("").parts)
        nodes = [n for n in ast.walk(ast.parse(file.read_text())) if isinstance(n, ast.ImportFrom)]
        graph[name.removesuffix(".__init__")] = {(n.module, a.name) for n in nodes for a in n.names}
    return {
        name: {f"{m}.{n}" if f"{m}.{n}" in graph else m for m, n in found} & set(graph)
        for name, found in graph.items()
    }


def test_imports_have_no_cycle():
    graph = imports()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


def test_packages_import_only_those_above_them_in_the_architecture_page():
    page = (ROOT / "docs" / "architecture.md").read_text()
    table = page.partition("| under `src/zosmooth/` |")[2].partition("\n\n")[0]
    rows = re.findall(r"^\| (`\w+(?:/|\.py)`.*?) \|", table, re.MULTILINE)
    level = {name: i for i, row in enumerate(rows) for name in re.findall(r"`(\w+)", row)}

    def level_of(module):
        package = module.partition(".")[2].partition(".")[0]
        if package in ("", "__main__"):
            return len(rows) - 1
        return -1 if package.startswith("_") else level[package]

    upward = [(a, b) for a, used in imports().items() for b in used if level_of(b) > level_of(a)]
    assert not upward


def parameters(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name == "options" and "Options" in str(each.annotation):
            yield from (f"{name}(*, {option})" for option in Options.__annotations__)
        elif each.name not in ("self", "penalty"):  # `composite` sets the penalty
            where = "*" if each.kind == each.KEYWORD_ONLY else place
            default = "" if each.default is each.empty else f"={each.default!r}"
            yield f"{name}({where}, {each.name}{default})"


def interface():
    """A line for each public name, parameter, field, status and command-line option."""
    for module in map(import_module, PUBLIC):
        for name in module.__all__:
            thing, full = getattr(module, name), f"{module.__name__}.{name}"
            yield full
            if callable(thing) and name not in (
                "Result",
                "Status",
                "Plan",
                "Method",
                "Dataset",
                "Front",
            ):
                yield from parameters(full, thing)
            for member in MEMBERS.get(name, ()):
                yield f"{full}.{member}"
                if callable(getattr(thing, member)):
                    yield from parameters(f"{full}.{member}", getattr(thing, member))
    yield from (f"zosmooth.Plan.{field.name}" for field in fields(zo.Plan) if field.repr)
    yield from (f"zosmooth.Result.{key}" for key in zo.minimax(min, 0, 0, budget=1))
    yield from (f"zosmooth.Result.evaluations.{name}" for name in OF_EVALUATIONS)
    yield from (f"zosmooth.Status.{status.name} = {status.value}" for status in zo.Status)
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            yield from (f"$ zosmooth {name} {flag}" for flag in option.opts + option.secondary_opts)


def test_the_public_interface_is_the_pinned_one():
    """No line may ever leave the file. To add some: `python -m tests.test_structure`."""
    pytest.importorskip("torch")
    pytest.importorskip("matplotlib")
    pytest.importorskip("optuna")
    assert set(interface()) == set(PINNED.read_text().splitlines())


def test_the_reference_names_everything_public():
    page = (ROOT / "docs" / "reference.md").read_text()
    names = re.findall(r"^zosmooth\.(?:\w+\.)?(\w+)(?: = .*)?$", PINNED.read_text(), re.MULTILINE)
    assert [name for name in names if not re.search(rf"\b{name}\b", page)] == []


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted({*PINNED.read_text().splitlines(), *interface()})) + "\n")
