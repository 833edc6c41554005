import pytest

from uqweb.agent.outputs import read_outputs
from uqweb.agent.spec import Source

LINE = {"pattern": r"g =\s*(\S+)"}
COLUMN = {"column": "g"}


@pytest.fixture
def read(tmp_path):
    def outputs(content, source=None):
        path = tmp_path / ("out" if source else "outputs.json")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_outputs(tmp_path, path, {"g": Source(**source)} if source else {}, ["g"])

    return outputs


@pytest.mark.parametrize(
    ("content", "source", "value"),
    [
        ('{"g": 3, "note": "fine", "list": [1]}', None, 3),
        ('{"g": "1.0D+03"}'.encode("utf-16"), None, 1000),
        ("g = -.5d-1\r\n", LINE, -0.05),
        ("g = 0.1234-120", LINE, 0.1234e-120),
        ("µm g = 2.".encode("cp1252"), LINE, 2),
        ("g = NaN\ng = 2", LINE | {"take": "last"}, 2),
        ("g = 1\ng = -3\ng = 2", LINE | {"take": "max_abs"}, 3),
        ("g\n1.234\n", COLUMN, 1.234),
        ("t,g\n0,1.0D+03\n1,2.5D+03\n", COLUMN | {"take": "max"}, 2500),
        ("Results\n\n  t    g\n  0    1.5\n  1    2.5\n", COLUMN | {"take": "last"}, 2.5),
        ("t;g\n0;1,5\n", COLUMN | {"read": {"decimal": ","}}, 1.5),
        ("t;g\n0,5;1,25\n", COLUMN, 1.25),
        ("1.5,2.5\n", {"column": 1}, 2.5),
    ],
)
def test_a_number_is_read(read, content, source, value):
    assert read(content, source) == ({"g": value}, [])


@pytest.mark.parametrize(
    ("content", "source", "cause"),
    [
        ('{"g": NaN}', None, "not a finite number"),
        ('{"g": 1e999}', None, "not a finite number"),
        ('{"g": true}', None, "not a finite number"),
        ('{"G": 1}', None, 'Did you mean "G"'),
        ('{"g": 1, "g": 2}', None, "stands twice"),
        ('{"g": 1', None, "not valid JSON"),
        ("[1]", None, "names and numbers"),
        ("", LINE, "Nothing in out matches"),
        ("g = ******", LINE, "not a finite number"),
        ("g = 1\ng = 2", LINE, "Choose with take"),
        ("g = 1\ng = NaN", LINE | {"take": "max"}, "not a finite number"),
        ("g = 1.0D+03", {"pattern": r"g = ([\d.]+)"}, "a part of the number"),
        ("g = -1.5", {"pattern": r"g =.*?([\d.]+)"}, "a part of the number"),
        ("t,g\n0,1\n1,\n", COLUMN | {"take": "last"}, "not a finite number"),
        ("t,g\n0,1\n1,2\n2,3\nDiverged\n", COLUMN | {"take": "last"}, "g: "),
        ('t,g\n0,"1,234"\n', COLUMN, "not a finite number"),
        ("t,u\n0,1\n", COLUMN, 'no column "g"'),
        ("t,g\n", COLUMN, "g: "),
        ("", COLUMN, "g: "),
    ],
)
def test_what_is_doubtful_is_no_number(read, content, source, cause):
    found, faults = read(content, source)
    assert "g" not in found
    assert cause in faults[0]
