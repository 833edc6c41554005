"""A small command-line solver that logs its calls, and a study of it."""

import json
import sys

import psutil
import tomli_w

SOLVER = """
import json, os, pathlib, sys, time
here, x = pathlib.Path(__file__).parent, json.load(open("inputs.json"))
with open(here / "calls.log", "a") as log:
    print(json.dumps({"pid": os.getpid(), "parent": os.getppid(), "inputs": x}), file=log)
count = len((here / "calls.log").read_text().splitlines())
deadline = time.monotonic() + 120
while time.monotonic() < deadline and any(count >= int(hold.suffix[1:]) for hold in here.glob("hold.*")):
    time.sleep(0.02)
if (here / "broken").exists() and x["s"] > 0:
    sys.exit("no licence")
json.dump({"g": x["r"] - x["s"] - 0.02 * x["s"] ** 2}, open("outputs.json", "w"))
"""
INPUTS = {
    "r": {"kind": "random", "distribution": "normal", "mean": 4, "std": 1},
    "s": {"kind": "random", "distribution": "normal", "mean": 0, "std": 1},
}
FORM = {"kind": "reliability", "failure": "g < 0", "method": "form", "budget": 60}


def study(inputs=INPUTS, model=None, **analyses):
    model = {"external": True, "outputs": ["g"], **(model or {})}
    return {"title": "Bracket", "inputs": inputs, "model": model, "analyses": analyses}


class Solver:
    """`file` is its sim.toml."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder, self.file = folder, folder / "sim.toml"
        (folder / "solver.py").write_text(SOLVER)
        self.file.write_text(tomli_w.dumps({"command": [sys.executable, "-S", str(folder / "solver.py")]}))

    @property
    def calls(self):
        log = self.folder / "calls.log"
        return list(map(json.loads, log.read_text().split("\n")[:-1])) if log.exists() else []

    def hold(self, call):
        """From this call on, counted from 1, the solver waits for `release`."""
        (self.folder / f"hold.{call}").touch()

    def release(self):
        for hold in self.folder.glob("hold.*"):
            hold.unlink()


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
