from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groovebench import GroovebenchError
from groovebench.io.schema import read_yaml
from groovebench.synthesis.kits import load_kits
from groovebench.system.paths import bundled
from groovebench.tracks.params import load_params

PARAMS = bundled("params.yaml").read_text()
KITS = bundled("soundfonts.yaml").read_text()


def saved(content, encoding="utf-8"):
    path = Path("file.yaml")
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_settings_read_the_same_however_they_were_saved(encoding, newline):
    text = ("# réglages\n" + PARAMS).replace("\n", newline)
    assert load_params(saved(text, encoding)) == load_params()


def test_tabs_indent_like_spaces():
    assert load_params(saved(PARAMS.replace("  ", "\t"))) == load_params()


def test_values_and_merge_keys_are_those_of_yaml_1_2():
    text = "base: &base {name: no, rate: 3e-4, seed: 010}\nrun: {<<: *base, seed: 2}"
    assert read_yaml(saved(text)) == {
        "base": {"name": "no", "rate": 0.0003, "seed": 10},
        "run": {"name": "no", "rate": 0.0003, "seed": 2},
    }


def test_splits_may_be_in_capitals():
    kits = load_kits(saved(KITS.replace("split: test", "split: TEST"))).kits
    assert sum(kit.split == "test" for kit in kits) == 20


@pytest.mark.parametrize(
    ("load", "text", "message"),
    [
        (load_params, PARAMS.replace("batch_size", "batchsize"), "Did you mean 'batch_size'"),
        (load_params, PARAMS.replace("unseen:", "Unseen:"), "Did you mean 'unseen'"),
        (load_params, PARAMS.replace("scales: 27", "scales: 4", 1), "paper.scales: give an odd"),
        (load_params, PARAMS.replace("batch_size: 8", "batch_size: -1"), "greater than 0"),
        (load_params, PARAMS + "groove: x\n", "'groove' appears twice"),
        (load_params, PARAMS[:300], "file.yaml"),
        (load_kits, KITS.replace("preset: 8", "presett: 8"), "Did you mean 'preset'"),
        (load_kits, KITS.replace("font: opl3", "font: opl"), "Did you mean 'opl3'"),
        (load_kits, KITS.replace("version: 1", "version: 2"), "Upgrade groovebench"),
        (load_kits, KITS.replace("    file", "\tfile", 1), "line 10: a tab among"),
        (load_kits, "", "holds no 'key: value'"),
        (load_kits, b"\x89PNG\r\n\x1a\n\x00\x00\x01", "is not text"),
        (load_kits, "a: !!python/object/apply:os.getcwd []", "line 1"),
        (load_kits, "a: &a {x: 1}\nb: {<<: *a, y: 1, y: 2}", "line 2: 'y' appears twice"),
        (load_kits, "a: !!bool perhaps", "Correct the YAML"),
        (load_kits, "a: " + "[" * 19 + "1" + "]" * 19, "unknown key 'a'"),
        (load_kits, "a: " + "[" * 20 + "1" + "]" * 20, "limit of 20 levels"),
        (load_kits, "a: " + "[" * 500 + "]" * 500, "limit of 20 levels"),
        (load_kits, "a: &a [*a, *a]", "limit of 100,000 values"),
        (load_kits, "#" * 2**21, "larger than 1 MiB"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_fault_is_named_with_its_fix(load, text, message):
    with pytest.raises(GroovebenchError, match=message):
        load(saved(text))


@given(st.integers(0, len(PARAMS)), st.integers(0, 30), st.text(" \n:-[]{}&*!?#'1a", max_size=5))
def test_an_edited_file_loads_or_is_refused_in_one_line(place, cut, insert):
    message = "file.yaml"
    try:
        load_params(saved(PARAMS[:place] + insert + PARAMS[place + cut :]))
    except GroovebenchError as error:
        message = str(error)
    assert message.startswith("file.yaml")
    assert "\n" not in message
