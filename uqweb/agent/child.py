"""The process of one run of a Python function, a UM-Bridge model or an FMU. It starts fast, so it imports little.

It reads request.json above its folder. Once the set-up has proved sound it creates `started` there, and only
from then on is a failure the point's. A request with no point checks the set-up alone.
"""

import importlib
import inspect
import json
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from itertools import islice
from pathlib import Path
from typing import Any

Point = dict[str, Any]
Fields = dict[str, dict[str, list[float]]]
Run = Callable[[], Any]


class Unfit(Exception):
    """A fault of the set-up."""


def _extra(module: str, key: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise Unfit(f'{key}: It needs an extra ({error}). In uqweb\'s folder: pip install -e ".[{key}]"') from None


def _require(names: Iterable[str], known: Iterable[str], key: str, what: str) -> None:
    choices = list(known)
    for name in names:
        if name not in choices:
            from difflib import get_close_matches

            near = get_close_matches(name, choices) or choices[:30]
            raise Unfit(f'{key}: "{name}" is not {what}. There is: {", ".join(near) or "none"}.')


def _function(spec: dict[str, Any], folder: Path, point: Point | None, wanted: list[str], fields: Fields) -> Run:
    sys.path.insert(0, str(folder))
    module, name = spec["python"].split(":")
    try:
        function: Any = reduce(getattr, name.split("."), importlib.import_module(module))
        parameters = list(inspect.signature(function).parameters.values())
    except Exception as error:
        raise Unfit(f"python: {spec['python']} cannot be loaded ({type(error).__name__}: {error}).") from None
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if point is None:
        return function
    where = {"points": fields} if fields and "points" not in point and "points" in (p.name for p in named) else {}
    named = [p for p in named if p.name not in where]
    if [p.name for p in named] == ["inputs"] and "inputs" not in point:
        return lambda: function(point, **where)
    _require((p.name for p in named if p.default is p.empty), point, "python", "an input of the study")
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters)
    given = point if takes_all else {p.name: point[p.name] for p in named if p.name in point}
    try:
        inspect.signature(function).bind(**given, **where)
    except TypeError as error:
        raise Unfit(f"python: {name} must take its inputs by name ({error}).") from None
    if not given:
        raise Unfit(f"python: {name} takes none of the inputs by name. They are: {', '.join(point)}.")
    return lambda: function(**given, **where)


def _umbridge(spec: dict[str, Any], folder: Path, point: Point | None, wanted: list[str], fields: Fields) -> Run:
    umbridge, url, config = _extra("umbridge", "umbridge"), spec["umbridge"].rstrip("/"), spec["config"]

    def models() -> list[str]:
        try:
            return list(umbridge.supported_models(url))
        except Exception as error:
            raise Unfit(f"umbridge: No UM-Bridge server answers at {url} ({type(error).__name__}).") from None

    _require(wanted, spec["outputs"], "outputs", "listed, but the study wants it")
    _require([spec["model"]], models(), "model", "a model of that server")
    model = umbridge.HTTPModel(url, spec["model"])
    if not model.supports_evaluate():
        raise Unfit("model: It does not support Evaluate.")
    sizes = {"inputs": model.get_input_sizes(config), "outputs": model.get_output_sizes(config)}
    lengths = {name: len(axes["x"]) for name, axes in fields.items()}
    for key, size in sizes.items():
        if sum(size) != (count := sum(lengths.get(name, 1) for name in spec[key])):
            raise Unfit(f"{key}: The model has {sum(size)} {key}, in vectors of {size}, but {count} are named.")
    if point is not None:
        _require(spec["inputs"], point, "inputs", "an input of the study")

    def run() -> Point:
        given = ((point or {})[name] for name in spec["inputs"])
        values = (one for value in given for one in (value if isinstance(value, list) else [value]))
        try:
            vectors = model([list(islice(values, size)) for size in sizes["inputs"]], config)
        except Exception as error:
            models()  # a server that is gone says nothing about the point
            sys.exit(f"The model gave no result ({error}). See the log of its server.")
        found = [value for vector in vectors for value in vector]
        if len(found) != sum(sizes["outputs"]):
            sys.exit(f"The model gave {len(found)} outputs, not {sum(sizes['outputs'])}.")
        rest = iter(found)
        return {name: list(islice(rest, lengths[name])) if name in lengths else next(rest) for name in spec["outputs"]}

    return run


def _fmu(spec: dict[str, Any], folder: Path, point: Point | None, wanted: list[str], fields: Fields) -> Run:
    for name in fields.keys() & {*(spec["inputs"] or fields), *wanted}:
        raise Unfit(f"fmu: {name} is a field, and an FMU takes and gives single numbers. Run it from python.")
    fmpy, path = _extra("fmpy", "fmu"), str(folder / spec["fmu"])
    try:
        description = fmpy.read_model_description(path)
        unpacked = fmpy.extract(path, unzipdir=str(Path("fmu").absolute()))
        kind = "CoSimulation" if description.coSimulation else "ModelExchange"
        instance = fmpy.instantiate_fmu(unpacked, description, kind)
    except Exception as error:
        raise Unfit(f"fmu: {spec['fmu']} cannot be loaded on {fmpy.platform} ({error}).") from None
    scalars = [v for v in description.modelVariables if not v.shape and v.type != "String"]
    settable = [
        v.name for v in scalars if v.type in ("Real", "Float64") and v.start is not None and v.variability != "constant"
    ]
    inputs = spec["inputs"] or {name: name for name in point or ()}
    outputs = {name: name for name in wanted} | spec["outputs"]
    _require(inputs.values(), settable, "inputs", "a real variable that the FMU lets one set")
    _require(outputs.values(), (v.name for v in scalars), "outputs", "a variable of the FMU")
    if point is not None:
        _require(inputs, point, "inputs", "an input of the study")
    end = spec["stop_time"]
    if end is None and (end := getattr(description.defaultExperiment, "stopTime", None)) is None:
        raise Unfit("stop_time: The FMU names none, so this key is needed.")

    def run() -> Point:
        last = fmpy.simulate_fmu(
            unpacked,
            model_description=description,
            fmu_instance=instance,
            start_values={variable: (point or {})[name] for name, variable in inputs.items()},
            output=list(set(outputs.values())),
            stop_time=end,
            output_interval=spec["step"],
        )[-1]
        if last["time"] < float(end) - 1e-6 * abs(float(end)):
            sys.exit(f"The FMU stopped at time {last['time']:g}, before {end}.")
        return {name: float(last[variable]) for name, variable in outputs.items()}

    return run


def _plain(value: Any) -> Any:
    """For NumPy's numbers and arrays."""
    if not hasattr(value, "tolist"):
        return repr(value)
    return value.item() if getattr(value, "size", None) == 1 else value.tolist()


def main() -> None:
    folder = Path.cwd()
    request, started = json.loads((folder.parent / "request.json").read_bytes()), folder.parent / "started"
    spec, point, wanted = request["spec"], request["point"], request["wanted"]
    prepare = _function if "python" in spec else _umbridge if "umbridge" in spec else _fmu
    try:
        run = prepare(spec, Path(request["folder"]), point, wanted, request["fields"])
        started.touch()
        if point is None:
            return
        outputs = run()
        if not isinstance(outputs, Mapping):
            if len(wanted) > 1 and outputs is not None:
                raise Unfit(f"python: The function must return a dict with {', '.join(wanted)}.")
            outputs = dict.fromkeys(wanted, outputs)
    except (Unfit, ImportError) as error:
        started.unlink(missing_ok=True)
        sys.exit(str(error))
    (folder / "outputs.json").write_text(json.dumps(dict(outputs), default=_plain, skipkeys=True))


if __name__ == "__main__":
    main()
