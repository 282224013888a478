"""Measurements as loggers and spreadsheets save them."""
from pathlib import Path

import numpy as np
import pytest

from calor_post import Failure
from calor_post.fit.data import read_data
from calor_post.units import Units

KEYS = ["probes.rear", "probes.Front", "heat_flow.xmin"]


def read(text, renamed=(), transient=True):
    Path("d.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    warnings = []
    return read_data(Path("d.csv"), KEYS, Units("°C", "W", transient), dict(renamed), warnings.append), warnings


@pytest.mark.parametrize("text", [
    "time,probes.rear,heat_flow.xmin\n0,20.5,1200\n1.5,,-3\n",
    '\ufeff"time","probes.rear","heat_flow.xmin"\r\n0,20.5,"1,200"\r\n,,\r\n1.5,#N/A,\u22123\r\n',
    "sep=;\nRun 7, time trial\n\n;Time;REAR;heat_flow.xmin;\n;0;20,5;1.200;\n;1,5;NaN;-3;\n;Total;20,5;1197;",
    "# time (ms)  rear [K]  heat_flow.xmin/kW\n0  293.65  1.2\n# pause\n1.5e3  -  -0.003\n",
    "t\trear\theat_flow.xmin\tnote\nmin\t°F\tmW\n0\t68.9\t1.2D6\tgo\n0.025\t\t-3000\n".encode("utf-16"),
    "time,rear (°C),heat_flow.xmin\n2024-02-29 23:59:59,20.5,1200\n2024-03-01T00:00:00.5,,-3\n".encode("cp1252")])
def test_each_form_gives_the_same_numbers(text):
    data, _ = read(text)
    assert data.keys == ["probes.rear", "heat_flow.xmin"] and data.times == pytest.approx([0, 1.5])
    assert data.values == pytest.approx(np.array([[20.5, 1200], [np.nan, -3]]), nan_ok=True)


def test_other_headings_are_renamed_or_named_in_a_warning():
    data, warnings = read("Zeit,CH1 (C),CH2\n1,2,3\n", {"Zeit": "time", "CH1": "probes.front"})
    assert data.keys == ["probes.Front"] and data.values.tolist() == [[2]]
    assert len(warnings) == 1 and "CH2" in warnings[0]


@pytest.mark.parametrize("text, message", [
    ("time,rear\n0,1\n1,OPEN\n", "line 3: probes.rear is 'OPEN'"), ("time,rear\n0,1\n,2\n3,4", "line 3: .* no time"),
    ("time,rear\n0,5,1,5\n", "line 2: .* more numbers"), ("time\trear\n1\t1,500\n", "whether that comma"),
    ("time;rear\n0,5;1,5\n1;2.5\n", "line 3: .* decimal mark"), ("time,rear (mV)\n0,1\n", "cannot convert"),
    ("time,rear,probes.frnt\n0,1,2\n", "did you mean probes.Front"), ("time,rear,probes.rear\n0,1,2", "two columns"),
    ("time rear front\n0 1 2\n1   2\n", "line 3: .* fewer cells"),
    ("time,rear\n#REF!,1\n1,2\n", "line 2: time is"),
    ("time,a\n0,1\n", "--column"), ("rear\n1\n", "needs a column time"), ("time,rear\n", "no numbers"),
    ("time,rear\n01/02/2024 10:00:00,1\n", "line 2: time is"), (b"PK\3\4\0\0\1" + 50 * b"x", "save it as CSV")])
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(Failure, match=message):
        read(text)
