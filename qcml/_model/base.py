"""What all model classes share."""

import json
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict

from qcml._core.display import short_repr


class Model(BaseModel):
    """Two models are equal when they hold the same data: NaN equals NaN, and 5 is not 5.0."""

    model_config = ConfigDict(extra="forbid", validate_assignment=True, defer_build=True)

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return json.dumps(as_data(self)) == json.dumps(as_data(other))

    def __repr_args__(self) -> list[tuple[str | None, Any]]:
        return [(name, value) for name, value in super().__repr_args__() if value not in (None, [])]

    def __repr__(self) -> str:
        shown = (f"{name}={short_repr(value)}" for name, value in self.__repr_args__())
        return f"{type(self).__name__}({', '.join(shown)})"

    def __str__(self) -> str:
        return repr(self)


_Made = TypeVar("_Made", bound=Model)
_DEFAULTS: dict[type[Model], tuple[dict[str, Any], list[str], set[str]]] = {}
_new, _set = object.__new__, object.__setattr__


def as_data(model: BaseModel) -> dict[str, Any]:
    """A model as JSON-ready data, without the fields that were left at their defaults."""
    return model.model_dump(exclude_defaults=True)


def unchecked(kind: type[_Made], **fields: Any) -> _Made:
    """A model from fields that are known to be of the right types. It is several times faster than validating."""
    defaults, lists, names = _DEFAULTS.get(kind) or _DEFAULTS.setdefault(kind, _defaults(kind))
    values = defaults | fields
    for name in lists:
        if name not in fields:
            values[name] = []
    made = _new(kind)
    _set(made, "__dict__", values)
    _set(made, "__pydantic_fields_set__", names)  # it holds every name, so it never changes and can be shared
    _set(made, "__pydantic_extra__", None)
    _set(made, "__pydantic_private__", None)
    return made


def _defaults(kind: type[Model]) -> tuple[dict[str, Any], list[str], set[str]]:
    defaults = {name: field.default for name, field in kind.model_fields.items()}
    return defaults, [name for name, default in defaults.items() if default == []], set(defaults)
