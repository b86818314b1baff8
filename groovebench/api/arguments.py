"""Checking the arguments of a public function against its annotations."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar

from pydantic import ValidationError, validate_call

from groovebench.errors import GroovebenchError

P = ParamSpec("P")
T = TypeVar("T")


def checked(function: Callable[P, T]) -> Callable[P, T]:
    """pydantic's `validate_call`, which also takes arrays and sets, and None for the default."""
    validated: Callable[..., T] = validate_call(function)

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        given = {name: _plain(value) for name, value in kwargs.items() if value is not None}
        try:
            return validated(*args, **given)
        except ValidationError as error:
            raise GroovebenchError(
                _complaint(error, list(signature(function).parameters))
            ) from None

    return call


def _plain(value: Any) -> Any:
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return value.tolist() if hasattr(value, "tolist") else value


def _complaint(error: ValidationError, parameters: list[str]) -> str:
    """One line about the first bad argument."""
    first = error.errors()[0]
    place = first["loc"][0]
    name = parameters[place] if isinstance(place, int) else place
    if first["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return f"There is no option `{name}`. Check its spelling."
    reason = first["msg"].removeprefix("Value error, ")
    return f"`{name}` cannot be {first['input']!r:.80}. {reason}."
