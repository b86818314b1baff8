import re

from groovebench.system.paths import PACKAGE

# Each may import only those before it. docs/architecture.md shows the same order.
ORDER = """
errors limits units digests progress music system io code store corpora synthesis dataset layers
networks training decoding evaluation tracking baselines tracks experiment board diagnosis report
api cli
""".split()  # noqa: SIM905


def test_imports_go_one_way_also_those_that_are_named_in_a_string():
    tops = {path.stem: path for path in PACKAGE.glob("[a-z]*") if path.suffix in ("", ".py")}
    assert set(tops) == set(ORDER)
    for name, top in tops.items():
        for path in top.rglob("*.py") if top.is_dir() else [top]:
            text = path.read_text()
            named = re.findall(r"(?:from |import )groovebench\.(\w+)", text)
            named += re.findall(r'"groovebench\.(\w+)\.\w', text)
            named += re.findall(r"(?m)^from groovebench import (\w+)", text)
            later = ORDER[ORDER.index(name) + 1 :]
            assert not set(named) & set(later), path
