"""Lets a package import each name that it lists at its first use, so that commands start quickly."""

import ast
import importlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any


def exports(package: dict[str, Any]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, from the imports under its `if TYPE_CHECKING`."""

    @cache
    def homes() -> dict[str, tuple[str, str]]:
        tree = ast.parse(Path(package["__file__"]).read_text(encoding="utf-8"))
        lines = [line for node in tree.body if isinstance(node, ast.If) for line in node.body]
        imports = [line for line in lines if isinstance(line, ast.ImportFrom)]
        return {
            each.asname or each.name: (str(line.module), each.name) for line in imports for each in line.names
        }

    def attribute(name: str) -> Any:
        if name.startswith("__") or name not in homes():
            raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")
        module, original = homes()[name]
        if module == package["__name__"]:
            package[name] = importlib.import_module(f"{module}.{original}")
        else:
            package[name] = getattr(importlib.import_module(module), original)
        return package[name]

    return attribute, lambda: sorted(package.get("__all__") or homes())
