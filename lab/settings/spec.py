"""What a setting means and which values it takes."""

import dataclasses
import numbers
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..output import printable, suggestion


@dataclass(frozen=True)
class Spec:
    meaning: str
    kind: type
    least: float = 0
    most: float = 0
    choices: tuple[object, ...] = ()

    @property
    def allowed(self) -> str:
        if self.choices:
            return f"{', '.join(map(str, self.choices[:-1]))} or {self.choices[-1]}"
        if self.kind in (bool, str):
            return "true or false" if self.kind is bool else "text in quotes"
        return f"a {'whole ' * (self.kind is int)}number from {self.least:g} to {self.most:g}"

    def checked(self, name: str, value: Any) -> object:
        """`value` as a plain `kind`."""
        if self.kind is str and isinstance(value, str):
            if not self.choices:
                return printable(value.strip())
            if value.strip().lower() in self.choices:
                return value.strip().lower()
        elif self.kind is bool:
            if isinstance(value, bool):
                return value
        elif self.kind is not str and isinstance(value, numbers.Real) and not isinstance(value, bool):
            given: Any = value
            in_range = given in self.choices if self.choices else self.least <= given <= self.most
            if in_range and self.kind(given) == given:
                return self.kind(given)
        hint = suggestion(value, map(str, self.choices)) if self.kind is str and isinstance(value, str) else ""
        shown = f"{value:g}" if isinstance(value, float) else repr(value)
        raise InputError(f"{name} must be {self.allowed}, not {shown}{hint}")


def number(default: float | None, kind: type, least: float, most: float, meaning: str) -> Any:
    return dataclasses.field(default=default, metadata={"spec": Spec(meaning, kind, least, most)})


def choice(default: object, choices: tuple[object, ...], meaning: str) -> Any:
    return dataclasses.field(default=default, metadata={"spec": Spec(meaning, type(choices[0]), choices=choices)})


def switch(default: bool, meaning: str) -> Any:
    return dataclasses.field(default=default, metadata={"spec": Spec(meaning, bool)})


def text(meaning: str) -> Any:
    return dataclasses.field(default="", metadata={"spec": Spec(meaning, str)})
