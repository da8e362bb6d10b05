"""The source stays easy to find one's way in."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.harness.rig import ROOT

PACKAGES = ("controller", "ran_emulator")
TREES = {path: ast.parse(path.read_text()) for name in PACKAGES for path in (ROOT / name).rglob("*.py")}
NODES = [node for tree in TREES.values() for node in ast.walk(tree)]


def test_every_library_that_is_imported_is_declared():
    imported = {alias.name for node in NODES if isinstance(node, ast.Import) for alias in node.names}
    imported |= {node.module for node in NODES if isinstance(node, ast.ImportFrom)}
    libraries = {name.partition(".")[0] for name in imported} - {*sys.stdlib_module_names, *PACKAGES}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {canonicalize_name(Requirement(line).name) for line in project["dependencies"]}
    homes = packages_distributions()
    assert not {name for name in libraries if declared.isdisjoint(map(canonicalize_name, homes[name]))}


def test_only_the_controls_write_their_own_fields():
    stores = (node for node in NODES if isinstance(getattr(node, "ctx", None), ast.Store))
    assert not [target for target in map(ast.unparse, stores) if "controls." in target]
