import pytest

from uqweb.agent.outcome import SetupError


@pytest.fixture
def call(solve, tmp_path):
    def run(source, wanted=("g",), **keys):
        (tmp_path / "model.py").write_text(source)
        return solve({"python": "model:f", **keys}, wanted=wanted)

    return run


@pytest.mark.parametrize(
    "source",
    [
        "def f(s, r, scale=1): return scale * (r - s)",
        "def f(s): return {'g': s + 1, 'mesh': object()}",
        "def f(**x): return x['r'] - x['s']",
        "def f(inputs): return inputs['r'] - inputs['s']",
        "import numpy\ndef f(r, s): return {'g': numpy.float32([r - s])}",
    ],
)
def test_a_function_gets_the_inputs_that_it_names(call, source):
    assert call(source).outputs == {"g": 2.5}


@pytest.mark.parametrize(
    ("body", "status", "log"),
    [
        ("1 / 0", "failed", "ZeroDivisionError"),
        ("os.kill(os.getpid(), 9)", "failed", "signal 9"),
        ("print('meshing'); time.sleep(60)", "timed_out", "meshing"),
        ("return float('nan')", "unparsable", "not a finite number"),
    ],
)
def test_a_crash_or_a_hang_is_an_outcome(call, body, status, log):
    outcome = call(f"import os, time\ndef f(r): {body}", time_limit=0.5 if status == "timed_out" else 60)
    assert outcome.status == status
    assert log in outcome.log


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def other(): pass", "has no attribute 'f'"),
        ("def f(:", "SyntaxError"),
        ("def f(r): import no_such_module", "No module named"),
        ("def f(r, t): pass", '"t" is not an input'),
        ("def f(*x): pass", "none of the inputs"),
        ("def f(r): return 1", "a dict with g, h"),
    ],
)
def test_a_function_that_does_not_fit_stops_the_work(call, source, message):
    with pytest.raises(SetupError, match=message):
        call(source, wanted=("g", "h"))


@pytest.mark.parametrize(
    ("module", "keys"),
    [
        ("fmpy", {"fmu": "sim.toml"}),
        ("umbridge", {"umbridge": "http://127.0.0.1:1", "model": "m", "inputs": ["r"], "outputs": ["g"]}),
    ],
)
def test_a_missing_extra_is_named(solve, tmp_path, monkeypatch, module, keys):
    (tmp_path / f"{module}.py").write_text("raise ModuleNotFoundError('absent')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(SetupError, match=rf'pip install -e ".\[{next(iter(keys))}\]"'):
        solve(keys)
