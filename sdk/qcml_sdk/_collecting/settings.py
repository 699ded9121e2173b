"""The collector's TOML file."""

import re
import tomllib
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import pydantic

import qcml
from qcml._io import Source, Text, composed


class Rule(pydantic.BaseModel, extra="forbid", coerce_numbers_to_str=True):
    match: str
    """A regular expression, sought in the path below the folder, in any case. Its named groups become annotations."""
    instrument: str | None = None
    role: str | None = None
    metadata: dict[str, str] = {}
    options: dict[str, Any] = {}

    @pydantic.field_validator("match")
    @classmethod
    def _compiles(cls, pattern: str) -> str:
        try:
            re.compile(pattern)
        except re.error as error:
            raise ValueError(
                f'"{pattern}" is no regular expression ({error}); for any text write .* and not *'
            ) from None
        return pattern


class Notify(pydantic.BaseModel, extra="forbid", hide_input_in_errors=True):
    urls: list[str] = pydantic.Field(default=[], repr=False)
    silent_hours: float | None = pydantic.Field(default=None, gt=0, le=1e6)

    @pydantic.field_validator("urls", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value


class Settings(pydantic.BaseModel, extra="forbid"):
    generators: list[str] = ["id-free", "instrument"]
    plugins: list[str] = []
    fasta: list[str] = []
    ignore: list[str] = []
    options: dict[str, Any] = {}
    rule: list[Rule] = []
    limit: list[dict[str, Any]] = []
    """Read by those who give verdicts, like `notify`."""
    notify: Notify = Notify()

    @pydantic.field_validator("generators", "plugins", "fasta", "ignore", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    def ignores(self, path: str) -> bool:
        whole = composed(path).lower()
        names = (whole, whole.rpartition("/")[2])
        return any(fnmatchcase(name, composed(pattern).lower()) for pattern in self.ignore for name in names)

    def applied_to(self, path: str) -> tuple[dict[str, str], dict[str, Any]]:
        """The annotations and generator options of a file. The first rule that gives a key decides it."""
        annotations: dict[str, str] = {}
        options: dict[str, Any] = {}
        for rule in self.rule:
            if found := re.search(composed(rule.match), composed(path), re.IGNORECASE):
                given = (
                    found.groupdict()
                    | rule.metadata
                    | {key: value for key in ("instrument", "role") if (value := getattr(rule, key))}
                )
                annotations = {key: composed(value) for key, value in given.items() if value} | annotations
                options = rule.options | options
        return annotations, self.options | options

    @property
    def names_instruments(self) -> bool:
        return any(rule.instrument or "instrument" in re.compile(rule.match).groupindex for rule in self.rule)


_TABLES: dict[str, type[pydantic.BaseModel]] = {"rule": Rule, "notify": Notify}


def _hint(error: str, content: str) -> str:
    if re.search(r"escape|\\|hex", error, re.IGNORECASE):
        return "; put patterns and Windows paths in 'single quotes'"
    number = re.search(r"at line (\d+)", error)
    line = content.split("\n")[int(number[1]) - 1 if number else -1]
    causes = {
        "[\u2018\u2019\u201c-\u201e]": "the line has curly quotes; type straight ones",
        "[\u00a0\u3000]": "the line has a no-break or wide space; type a plain one",
        "^```": "remove the code fence",
    }
    return next((f"; {cause}" for pattern, cause in causes.items() if re.search(pattern, line)), "")


def read_settings(path: Path) -> Settings:
    text = Text(Source(path))
    content = "\n".join(text.lines())
    if text.guessed_at:
        line, around = text.guessed_at
        raise qcml.UsageError(
            f'{path}:{line}: the text at "{around}" is not UTF-8, as TOML must be; save it as UTF-8'
        )
    try:
        return Settings.model_validate(tomllib.loads(content))
    except tomllib.TOMLDecodeError as error:
        raise qcml.UsageError(f"{path}: {error}{_hint(str(error), content)}") from None
    except pydantic.ValidationError as error:
        fault = error.errors()[0]
        place = " ".join(str(each + 1) if isinstance(each, int) else each for each in fault["loc"])
        cause = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            keys = list(
                _TABLES.get(str(fault["loc"][0]), Settings).model_fields
                if fault["loc"][1:]
                else Settings.model_fields
            )
            near = get_close_matches(str(fault["loc"][-1]).lower(), keys, n=1)
            cause = (
                f"no such key; did you mean {near[0]}?"
                if near
                else f"no such key; there are {', '.join(keys)}"
            )
        raise qcml.UsageError(f"{path}: {place}: {cause}") from None
