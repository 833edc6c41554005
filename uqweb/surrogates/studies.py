"""A new study whose model is a stored surrogate."""

from typing import Any

from analyses.errors import invalid
from uqweb.accounts.models import User
from uqweb.studies.models import Study
from uqweb.studies.services import create_study
from uqweb.surrogates.models import SurrogateVersion


def use_as_model(*, version: SurrogateVersion, user: User) -> Study:
    """With the inputs of the study that it was fitted in, or else intervals over its domain. Raises `StudyError`."""
    model: dict[str, Any] = {"surrogate": version.name}
    if version != version.surrogate.latest:
        model["checksum"] = version.checksum
    if version.unit:
        model["units"] = {version.output: version.unit}
    source = version.run.version.document if version.run else {"inputs": _intervals(version)}
    document = {
        "title": f"{version.output} from the surrogate {version.name}"[:200],
        **{key: source[key] for key in ("inputs", "dependence") if key in source},
        "model": model,
        "analyses": {"spread": {"kind": "propagation", "output": version.output}},
    }
    return create_study(project=version.surrogate.project, user=user, document=document)


def _intervals(version: SurrogateVersion) -> dict[str, Any]:
    for name in version.field_sizes:
        raise invalid(
            f"Its file does not say how the field {name} varies. Describe it in a study, and choose this model."
        )
    return {
        each["name"]: {"kind": "interval", "bounds": [each["low"], each["high"]], "unit": each["unit"] or None}
        for each in version.inputs
    }
