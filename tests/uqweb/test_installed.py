"""The wheel, installed away from the checkout, does the main job."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.serving import Server, wait_for
from uqweb.examples import EXAMPLES

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_from_a_file_to_a_shared_result(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    pip, uqweb = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/uqweb"
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    subprocess.run([pip, "wheel", "--quiet", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
    subprocess.run([pip, "install", "--quiet", "-c", ROOT / "constraints.txt", *tmp_path.glob("*.whl")], check=True)
    example = EXAMPLES["tie-rod"]

    with Server(tmp_path, command=[uqweb]) as server:
        api = server.api()

        def post(path, **body):
            response = api.post(f"{server.url}/api/v1/{path}", **body)
            assert response.ok, response.text
            return response.json()

        project = post("projects/", json={"name": "Footbridge"})["id"]
        upload = {"file": ("coupons.csv", example.datasets[0].read_bytes())}
        assert post(f"projects/{project}/datasets/", files=upload)["status"] == "ready"
        study = post(f"projects/{project}/studies/", json={"document": example.document})["id"]
        run = post(f"studies/{study}/runs/", json={"analysis": "safety", "seed": 3})["id"]
        url = f"{server.url}/api/v1/runs/{run}/"
        wait_for(lambda: api.get(url).json()["status"] not in ("queued", "running"))
        result = api.get(url).json()["result"]
        link = post(f"runs/{run}/shares/")["url"]
        assert post("examples/tie-rod/open/")["study"]

        del api.headers["Authorization"]
        assert "The failure probability" in api.get(link).text
        for path in ("css/uqweb.css", "js/charts.js", "plotly/plotly.min.js"):
            assert api.get(f"{server.url}/static/{path}").status_code == 200

    done = server.uqweb("run", example.path, "--only", "safety", "--seed", "3", "--json", "--report", "report.html")
    assert json.loads(done.stdout)["analyses"]["safety"] == result
    assert "The failure probability" in (tmp_path / "report.html").read_text()
