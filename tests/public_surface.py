"""All that other programs may rely on, a line each. `python tests/public_surface.py` rewrites the pinned list."""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
import tempfile
from pathlib import Path

import pydantic
import typer

import qcml
import qcml_sdk
from qcml_app._main import build_app
from qcml_sdk.files import TextTable
from support import EXAMPLES, run_qcml

PINNED = Path(__file__).with_suffix(".txt")
LAYERS = ("qcml_schemas", "qcml_cv", "qcml", "qcml_converters", "qcml_sdk", "qcml_generators", "qcml_app")
MADE_BY_THE_LIBRARY = (
    "EventLog",
    "Generator",
    "Metadata",
    "Section",
    "Spectra",
    "SpectraFile",
    "Vocabularies",
)


def public_modules(name):
    module = importlib.import_module(name)
    yield module
    for each in pkgutil.iter_modules(getattr(module, "__path__", [])):
        # qcml.cv is another name for qcml_cv.
        if not each.name.startswith("_") and f"{name}.{each.name}" != "qcml.cv":
            yield from public_modules(f"{name}.{each.name}")


def _signature(function):
    def shown(each):
        is_plain = isinstance(each.default, str | int | float | tuple | None)
        default = each.default if is_plain or each.default is each.empty else ...
        return each.replace(annotation=each.empty, default=default)

    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return ""
    return str(inspect.Signature([shown(each) for each in parameters if each.name != "self"])).replace(
        "Ellipsis", "..."
    )


def _is_made_by_users(value):
    """A model takes its fields, which are listed anyway. Some objects only the library makes."""
    if not inspect.isclass(value) or issubclass(value, pydantic.BaseModel):
        return False
    return (
        value.__name__ not in MADE_BY_THE_LIBRARY
        and value is not TextTable
        and not re.search(r"[( ]_", _signature(value))
    )


def _members(kind):
    names = {each.name for each in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    for base in kind.__mro__:
        if base.__module__.startswith("qcml"):
            names |= {*vars(base), *inspect.get_annotations(base)}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def _python():
    for module in (each for layer in LAYERS for each in public_modules(layer)):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path + (_signature(value) if inspect.isfunction(value) or _is_made_by_users(value) else "")
            members = (
                {each: getattr(value, each, None) for each in _members(value)}
                if inspect.isclass(value)
                else {}
            )
            yield from (
                f"{path}.{each}{_signature(member)}"
                for each, member in members.items()
                if inspect.isfunction(member) or inspect.ismethod(member)
            )
            if attributes := [
                each
                for each, member in members.items()
                if not (inspect.isfunction(member) or inspect.ismethod(member))
            ]:
                yield f"{path}: {' '.join(attributes)}"


def _commands(command, path):
    yield " ".join([path, *(name for each in command.params for name in (*each.opts, *each.secondary_opts))])
    for name, each in sorted(getattr(command, "commands", {}).items()):
        yield from _commands(each, f"{path} {name}")


def _keys(data, path=""):
    for key, value in data.items() if isinstance(data, dict) else ():
        yield path + key
        yield from _keys(value, f"{path}{key}.")
    for item in data if isinstance(data, list) else ():
        yield from _keys(item, path)


def _json(folder):
    faulty, database = EXAMPLES / "faulty/four_faults.mzQC", folder / "qc.db"
    qcml.write(
        qcml.Document(
            runs=[qcml.Run(label=str(n), metrics=[qcml.Metric.of("MS:4000059", n % 3)]) for n in range(20)]
        ),
        database,
    )
    commands = {
        "validate": [faulty],
        "validate --profile submission": [EXAMPLES / "submission"],
        "fix": [faulty, "-o", folder / "fixed"],
        "info": [faulty],
        "usi check": ["mzspec:PXD000561:run:scan:x"],
        "usi get": ["mzspec:USI000000:run1:index:0", "--data", EXAMPLES / "submission"],
        "db list": [database],
        "db query": [database],
        "db check": [database],
    }
    for command, arguments in commands.items():
        data = json.loads(run_qcml(*command.split(), *arguments, "--format", "json").out)
        yield f"JSON of {command}: {' '.join(sorted(set(_keys(data))))}"


def _routes():
    from qcml_app._web import _application

    for path, methods in _application(None, None, None, [], 0).openapi()["paths"].items():
        for method, route in methods.items():
            yield " ".join([method.upper(), path, *(each["name"] for each in route.get("parameters", ()))])


def surface():
    generators = [
        each
        for each in qcml_sdk.discover().generators.values()
        if each.function.__module__.startswith("qcml_generators")
    ]
    with tempfile.TemporaryDirectory() as folder:
        return [
            *_python(),
            *_commands(typer.main.get_command(build_app()), "qcml"),
            *sorted(
                " ".join(["qcml generate", each.name, *(option.flag for option in each.options)])
                for each in generators
            ),
            *_json(Path(folder)),
            *_routes(),
            *sorted(f"finding {code.name}" for code in qcml.codes()),
        ]


if __name__ == "__main__":
    PINNED.write_text("\n".join(surface()) + "\n", encoding="utf-8")
