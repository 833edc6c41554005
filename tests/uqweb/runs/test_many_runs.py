"""Pages ask the database no more often as a project fills."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.studies import ROD, finished_run, queued_run


@pytest.mark.parametrize("path", ["/projects/{}/", "/projects/{}/runs/", "/api/v1/projects/{}/runs/"])
def test_the_queries_do_not_grow_with_the_runs(project, owner, editor, owner_client, path):
    def queries_after(more):
        for _ in range(more):
            finished_run(project, editor, ROD)
            queued_run(project, owner, ROD)
        with CaptureQueriesContext(connection) as queries:
            assert owner_client.get(path.format(project.pk)).status_code == 200
        return len(queries)

    assert queries_after(1) >= queries_after(6)
