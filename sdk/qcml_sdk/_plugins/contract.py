"""The generator contract. A generator's mistakes are reported when it is defined, by name."""

import importlib
import inspect
import re
import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, Literal

import pydantic

import qcml_cv
from qcml import QcmlError, UsageError
from qcml._core import FILE_MODULE, load_file
from qcml._model import find_term
from qcml_sdk._plugins.file_types import FileType
from qcml_sdk._plugins.outputs import Term
from qcml_sdk._plugins.workers import Workers

RUN_INPUTS = ("spectra", "identifications", "fasta", "vendor_file")
SET_INPUTS = ("runs", "sources", "fasta")
# The flags of `qcml generate` itself.
_RESERVED = frozenset(
    {
        "output",
        "to",
        "tables",
        "plugin",
        "jobs",
        "scheduler",
        "resume",
        "meta",
        "instrument",
        "help",
        "debug",
        "replace",
    }
)
_NO_DEFAULT: Any = inspect.Parameter.empty
_UNKNOWN_TYPE = object()


class ContractError(QcmlError):
    """A generator breaks the contract."""


@dataclass(frozen=True)
class Option:
    """A generator's typed setting. It becomes a command-line flag."""

    name: str
    """The parameter's name."""
    type: Any
    """Its annotation."""
    default: Any
    """Its default, unless it is `required`."""
    help: str
    """The text in its `Annotated` type."""

    @property
    def required(self) -> bool:
        """Whether it has no default."""
        return self.default is _NO_DEFAULT

    @property
    def flag(self) -> str:
        """Such as `--min-length`."""
        return "--" + self.name.replace("_", "-")


@dataclass(frozen=True, eq=False)
class Generator:
    """A function with its declarations. Calling it calls the function."""

    name: str
    """For `qcml generate`."""
    version: str
    """It is recorded in each output."""
    function: Callable[..., Any] = field(repr=False)
    """The decorated function."""
    scope: Literal["run", "set"]
    """Whether it is called for each run, or once for all."""
    inputs: Mapping[str, bool]
    """Each input that it takes, and whether it needs it."""
    options: tuple[Option, ...] = field(repr=False)
    """Its other parameters."""
    emits: tuple[str, ...] = field(repr=False)
    """Accessions."""
    own_terms: tuple[Term, ...] = field(repr=False)
    """The terms that it defines."""
    file_types: Mapping[str, FileType] = field(default_factory=dict, repr=False)
    """The inputs that are files of its own kinds."""
    workers_parameter: str | None = field(default=None, repr=False)
    """The parameter that is handed the `Workers`, if any."""

    @property
    def summary(self) -> str:
        """The first line of its docstring."""
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    @property
    def _kinds(self) -> dict[str, bool]:
        """`inputs` by the kind of file, since two generators may call one kind by different names."""
        return {self._kind_of(name): needed for name, needed in self.inputs.items()}

    def _kind_of(self, name: str) -> str:
        return str(self.file_types[name]) if name in self.file_types and self.scope == "run" else name

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process loads it from its module or file. One from a script, notebook or function is sent whole."""
        module = self.function.__module__
        if module == "__main__" or "<locals>" in self.function.__qualname__:
            return Generator, tuple(getattr(self, each.name) for each in fields(self))
        return reload_generator, (module, inspect.getfile(self.function), self.name)

    def _settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Its options' values, converted to their types."""
        settings = {}
        for option in self.options:
            if option.name not in given and option.required:
                raise UsageError(f"{self.name} needs {option.flag}")
            try:
                is_given = option.name in given
                settings[option.name] = (
                    pydantic.TypeAdapter(option.type).validate_python(given[option.name])
                    if is_given
                    else option.default
                )
            except pydantic.ValidationError as error:
                raise UsageError(
                    f'{option.flag} of {self.name} cannot be "{given[option.name]}": {error.errors()[0]["msg"].lower()}'
                ) from None
        return settings


def generator(
    *,
    emits: Iterable[str | Term],
    name: str | None = None,
    version: str = "0.1.0",
    scope: Literal["run", "set"] = "run",
) -> Callable[[Callable[..., Any]], Generator]:
    """Make a function a generator of metrics.

    Parameters named after an input get that input; with the default None it is optional. One with a `FileType` gets
    such a file, and one of the type `Workers` the user's processes. Every other parameter is an option, and needs a
    type. `Annotated[float, "text"]` gives its help.

    Args:
        emits: Its metrics: accessions, names, or terms of its own.
        name: Default: the function's, with hyphens.
        version: It is recorded in each output.
        scope: "run" to be called for each run, or "set" to be called once for all inputs.

    Returns:
        The decorator.

    Raises:
        ContractError: A parameter or term breaks the contract.
    """

    def declare(function: Callable[..., Any]) -> Generator:
        chosen = name or function.__name__.strip("_").replace("_", "-").lower()
        try:
            if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", chosen):
                raise UsageError("a name has lower-case letters, digits and hyphens")
            if scope not in ("run", "set"):
                raise UsageError('the scope is "run" or "set"')
            inputs, options, file_types, workers = _parameters(function, scope)
            return Generator(
                chosen,
                str(version),
                function,
                scope,
                inputs,
                options,
                *_terms([emits] if isinstance(emits, str | Term) else emits),
                file_types,
                workers,
            )
        except UsageError as error:
            raise ContractError(f'the generator "{chosen}": {error}') from None

    return declare


def _parameters(
    function: Callable[..., Any], scope: str
) -> tuple[dict[str, bool], tuple[Option, ...], dict[str, FileType], str | None]:
    allowed = RUN_INPUTS if scope == "run" else SET_INPUTS
    inputs, options, file_types, workers = {}, [], {}, None
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind not in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            raise UsageError(f"its parameter {name} cannot be given by keyword")
        if name in allowed:
            inputs[name] = parameter.default is _NO_DEFAULT
            if name == "sources" and (file_type := _file_type(_hint(function, parameter))):
                file_types[name] = file_type
            continue
        if name in (*RUN_INPUTS, *SET_INPUTS) or name in _RESERVED:
            raise UsageError(f"the name {name} is taken; its scope has the inputs {', '.join(allowed)}")
        hint = _hint(function, parameter)
        if hint is Workers:
            workers = name
        elif file_type := _file_type(hint):
            if scope == "set":
                raise UsageError("a set claims its files by `sources: Annotated[list[str], FileType(...)]`")
            inputs[name], file_types[name] = parameter.default is _NO_DEFAULT, file_type
        else:
            options.append(_option(parameter, hint, allowed))
    if not inputs.keys() - {"fasta"}:
        names = " or ".join(each for each in allowed if each != "fasta")
        own = ', or claim a kind of file with `path: Annotated[Path, FileType("pump log", ".pumplog")]`'
        raise UsageError(f"it takes no input; name a parameter {names}{own * (scope == 'run')}")
    return inputs, tuple(options), file_types, workers


def _hint(function: Callable[..., Any], parameter: inspect.Parameter) -> Any:
    """Annotations are evaluated one by one, since an input's type may be imported for checkers alone."""
    if not isinstance(parameter.annotation, str):
        return parameter.annotation
    try:
        return eval(parameter.annotation, function.__globals__)
    except (NameError, AttributeError, TypeError):
        return _UNKNOWN_TYPE


def _file_type(hint: Any) -> FileType | None:
    """Also inside `... | None`."""
    for each in typing.get_args(hint):
        if found := (each if isinstance(each, FileType) else _file_type(each)):
            return found
    return None


def _option(parameter: inspect.Parameter, hint: Any, inputs: tuple[str, ...]) -> Option:
    default = parameter.default
    near = get_close_matches(parameter.name, inputs, n=1)
    advice = f"; did you mean the input {near[0]}?" if near else ""
    if hint is _NO_DEFAULT and default in (_NO_DEFAULT, None):
        raise UsageError(f"{parameter.name} is no input, and as an option it needs a type{advice}")
    hint = type(default) if hint is _NO_DEFAULT else hint
    if hint is _UNKNOWN_TYPE or not _can_be_parsed(hint):
        raise UsageError(f"{parameter.name} is no input, and its type cannot be that of an option{advice}")
    notes = typing.get_args(hint)[1:] if typing.get_origin(hint) is Annotated else ()
    return Option(parameter.name, hint, default, next((note for note in notes if isinstance(note, str)), ""))


def _can_be_parsed(hint: Any) -> bool:
    try:
        pydantic.TypeAdapter(hint)
    except (NameError, pydantic.PydanticUserError):
        return False
    return True


def _terms(emits: Iterable[str | Term]) -> tuple[tuple[str, ...], tuple[Term, ...]]:
    known = qcml_cv.load()
    accessions, own = [], dict[str, Term]()
    for each in emits:
        if isinstance(each, Term):
            for term in (each, *(column for column in each.columns if isinstance(column, Term))):
                _check_own_term(term, known)
                if own.setdefault(term.accession, term) != term:
                    raise UsageError(f"{term.accession} is defined twice")
            accessions.append(each.accession)
            continue
        found = find_term(each, known)
        if found.obsolete or known.shape(found.accession) is None:
            successor = f"; use {found.replaced_by[0]}" if found.replaced_by else ""
            raise UsageError(
                f'{found.accession} "{found.name}" is {"obsolete" if found.obsolete else "no QC metric"}{successor}'
            )
        accessions.append(found.accession)
    if not accessions:
        raise UsageError("it emits nothing")
    return tuple(dict.fromkeys(accessions)), tuple(own.values())


def _check_own_term(term: Term, known: qcml_cv.Vocabularies) -> None:
    if problem := term._problem():
        raise UsageError(problem)
    if known.ontology(term.accession):
        raise UsageError(f"{term.accession} has the prefix of a known vocabulary; choose one of your own")
    for accession in (term.unit, *term.columns):
        if isinstance(accession, str) and known.get(accession) is None:
            raise UsageError(
                f"{term.accession} refers to {accession}, which is no accession of a known vocabulary"
            )


def generators_in(module: ModuleType) -> list[Generator]:
    found = (each for each in vars(module).values() if isinstance(each, Generator))
    return [each for each in found if each.function.__module__ == module.__name__]


def reload_generator(module: str, path: str, name: str) -> Generator:
    loaded = load_file(Path(path)) if module.startswith(FILE_MODULE) else importlib.import_module(module)
    for found in generators_in(loaded):
        if found.name == name:
            return found
    raise ContractError(
        f'the generator "{name}" must be defined at the top of its module to run in another process'
    )
