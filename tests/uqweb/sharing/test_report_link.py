"""What a report's exports say of it, and how much a guest may write."""

from datetime import timedelta
from io import BytesIO

import pytest
from django.utils import timezone
from openpyxl import load_workbook

from tests.studies import finished_run
from uqweb.comments.models import Comment
from uqweb.sharing import review
from uqweb.sharing.services import share_report


@pytest.fixture
def link(project, owner):
    results = [(finished_run(project, owner), "The <b>north</b> rod"), (finished_run(project, owner), "")]
    report = share_report(
        project=project, user=owner, title="Rods <i>", notes="=1+1", results=results, allow_comments=True
    )
    return report.get_absolute_url()


def test_exports_open_with_the_title_and_notes(client, link):
    page = client.get(f"{link}exports/html/").text
    for text in ("<h1>Rods &lt;i&gt;</h1>", "<p>=1+1</p>", "The &lt;b&gt;north&lt;/b&gt; rod"):
        assert text in page

    sheet = load_workbook(BytesIO(client.get(f"{link}exports/xlsx/").content)).worksheets[0]
    texts = {cell.value for row in sheet for cell in row if cell.data_type == "s"}
    assert {"Rods <i>", "=1+1", "The <b>north</b> rod"} <= texts


def test_a_guest_who_writes_too_fast_waits_and_keeps_his_text(client, link, monkeypatch):
    monkeypatch.setattr(review, "MOST_POSTS", 2)
    body = {"name": "reviewer", "outcome": "accepted", "text": "Once more"}
    urls = [f"{link}results/1/comments/", f"{link}results/2/decisions/"]
    assert [client.post(url, body | {"text": "First"}).status_code for url in urls] == [302, 302]
    for url in urls:
        refused = client.post(url, body)
        assert refused.status_code == 400
        assert "Wait a few minutes" in refused.text
        assert "Once more" in refused.text

    Comment.objects.update(created=timezone.now() - timedelta(minutes=11))
    assert client.post(urls[0], body).status_code == 302
