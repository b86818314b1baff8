"""YAML and JSON files, validated against a schema, with errors that suggest the fix."""

import re
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from ruamel.yaml import YAML
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from groovebench import limits
from groovebench.errors import GroovebenchError, describe, suggest
from groovebench.io.text import read_text


class Schema(BaseModel):
    """A frozen record that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, value: Any) -> Any:
        if isinstance(value, dict):
            for key in value:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'. {suggest(str(key), cls.model_fields)}")
            # A key left blank takes its default.
            fields = cls.model_fields
            return {k: v for k, v in value.items() if v is not None or fields[k].is_required()}
        return value


S = TypeVar("S", bound=Schema)


def validate(schema: type[S], value: object, source: Path | str) -> S:
    try:
        return schema.model_validate(value)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        cause = first["msg"].removeprefix("Value error, ")
        if first["type"] == "missing":
            cause = "this key is missing. Add it."
        elif first["type"] != "value_error":
            cause = f"{cause}, not {str(first['input'])[:40]!r}. Correct the value."
        raise GroovebenchError(f"{source}: {place + ': ' if place else ''}{cause}") from None


def read_yaml(path: Path) -> dict[str, Any]:
    """Return the mapping in a file of YAML 1.2, as DVC reads it: `no` is text, `1e-3` a number."""
    text = _without_tabs(path, read_text(path, "a YAML file", limits.YAML_BYTES))
    yaml = YAML(typ="safe", pure=True)
    yaml.max_depth = limits.YAML_DEPTH + 1  # it counts the innermost value as a level
    try:
        root = yaml.compose(text)
        _check_nodes(path, root)
        value = yaml.constructor.construct_document(root) if root else None
    except MaxDepthExceededError:
        raise GroovebenchError(
            f"{path} nests deeper than the limit of {limits.YAML_DEPTH} levels. Flatten it."
        ) from None
    except (YAMLError, ValueError, TypeError, KeyError, AssertionError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", None) or describe(error)
        raise GroovebenchError(f"{path}{line}: {cause}. Correct the YAML there.") from None
    if not isinstance(value, dict):
        raise GroovebenchError(
            f"{path} holds no 'key: value' settings. Start from the one that "
            "`groovebench init DIR` writes."
        )
    return value


def _without_tabs(path: Path, text: str) -> str:
    """YAML forbids tabs as indentation. They are clear alone, but not mixed with spaces."""
    lines = [line.rstrip() for line in text.split("\n")]
    tabbed = [number for number, line in enumerate(lines, 1) if re.match(r" *\t\s*[^\s#]", line)]
    if tabbed and any(re.match(r" +[^\s#]", line) for line in lines):
        raise GroovebenchError(
            f"{path}, line {tabbed[0]}: a tab among lines indented by spaces. Use spaces there too."
        )
    return "\n".join(line.expandtabs(2) for line in lines)


def _check_nodes(path: Path, root: Node | None) -> None:
    """Walk the document with its aliases expanded, and refuse repeated keys.

    ruamel.yaml has no limit on aliases, and lets a key repeat in a mapping that merges another.
    """
    pending = [root]
    seen = 0
    while pending:
        node = pending.pop()
        seen += 1
        if seen + len(pending) > limits.YAML_NODES:
            raise GroovebenchError(
                f"{path} expands past the limit of {limits.YAML_NODES:,} values. Use fewer aliases."
            )
        if isinstance(node, SequenceNode):
            pending.extend(node.value)
        elif isinstance(node, MappingNode):
            keys = set()
            for key, child in node.value:
                name = key.value if isinstance(key, ScalarNode) else id(key)
                if name in keys:
                    raise GroovebenchError(
                        f"{path}, line {key.start_mark.line + 1}: '{name}' appears twice. Keep one."
                    )
                keys.add(name)
                pending.extend((key, child))
