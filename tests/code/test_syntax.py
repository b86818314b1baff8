"""Which edits to our own code count."""

import pytest

from groovebench.code.syntax import read_definition

SOURCE = '''
from dataclasses import dataclass
from pydantic import validate_call

LIMIT = 3

@dataclass
class Row:
    size: int

    def half(self, rounded: bool) -> float:
        halved: float = self.size / 2
        return halved

@validate_call
def checked(count: int):
    return count

def step(count):
    """Take a step."""
    say(f"Stepping {count} times")
    with progress("Steps", count) as bar:
        if count > LIMIT:
            raise known_fault() or GroovebenchError(f"{count} is too many.")
    return Row(checked(count)), "a label"
'''


def computation(source):
    names = ("LIMIT", "Row", "checked", "step")
    return [read_definition(source.encode(), name, is_ours=True) for name in names]


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("Take a step", "Step", False),
        ("Stepping {count} times", "{LIMIT} at most", False),
        ('"Steps"', '"Work"', False),
        ("is too many", "is too much", False),
        ("LIMIT = 3", "LIMIT: Final[int] = 3", False),
        ("def step(count):", "def step(count: Row) -> tuple:", False),
        ("rounded: bool) -> float", "rounded)", False),
        ("halved: float =", "halved =", False),
        ("size: int", "size: ClassVar[int]", True),
        ("checked(count: int)", "checked(count: float)", True),
        ("GroovebenchError(", "DivergedError(", True),
        ("a label", "another label", True),
        ("LIMIT = 3", "LIMIT: int = 4", True),
    ],
)
def test_an_edit_counts_only_if_it_can_change_a_result(old, new, counts):
    assert old in SOURCE
    assert (computation(SOURCE.replace(old, new)) != computation(SOURCE)) == counts
