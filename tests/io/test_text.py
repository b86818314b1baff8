from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from groovebench import GroovebenchError
from groovebench.io.text import read_text

HEADS = ["", "# prise é", "Zeit;Zählzeit", "# ±5 µs ©", "# “take 2”", "groove: /données/Ñ", "#" * 9]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@given(st.sampled_from(HEADS), st.lists(st.integers(0, 9999), min_size=1, max_size=5))
@example("# ±5 µs ©", [2617])
def test_short_tables_are_read_in_every_encoding(head, hundredths):
    text = "\n".join([head, *(f"{time / 100}\t1" for time in hundredths)])
    for encoding in ENCODINGS:
        Path("a.txt").write_bytes(text.encode(encoding))
        assert read_text(Path("a.txt"), "text", 1000) == text


@pytest.mark.parametrize("raw", [b"0.5\t1\n" + bytes(40), "0.5\t1\n".encode("utf-16")[:-1]])
def test_text_that_a_crash_cut_off_is_refused(raw):
    Path("a.txt").write_bytes(raw)
    with pytest.raises(GroovebenchError, match="is not text, or is cut off"):
        read_text(Path("a.txt"), "text", 1000)
