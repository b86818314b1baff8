"""Holding the arguments of a public function to its annotations."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar

from pydantic import TypeAdapter, ValidationError

from groovebench.errors import GroovebenchError

P = ParamSpec("P")
T = TypeVar("T")


def checked(function: Callable[P, T]) -> Callable[P, T]:
    """Take NumPy's and torch's values for Python's and None for the default; refuse other types."""
    form = signature(function)

    def converted(name: str, value: Any) -> Any:
        parameter = form.parameters[name]
        if value is None and parameter.default is not parameter.empty:
            return parameter.default
        plain = value.tolist() if hasattr(value, "tolist") else value
        if parameter.annotation is bool:
            return bool(plain)
        try:
            plain = sorted(plain) if isinstance(plain, set | frozenset | range) else plain
            return TypeAdapter(parameter.annotation).validate_python(plain)
        except (ValidationError, TypeError):
            wanted = getattr(parameter.annotation, "__name__", str(parameter.annotation))
            raise GroovebenchError(
                f"`{name}` of {function.__name__} cannot be {value!r:.80}. "
                f"Give {wanted.replace('collections.abc.', '')}."
            ) from None

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        bound = form.bind(*args, **kwargs)
        for name, value in bound.arguments.items():
            bound.arguments[name] = converted(name, value)
        return function(*bound.args, **bound.kwargs)

    return call
