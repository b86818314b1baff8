import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groovebench import GroovebenchError
from groovebench.io.annotations import Annotation, read_annotation
from groovebench.music import Beats

TIMES = [0.25, 0.75, 1.25, 1.75, 2.25, 2.75, 3.25, 3.75, 4.25, 4.75]
NUMBERS = [4, 1, 2, 3, 4, 1, 2, 3, 4, 1]
BARS = [0, 1, 1, 1, 1, 2, 2, 2, 2, 3]
DOWNBEATS = [0.75, 2.75, 4.75]


def lines(form, head="", comma=False):
    rows = [
        form.format(t=t, n=n, bar=bar, end=t + 0.5, flag=int(n == 1), i=i)
        for i, (t, n, bar) in enumerate(zip(TIMES, NUMBERS, BARS, strict=True))
    ]
    return head + "\n".join(row.replace(".", ",") if comma else row for row in rows) + "\n"


def jams(namespace, value):
    data = [{"time": t, "value": value(n)} for t, n in zip(TIMES, NUMBERS, strict=True)]
    other = {"namespace": "chord", "data": [{"time": 0, "value": "C"}]}
    return json.dumps({"annotations": [other, {"namespace": namespace, "data": data}]})


def layer(label, rate=48_000):
    points = "".join(
        f'<point frame="{t * rate:.0f}" label="{label.format(bar=bar, n=n)}"/>'
        for t, n, bar in zip(TIMES, NUMBERS, BARS, strict=True)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE sonic-visualiser>\n<sv><data>'
        f'<model sampleRate="{rate}" type="sparse"/><dataset>{points}</dataset></data></sv>'
    )


def labelled(labels, form="{}\t{}\n"):
    return "".join(form.format(t, label) for t, label in zip(TIMES, labels, strict=True))


def read(content, encoding="utf-8"):
    path = Path("song.beats")
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return read_annotation(path)


FORMS = {
    "tabs": lines("{t}\t{n}"),
    "spaces": lines("  {t}   {n} "),
    "commas": lines("{t},{n}"),
    "comma and space": lines("{t}, {n}"),
    "semicolons": lines("{t};{n}"),
    "RWC header": lines("{t};{n}", "t;beat\n"),
    "title and header": lines("{t},{n}", "Take 2\n\nTime (s),Beat\n"),
    "swapped columns": lines("{n},{t}", "beat,time\n"),
    "pandas index": lines("{i},{t},{n}", ",time,beat\n"),
    "full-width digits": lines("{t},{n}").replace("2", "\uff12"),
    "quoted": lines('"{t}","{n}"'),
    "decimal comma and semicolon": lines("{t};{n}", "sep=;\n", comma=True),
    "decimal comma and tab": lines("{t}\t{n}", comma=True),
    "decimal comma and space": lines("{t} {n}", comma=True),
    "decimal comma in quotes": lines('"{t}",{n}', comma=True),
    "comments and blanks": lines("{t}\t{n} # beat\n", "# by ear\n\n"),
    "numbers as floats": lines("{t:.18e} {n:.18e}"),
    "bar.beat": lines("{t}\t{bar}.{n}"),
    "bar,beat": lines("{t};{bar}.{n}", comma=True),
    "beat and bar": lines("{t}\t{n}\t{bar}"),
    "bar and beat": lines("{t}\t{bar}\t{n}"),
    "downbeat flags": lines("{t},{flag}", "time,downbeat\n"),
    "clock times": lines("0:0{t}\t{n}"),
    "Audacity points": lines("{t:.6f}\t{t:.6f}\t{n}"),
    "Audacity regions": lines("{t:.6f}\t{end:.6f}\t{n}"),
    "Audacity spectral": lines("{t:.6f}\t{t:.6f}\t{n}\n\\\t100.0\t200.0"),
    "Sonic Visualiser": lines('{t:.9f},"{bar}.{n}"'),
    "Sonic Visualiser with header": lines("{t:.9f},0.5,{n}", "TIME,VALUE,LABEL\n"),
    "reversed": "\n".join(reversed(lines("{t}\t{n}").split("\n"))),
    "JAMS": jams("beat", float),
    "JAMS positions": jams("beat_position", lambda n: {"position": n, "measure": 1}),
    "row numbers": lines("{i},{t},{n}"),
    "row numbers and no heading 'time'": lines("{i},{t},{end},{n}.0", ",onsets,bass,metre\n"),
    "row numbers with a point": lines("{i}.0,{t},{n}", ",beats,metre\n"),
    "beat numbers first, and no heading 'time'": lines("{n},{t},{i}", "metre,beats,\n"),
    "row numbers with gaps": lines("{i}0;{t};{n}", "index;beats;position\n", comma=True),
    "row numbers with no heading": lines('"{i}" {t} {n}', '"time" "beat"\n'),
    "ASAP": labelled(["b,,-3", "db,4/4", "b", "bR", "b", "db,,1", *"bbb", "db"], "{0}\t{0}\t{1}\n"),
    "an unnamed downbeat": labelled([4, 1, 2, 3, 4, "New Point", "New Point", 3, 4, 1]),
    "fractions of bars": labelled(np.arange(3, 13) / 4, "{},{:.3f}\n"),
    "Sonic Visualiser layer": layer("{bar}.{n}"),
    "allin1": json.dumps({"beats": TIMES, "downbeats": DOWNBEATS, "beat_positions": NUMBERS}),
    "our JSON": json.dumps({"beats": TIMES, "numbers": NUMBERS}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_beats(form):
    beats = read(FORMS[form]).beats
    assert beats.times.tolist() == TIMES
    assert beats.numbers.tolist() == NUMBERS


@pytest.mark.parametrize(
    "text",
    [
        "0.75\n2.75\n4.75",
        "downbeats\n0,75\n2,75\n4,75\n",
        "0.750000\t0.750000\t\n2.750000\t2.750000\t\n4.750000\t4.750000\t\n",
        '0.75,"New Point"\n2.75,"New Point"\n4.75,"New Point"\n',
        ",downbeat\n0,0.75\n1,2.75\n2,4.75\n",
        "1 0.75\n2 2.75\n3 4.75\n",
        "0.25 beat\n0.75 Downbeat\n2.75 downbeat\n3.25 beat\n4.75 DOWNBEAT\n",
    ],
)
def test_lists_of_downbeats(text):
    assert read(text).beats.downbeats.tolist() == DOWNBEATS


@pytest.mark.parametrize("label", ["", "New Point"])
def test_a_layer_of_unnamed_points_is_a_bare_list(label):
    found = read(layer(label, 8000))
    assert (found.beats.times.tolist(), found.numbered) == (TIMES, False)


def test_fractions_follow_a_change_of_metre():
    positions = [6.67, 7, 7.33, 7.67, 8, 8.5, 9, 9.2, 9.4, 9.6]
    assert read(labelled(positions)).beats.numbers.tolist() == [3, 1, 2, 3, 1, 2, 1, 2, 3, 4]


@pytest.mark.parametrize("labels", ["2 3 1 2", "1.2 1.3 2.1 2.2"])
def test_whole_seconds_are_no_row_numbers(labels):
    beats = read("".join(f"{i}\t{label}\n" for i, label in enumerate(labels.split()))).beats
    assert (beats.times.tolist(), beats.downbeats.tolist()) == ([0, 1, 2, 3], [2])


def test_regions_of_half_a_second_are_no_fractions_of_bars():
    assert not read("0.5\t1.0\n1.0\t1.5\n1.5\t2.0\n").numbered


def test_bar_beat_numbers_tell_beat_ten_from_beat_one():
    beats = read("".join(f"{i / 2}\t1.{i}\n" for i in range(1, 13))).beats
    assert beats.numbers.tolist() == list(range(1, 13))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,1\n2,2\n3,3\n", "line 1: '1,1' may hold a decimal comma"),
        ("0,5,1\n1,25,2\n", "line 1: '0,5,1' may hold a decimal comma"),
        ("0.5\t1\n\noops\t2\n", "line 3: 'oops' is not a time"),
        ("0.5x\t1\n1.0\t2\n", "line 1: '0.5x' is not a time"),
        ("time,beat\nn/a,4\n1.0,1\n", "line 2: 'n/a' is not a time"),
        ("time,beat\n0.5,4\n#VALUE!,1\n1.5,2\n", "line 3: '#VALUE!' is not a time"),
        ("NaN\n1.0\n3.0\n", "line 1: 'NaN' is not a time"),
        ("time,beat\n0.5,\n1.0,\n", "line 2.*nothing under 'beat'"),
        ("0.5\t1\nnan\t2\n", "line 2"),
        ("0.5\t1\n1.0\n1.5\t3\n", "line 2: '' is not a beat number"),
        ("0.5\t0\n1.0\t1\n", "line 1: '0' is not a beat number"),
        ("0.5\t1\n1.0\t2.5\n", "line 2: '2.5' is not a beat number"),
        ("44100\t1\n", "Write times in seconds"),
        ("time_ms,beat\n500,1\n1000,2\n", "Write times in seconds"),
        ("".join(f"{i}.5\t{i}\n" for i in range(1, 20)), "line 19.*never returns to 1"),
        ('{"annotations": [', "cut off"),
        ('{"annotations": []}', "no beat annotation"),
        (layer("{n}")[:-9], "line 3: the XML is cut off"),
        (layer("{n}", 0), "not one layer"),
        ("Dear diary,\nno beats today", "no line has one"),
        (b"RIFF\x24\x08\x00\x00WAVEfmt \x10\x00", "is not text"),
    ],
)
def test_doubtful_files_are_refused_with_their_line(content, message):
    with pytest.raises(GroovebenchError, match=rf"song\.beats.*{message}"):
        read(content)


@given(
    st.lists(st.integers(200, 2000), min_size=2, max_size=40),
    st.integers(2, 7),
    st.sampled_from(["\t", " ", ";", ",", ", "]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
)
def test_saving_conventions_change_nothing(gaps, metre, separator, encoding, newline, comma):
    times, numbers = np.cumsum(gaps) / 1000, np.arange(len(gaps)) % metre + 1
    point = "," if comma and "," not in separator else "."
    rows = [
        f"{t:.3f}".replace(".", point) + f"{separator}{n}"
        for t, n in zip(times, numbers, strict=True)
    ]
    beats = read(newline.join(["# prise é", *rows]), encoding).beats
    assert beats.times.tolist() == times.tolist()
    assert beats.numbers.tolist() == numbers.tolist()


@given(st.binary(max_size=60) | st.text('0123456789.,;:\t \n"-e{}#', max_size=60).map(str.encode))
def test_any_bytes_give_sorted_beats_or_a_clear_error(content):
    try:
        beats = read(content).beats
    except GroovebenchError as error:
        refusal = str(error)
    else:
        assert (np.diff(beats.times) >= 0).all()
        assert (beats.numbers >= 1).all()
        return
    assert refusal.startswith("song.beats")


def test_a_jams_beat_with_no_value_is_a_beat_and_no_downbeat():
    values = [None, 3, 1, None, 3, 1]
    data = [{"time": time + 0.5, "value": value} for time, value in enumerate(values)]
    Path("a.jams").write_text(json.dumps({"annotations": [{"namespace": "beat", "data": data}]}))
    beats = read_annotation(Path("a.jams")).beats
    assert (len(beats.times), beats.downbeats.tolist()) == (6, [2.5, 5.5])


@pytest.mark.parametrize(
    ("spacing_s", "other_bpm", "are_beats"),
    [
        (0.45, None, True),
        (1.8, None, False),
        (1.25, 48, True),
        (0.8, 300, False),
        (0.6, 200, True),
        (2.4, 100, False),
    ],
)
def test_a_bare_list_is_told_to_be_beats_or_bars_by_its_spacing(spacing_s, other_bpm, are_beats):
    times = Beats.of_downbeats(spacing_s * np.arange(9))
    other = Beats.steady(other_bpm, 5) if other_bpm else None
    assert Annotation(times, numbered=False).looks_like_beats(other) == are_beats
    assert not Annotation(times, numbered=True).looks_like_beats(other)
