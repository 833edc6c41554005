from uuid import uuid4

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.template.loader import render_to_string
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from tests.studies import finished_run
from uqweb.bin.services import move_to_bin
from uqweb.comments.forms import GuestCommentForm
from uqweb.comments.models import Comment
from uqweb.comments.services import add_comment, add_guest_comment, guest_threads, set_resolved


@pytest.fixture
def run(project, owner):
    return finished_run(project, owner)


@pytest.fixture
def thread(run, owner):
    return add_comment(subject=run, user=owner, text="Is the load characteristic?")


@pytest.mark.parametrize("kind", ["run", "study"])
def test_a_viewer_comments_and_the_text_stays_text(client_for, viewer, run, project, kind):
    subject = run if kind == "run" else run.study
    url = reverse(f"comments:on_{kind}", args=[subject.pk])
    page = client_for(viewer).post(url, {"text": "<b>fy</b> & {{ load }}"}, follow=True)
    assert "&lt;b&gt;fy&lt;/b&gt; &amp; {{ load }}" in page.text
    assert ("on version 1" in page.text) == (kind == "study")
    assert project.activities.first().verb == "commented on"


@pytest.mark.parametrize(
    ("sent", "fault"),
    [
        ({"text": "long " * 2001}, "Post it in parts"),
        ({"text": "an answer", "parent": uuid4()}, "Post it as a new comment"),
        ({"text": "an answer", "parent": "no id"}, "Post it as a new comment"),
        ({"text": "a\0b"}, "Null characters"),
        ({"text": "  "}, "Write a comment first"),
    ],
)
def test_a_refused_comment_comes_back_with_its_text(owner_client, run, sent, fault):
    page = owner_client.post(reverse("comments:on_run", args=[run.pk]), sent)
    assert page.status_code == 400
    assert fault in page.text
    assert f"{sent['text']}</textarea>" in page.text
    assert not Comment.objects.exists()


def test_a_thread_is_resolved_and_reopened_through_the_api(api, run, thread, project):
    url = f"/api/v1/runs/{run.pk}/comments/"
    reply = api.post(url, {"text": "Yes.", "parent": thread.pk}).json()
    assert api.post(url, {"text": "Thanks.", "parent": reply["id"]}).json()["parent"] == str(thread.pk)
    for _ in range(2):
        assert api.post(f"/api/v1/comments/{reply['id']}/resolve/").json()["resolved_by"] == "owner"
    assert project.activities.filter(verb="resolved a thread on").count() == 1
    assert api.post(f"/api/v1/comments/{thread.pk}/reopen/").json()["resolved"] is None
    [listed] = api.get(url).json()["results"]
    assert [each["text"] for each in listed["replies"]] == ["Yes.", "Thanks."]


def test_a_reply_reopens_its_thread(run, thread, owner, viewer):
    set_resolved(comment=thread, user=owner, resolved=True)
    add_comment(subject=run, user=viewer, text="Not yet.", parent=thread)
    thread.refresh_from_db()
    assert thread.resolved is None


def test_a_viewer_resolves_only_her_own_threads(client_for, viewer, outsider, run, thread):
    own = add_comment(subject=run, user=viewer, text="Mine")
    page = client_for(viewer).get(run.get_absolute_url()).text
    for comment, status in [(own, 302), (thread, 403)]:
        url = reverse("comments:resolve", args=[comment.pk])
        assert (url in page) == (status == 302)
        assert client_for(viewer).post(url).status_code == status
        assert client_for(outsider).post(url).status_code == 404


def test_a_guest_reaches_only_the_threads_of_his_link(run, thread, owner):
    link = uuid4()
    own = add_guest_comment(run=run, link=link, name=" reviewer ", text="Which code?")
    assert own.project.activities.first().guest == "reviewer"
    other = add_guest_comment(run=run, link=uuid4(), name="another", text="Which steel?")
    reply = add_comment(subject=run, user=owner, text="EN 1990.", parent=own)
    assert [(each, list(each.replies.all())) for each in guest_threads(run, link)] == [(own, [reply])]
    for hidden in (thread, other):
        with pytest.raises(ValidationError, match="not here"):
            add_guest_comment(run=run, link=link, name="reviewer", text="Me too", parent=hidden.pk)


def test_a_guest_without_a_name_keeps_his_text():
    context = {"threads": [], "post_url": "/", "comment_form": GuestCommentForm({"text": "Which code?"})}
    page = render_to_string("comments/threads.html", context)
    assert "Give your name" in page
    assert "Which code?</textarea>" in page


def test_the_threads_of_a_binned_run_are_out_of_reach(api, run, thread, owner):
    move_to_bin(thing=run, user=owner)
    assert api.get(f"/api/v1/runs/{run.pk}/comments/").status_code == 404
    assert api.post(f"/api/v1/comments/{thread.pk}/resolve/").status_code == 404


def test_queries_do_not_grow_with_comments(owner_client, run, owner, editor):
    def queries_after(threads):
        for subject in [run, run.study] * threads:
            thread = add_comment(subject=subject, user=editor, text="Why?")
            add_comment(subject=subject, user=owner, text="Because.", parent=thread)
            set_resolved(comment=thread, user=editor, resolved=True)
        with CaptureQueriesContext(connection) as queries:
            for url in (run.get_absolute_url(), run.study.get_absolute_url(), f"/api/v1/runs/{run.pk}/comments/"):
                assert "Because." in owner_client.get(url).text
        return len(queries)

    queries_after(1)  # fills the editor's caches
    assert queries_after(1) == queries_after(4)
