"""An FMU that is compiled here from decay.c."""

import math
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

from uqweb.agent.outcome import SetupError

DESCRIPTION = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="decay" guid="decay">
  <CoSimulation modelIdentifier="decay" canHandleVariableCommunicationStepSize="true"/>
  <DefaultExperiment startTime="0" stopTime="2"/>
  <ModelVariables>
    <ScalarVariable name="r" valueReference="0" causality="parameter" variability="fixed"><Real start="1"/>
    </ScalarVariable>
    <ScalarVariable name="s" valueReference="1" causality="input"><Real start="1"/></ScalarVariable>
    <ScalarVariable name="g" valueReference="2" causality="output"><Real/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="3"/></Outputs><InitialUnknowns><Unknown index="3"/></InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
"""


@pytest.fixture(scope="module")
def fmu(tmp_path_factory):
    import fmpy

    if not shutil.which("cc") and not os.environ.get("CI"):
        pytest.skip("Building an FMU needs a C compiler.")
    folder = tmp_path_factory.mktemp("fmu")
    source = Path(__file__).with_name("decay.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", folder / "library", source, "-lm"], check=True)
    with zipfile.ZipFile(folder / "decay.fmu", "w") as archive:
        archive.writestr("modelDescription.xml", DESCRIPTION)
        archive.write(folder / "library", f"binaries/{fmpy.platform}/decay{fmpy.sharedLibraryExtension}")
    return {"fmu": str(folder / "decay.fmu")}


def test_outputs_are_the_values_at_the_end(solve, fmu):
    assert solve(fmu).outputs == {"g": pytest.approx(4 * math.exp(-1.5 * 2))}


def test_names_are_mapped_and_the_stop_time_is_set(solve, fmu):
    keys = fmu | {"inputs": {"rate": "s"}, "outputs": {"rest": "g"}, "stop_time": 1, "step": 0.3}
    assert solve(keys, {"rate": 3.0, "other": 1.0}, ["rest"]).outputs == {"rest": pytest.approx(math.exp(-3))}


def test_a_step_that_fails_is_a_failed_run(solve, fmu):
    outcome = solve(fmu, {"r": 1.0, "s": -1.0})
    assert outcome.status == "failed"
    assert "fmi2DoStep failed" in outcome.log


def test_an_input_that_the_fmu_lacks_is_never_left_out(solve, fmu):
    with pytest.raises(SetupError, match='inputs: "S" is not a real variable'):
        solve(fmu, {"r": 1.0, "S": 1.0})


def test_a_file_that_is_no_fmu_stops_the_work(solve):
    with pytest.raises(SetupError, match="cannot be loaded"):
        solve({"fmu": "sim.toml"})
