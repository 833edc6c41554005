"""Turns a worked example into a project of one's own."""

from django.db import transaction

from uqweb.accounts.models import User
from uqweb.datasets.services import add_dataset
from uqweb.examples import Example
from uqweb.projects.access import permitted
from uqweb.projects.models import Role
from uqweb.projects.services import create_project
from uqweb.studies.models import Study
from uqweb.studies.services import create_study


def open_example(*, example: Example, user: User) -> Study:
    """The user's copy of the example, which is made the first time that it is opened."""
    document = example.document
    with transaction.atomic():  # a double click makes one copy
        copies = permitted(Study, user, Role.OWNER).filter(project__example=example.slug)
        study = copies.order_by("created").first()
        if study is None:
            name = f"Example: {example.title}"
            project = create_project(user=user, name=name, description=document["description"], example=example.slug)
            study = create_study(project=project, user=user, document=document)
    for path in example.datasets:
        if not study.project.datasets.filter(name=path.name).exists():
            add_dataset(project=study.project, user=user, name=path.name, content=path.read_bytes())
    return study
