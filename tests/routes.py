"""Every route, and what it answers to whom. A new route or method needs a line in `TABLE`."""

import re
from io import BytesIO
from typing import NamedTuple
from urllib.parse import urlencode

from django.test import RequestFactory

from tests.calibrations import calibration_run
from tests.designs import design_run
from tests.simulators import busy_run
from tests.studies import COUPONS, TIE_ROD, edited, finished_run, queued_run
from tests.surrogates import fitted, stored
from uqweb.accounts.administration import reset_path
from uqweb.accounts.services import create_token, create_user, setup_path
from uqweb.bin.services import move_to_bin
from uqweb.comments.services import add_comment
from uqweb.datasets.input_forms import PairForm
from uqweb.datasets.services import add_dataset
from uqweb.exports.services import export
from uqweb.projects.invitations import invite
from uqweb.projects.models import Role
from uqweb.projects.services import create_project
from uqweb.sharing import gate, review
from uqweb.sharing.services import share_report, share_run
from uqweb.studies.services import save_study

PASSWORD = "a long enough phrase"

# The holder has no account but has given the links' password. The administrator is in no project.
PEOPLE = ("owner", "editor", "viewer", "outsider", "administrator", "holder", "anonymous")
SIGN_IN = "to the sign-in page"

# Who gets a line's status, and what the others get. The API answers 401 in place of `SIGN_IN`.
_VISITORS = {"holder": SIGN_IN, "anonymous": SIGN_IN}
_STRANGERS = {"outsider": 404, "administrator": 404} | _VISITORS
REFUSALS = {
    "anyone": {},
    "users": _VISITORS,
    "visitors": dict.fromkeys(PEOPLE[:5], 302),
    "members": _STRANGERS,
    "editors": {"viewer": 403} | _STRANGERS,
    "owner": {"editor": 403, "viewer": 403} | _STRANGERS,
    "self": {"editor": 404, "viewer": 404} | _STRANGERS,
    "admin": dict.fromkeys(PEOPLE[:4], 403) | _VISITORS,
    "holder": {person: 403 for person in PEOPLE if person != "holder"},
}

# Method, address, who may, their status, then `person=status` for exceptions and `+name` of a body in `bodies`.
TABLE = """
GET    /healthz                                          anyone   200
GET    /readyz                                           anyone   200
GET    /accounts/login/                                  visitors 200
POST   /accounts/login/                                  anyone   302 +login
GET    /accounts/logout/                                 anyone   200 holder=302 anonymous=302
POST   /accounts/logout/                                 anyone   302
GET    /accounts/signup/                                 visitors 200
POST   /accounts/signup/                                 visitors 200
GET    /accounts/inactive/                               anyone   200
GET    /accounts/password/change/                        users    200
POST   /accounts/password/change/                        users    200
GET    /accounts/password/set/                           anyone   302
POST   /accounts/password/set/                           anyone   302
GET    /accounts/password/reset/                         anyone   200
POST   /accounts/password/reset/                         anyone   200
GET    /accounts/password/reset/done/                    anyone   200
GET    {reset}                                           anyone   302
POST   {reset}                                           anyone   302
POST   /accounts/oidc/unknown/login/                     anyone   404
GET    /accounts/oidc/unknown/login/callback/            anyone   404
POST   /accounts/oidc/unknown/login/callback/            anyone   404
GET    {setup}                                           anyone   410
POST   {setup}                                           anyone   410
GET    /accounts/tokens/                                 users    200
POST   /accounts/tokens/                                 users    200 +name
POST   /accounts/tokens/{token}/revoke/                  self     302
GET    /accounts/profile/                                users    200
POST   /accounts/profile/                                users    200
GET    /administration/                                  admin    200
POST   /administration/                                  admin    200 +invite
GET    /administration/queue/                            admin    200
POST   /administration/signup/                           admin    302
POST   /administration/accounts/{account}/               admin    302 +change
POST   /administration/accounts/{account}/reset-link/    admin    200
GET    /                                                 users    200
POST   /examples/tie-rod/                                users    302
GET    /projects/new/                                    users    200
POST   /projects/new/                                    users    302 +name
GET    /projects/import/                                 users    200
POST   /projects/import/                                 users    302 +bundle
GET    /projects/{project}/                              members  200
GET    /projects/{project}/edit/                         owner    200
POST   /projects/{project}/edit/                         owner    302 +name
GET    /projects/{project}/activity/                     members  200
GET    /projects/{project}/members/                      members  200
POST   /projects/{project}/members/                      owner    200 +invite
POST   /members/{member}/role/                           owner    302 +role
POST   /members/{member}/remove/                         owner    302 viewer=302
POST   /members/{member}/handover/                       owner    302
POST   /invitations/{invitation}/revoke/                 owner    302
GET    /join/{secret}/                                   anyone   200
POST   /join/{secret}/                                   anyone   302 holder=200 anonymous=200
GET    /projects/{project}/datasets/new/                 editors  200
POST   /projects/{project}/datasets/new/                 editors  302 +file
GET    /datasets/{dataset}/                              members  200
POST   /datasets/{dataset}/                              editors  302
GET    /datasets/{dataset}/progress/                     members  200
GET    /datasets/{dataset}/versions/1/download/          members  200
GET    /datasets/{dataset}/versions/1/columns/0/         members  200
GET    /datasets/{dataset}/columns/0/input/              members  200
POST   /datasets/{dataset}/columns/0/input/              editors  400
GET    /datasets/{dataset}/columns/0/input/preview/      members  200
GET    /datasets/{dataset}/skipped/                      members  200
GET    /datasets/{dataset}/pair/?{pair}                   members  200
GET    /datasets/{dataset}/pair/inputs/?{pair}            editors  200
POST   /datasets/{dataset}/pair/inputs/?{pair}            editors  400
GET    /projects/{project}/studies/new/                  editors  200
POST   /projects/{project}/studies/new/                  editors  200
GET    /studies/{study}/                                 members  200
POST   /studies/{study}/                                 editors  200
GET    /studies/{study}/versions/                        members  200
GET    /studies/{study}/difference/?old=1&new=2          members  200
POST   /studies/{study}/versions/1/restore/              editors  302 +version
POST   /studies/{study}/duplicate/                       editors  302
GET    /studies/{study}/study.toml                       members  200
GET    /studies/{study}/run/                             editors  200
POST   /studies/{study}/run/                             editors  302 +start
GET    /projects/{project}/runs/                         members  200
GET    /runs/compare/?run={run}&run={other}              members  200
GET    /runs/{run}/                                      members  200
GET    /runs/{optimum}/                                  members  200
POST   /runs/{optimum}/use-design/                       editors  302 +design
POST   /runs/{calibration}/use-calibration/              editors  302 +calibrated
GET    /runs/{queued}/progress/                          members  200
POST   /runs/{queued}/cancel/                            editors  302
GET    /projects/{project}/surrogates/new/               editors  200
POST   /projects/{project}/surrogates/new/               editors  302 +surrogate
GET    /surrogates/{surrogate}/                          members  200
GET    /surrogates/{surrogate}/versions/1/download/npz/  members  200
POST   /surrogates/{surrogate}/versions/1/point/         members  200 +point
GET    /surrogates/{surrogate}/versions/1/table/         members  200
POST   /surrogates/{surrogate}/versions/1/table/         members  200 +table
POST   /surrogates/{surrogate}/versions/1/study/         editors  302
GET    /studies/{study}/design/                          members  200
GET    /studies/{study}/design/coordinates/              members  200
GET    /studies/{external}/simulator/                    members  200
GET    /studies/{study}/simulator/                       members  200
GET    /studies/{external}/simulator/download/           members  200
GET    /studies/{external}/simulator/coordinates/        members  200
GET    /studies/{external}/simulator/upload/             editors  200
POST   /studies/{external}/simulator/upload/             editors  200 +runs
GET    /studies/{external}/simulator/export/             members  200
GET    /studies/{external}/simulator/import/             editors  200
POST   /studies/{external}/simulator/import/             editors  302 +runs
POST   /studies/{external}/simulator/retry/              editors  302
POST   /studies/{external}/simulator/retry/1/            editors  302
POST   /studies/{external}/simulator/token/              editors  200
GET    /runs/{waiting}/                                  members  200
GET    /runs/{run}/export/json/                          members  200
POST   /runs/{run}/shares/                               editors  302
POST   /shares/{share}/revoke/                           editors  302
GET    /projects/{project}/reports/                      members  200
GET    /projects/{project}/reports/new/                  editors  200
POST   /projects/{project}/reports/new/                  editors  400
GET    /shared/{link}/                                   holder   200
GET    /shared/unknown/                                  anyone   404
POST   /shared/{link}/unlock/                            anyone   302 +login
GET    /shared/{link}/results/1/                         holder   200
POST   /shared/{link}/results/1/comments/                holder   302 +comment
POST   /shared/{link}/results/1/decisions/               holder   302 +decision
GET    /shared/{link}/exports/json/                      holder   200
GET    /shared/{link}/data/{file}/                       holder   200
GET    /shared/{link}/data/{unshared_file}/              holder   404
GET    /shared/{bare_link}/                              anyone   200
POST   /shared/{bare_link}/results/1/comments/           anyone   403 +comment
POST   /shared/{bare_link}/results/1/decisions/          anyone   403 +decision
GET    /shared/{bare_link}/exports/bundle/               anyone   403
GET    /shared/{bare_link}/data/{file}/                  anyone   403
POST   /runs/{run}/comments/                             members  302 +comment
POST   /studies/{study}/comments/                        members  302 +comment
POST   /comments/{comment}/resolve/                      editors  302
POST   /comments/{comment}/reopen/                       editors  302
GET    /bin/                                             users    200
GET    /projects/{project}/bin/                          members  200
POST   /projects/{project}/bin/erase/                    owner    302
POST   /bin/study/{study}/                               editors  302
POST   /bin/surrogate/{surrogate}/                       editors  302
POST   /bin/project/{project}/                           owner    302
POST   /bin/run/{binned}/restore/                        editors  302
GET    /search/?q=rod                                    users    200

GET    /api/v1/schema/                                   anyone   200
GET    /api/v1/tokens/                                   users    200
POST   /api/v1/tokens/                                   users    201 +name
DELETE /api/v1/tokens/{token}/                           self     204
GET    /api/v1/accounts/                                 admin    200
PATCH  /api/v1/accounts/{account}/                       admin    200 +change
POST   /api/v1/accounts/{account}/reset-link/            admin    201
GET    /api/v1/queue/                                    admin    200
GET    /api/v1/signup/                                   admin    200
PUT    /api/v1/signup/                                   admin    200 +open
GET    /api/v1/invitations/                              admin    200
POST   /api/v1/invitations/                              admin    201
POST   /api/v1/invitations/accept/                       users    200 +secret
DELETE /api/v1/invitations/{invitation}/                 owner    204
GET    /api/v1/examples/                                 users    200
POST   /api/v1/examples/tie-rod/open/                    users    200
GET    /api/v1/projects/                                 users    200
POST   /api/v1/projects/                                 users    201 +name
POST   /api/v1/projects/import/                          users    201 +bundle
GET    /api/v1/projects/{project}/                       members  200
PATCH  /api/v1/projects/{project}/                       owner    200 +name
GET    /api/v1/projects/{project}/activity/              members  200
GET    /api/v1/projects/{project}/members/               members  200
PATCH  /api/v1/members/{member}/                         owner    200 +role
DELETE /api/v1/members/{member}/                         owner    204 viewer=204
POST   /api/v1/members/{member}/handover/                owner    200
GET    /api/v1/projects/{project}/invitations/           owner    200
POST   /api/v1/projects/{project}/invitations/           owner    201 +invite
GET    /api/v1/projects/{project}/datasets/              members  200
POST   /api/v1/projects/{project}/datasets/              editors  201 +file
GET    /api/v1/datasets/{dataset}/                       members  200
PATCH  /api/v1/datasets/{dataset}/                       editors  200 +read
GET    /api/v1/datasets/{dataset}/download/              members  200
GET    /api/v1/datasets/{dataset}/skipped/               members  200
GET    /api/v1/projects/{project}/studies/               members  200
POST   /api/v1/projects/{project}/studies/               editors  201 +study
GET    /api/v1/studies/{study}/                          members  200
PUT    /api/v1/studies/{study}/                          editors  200 +study
GET    /api/v1/studies/{study}/difference/?old=1         members  200
POST   /api/v1/studies/{study}/duplicate/                editors  201
GET    /api/v1/studies/{study}/versions/                 members  200
GET    /api/v1/studies/{study}/versions/1/               members  200
POST   /api/v1/studies/{study}/versions/1/restore/       editors  200 +version
GET    /api/v1/projects/{project}/runs/                  members  200
GET    /api/v1/studies/{study}/runs/                     members  200
POST   /api/v1/studies/{study}/runs/                     editors  201 +start
GET    /api/v1/runs/compare/?run={run}&run={other}       members  200
GET    /api/v1/runs/{run}/                               members  200
POST   /api/v1/runs/{queued}/cancel/                     editors  200
POST   /api/v1/runs/{optimum}/use-design/                editors  200 +design
POST   /api/v1/runs/{calibration}/use-calibration/       editors  200 +calibrated
GET    /api/v1/runs/{run}/changes/                       members  200
GET    /api/v1/projects/{project}/surrogates/            members  200
POST   /api/v1/projects/{project}/surrogates/            editors  201 +surrogate
GET    /api/v1/surrogates/{surrogate}/                   members  200
GET    /api/v1/surrogates/{surrogate}/download/json/     members  200
POST   /api/v1/surrogates/{surrogate}/predict/           members  200 +points
POST   /api/v1/surrogates/{surrogate}/predict/table/     members  200 +table
POST   /api/v1/surrogates/{surrogate}/studies/           editors  201
GET    /api/v1/studies/{study}/design/?count=4           members  200
GET    /api/v1/studies/{study}/design/coordinates/       members  200
GET    /api/v1/studies/{external}/simulator/             members  200
GET    /api/v1/studies/{external}/simulator/runs/        members  200
GET    /api/v1/studies/{external}/simulator/points/      members  200
GET    /api/v1/studies/{external}/simulator/download/    members  200
GET    /api/v1/studies/{external}/simulator/coordinates/ members  200
POST   /api/v1/studies/{external}/simulator/upload/      editors  200 +runs
GET    /api/v1/studies/{external}/simulator/export/      members  200
POST   /api/v1/studies/{external}/simulator/import/      editors  200 +runs
POST   /api/v1/studies/{external}/simulator/retry/       editors  200
POST   /api/v1/studies/{external}/simulator/tokens/      editors  201
POST   /api/v1/studies/{external}/simulator/leases/      editors  200 +agent
POST   /api/v1/studies/{external}/simulator/heartbeat/   editors  200 +agent
POST   /api/v1/studies/{external}/simulator/results/     editors  200 +agent
GET    /api/v1/runs/{run}/export/json/                   members  200
GET    /api/v1/runs/{run}/shares/                        editors  200
POST   /api/v1/runs/{run}/shares/                        editors  201
GET    /api/v1/runs/{run}/decisions/                     members  200
GET    /api/v1/projects/{project}/reports/               editors  200
POST   /api/v1/projects/{project}/reports/               editors  201 +report
GET    /api/v1/shares/{share}/                           editors  200
DELETE /api/v1/shares/{share}/                           editors  204
GET    /api/v1/shares/{share}/openings/                  editors  200
GET    /api/v1/shared/{link}/                            holder   200
POST   /api/v1/shared/{link}/unlock/                     anyone   200 +login
GET    /api/v1/shared/{link}/results/1/comments/         holder   200
POST   /api/v1/shared/{link}/results/1/comments/         holder   201 +comment
GET    /api/v1/shared/{link}/results/1/decisions/        holder   200
POST   /api/v1/shared/{link}/results/1/decisions/        holder   201 +decision
GET    /api/v1/shared/{link}/exports/json/               holder   200
GET    /api/v1/shared/{link}/data/{file}/                holder   200
GET    /api/v1/shared/{link}/data/{unshared_file}/       holder   404
POST   /api/v1/shared/{bare_link}/results/1/comments/    anyone   403 +comment
POST   /api/v1/shared/{bare_link}/results/1/decisions/   anyone   403 +decision
GET    /api/v1/shared/{bare_link}/exports/bundle/        anyone   403
GET    /api/v1/shared/{bare_link}/data/{file}/           anyone   403
GET    /api/v1/runs/{run}/comments/                      members  200
POST   /api/v1/runs/{run}/comments/                      members  201 +comment
GET    /api/v1/studies/{study}/comments/                 members  200
POST   /api/v1/studies/{study}/comments/                 members  201 +comment
POST   /api/v1/comments/{comment}/resolve/               editors  200
POST   /api/v1/comments/{comment}/reopen/                editors  200
GET    /api/v1/bin/                                      users    200
GET    /api/v1/projects/{project}/bin/                   members  200
POST   /api/v1/projects/{project}/bin/erase/             owner    200
POST   /api/v1/bin/study/{study}/                        editors  204
POST   /api/v1/bin/project/{project}/                    owner    204
POST   /api/v1/bin/run/{binned}/restore/                 editors  204
GET    /api/v1/search/?q=rod                             users    200
"""


class Line(NamedTuple):
    method: str
    url: str
    expected: dict
    body: str

    @property
    def is_api(self):
        return self.url.startswith("/api/")

    @property
    def admitted(self):
        """The first of those who get furthest."""
        return min(PEOPLE, key=lambda person: 999 if self.expected[person] == SIGN_IN else self.expected[person])


class World:
    """One project with one of everything, and the lines of `TABLE` with its addresses."""

    def __init__(self):
        self.users = {
            name: create_user(username=name, password=PASSWORD, admin=name == "administrator") for name in PEOPLE[:5]
        }
        owner, account = self.users["owner"], create_user(username="forgetful", password=PASSWORD)
        project = create_project(user=owner, name="Footbridge")
        project.memberships.create(user=self.users["editor"], role=Role.EDITOR)
        member = project.memberships.create(user=self.users["viewer"], role=Role.VIEWER)
        issued = invite(RequestFactory().get("/"), project=project, user=owner, role=Role.VIEWER)

        run, other, binned = (finished_run(project, owner) for _ in range(3))
        for each in (run, other):
            each.result["seed"] = each.seed
            each.save()
        move_to_bin(thing=binned, user=owner)
        save_study(study=run.study, user=owner, document=edited({"inputs.load.mean": 260}))
        pairs = "fy,e\n" + "".join(f"{340 + 3 * row},{200 + row * 7 % 11}\n" for row in range(12))
        dataset = add_dataset(project=project, user=owner, name="pairs.csv", content=pairs.encode())

        terms = {"password": PASSWORD, "allow_data": True, "allow_comments": True}
        report = share_report(project=project, user=owner, title="Rods", results=[(run, "Note"), (other, "")], **terms)
        bare = share_run(run=run, user=owner)
        review.comment(report.entries.first(), name="reviewer", text="Which rod?")
        review.decide(report.entries.first(), name="reviewer", outcome="accepted")

        self.key, self.bundle = gate.unlock(report, PASSWORD), export("bundle", [run]).content
        waiting = busy_run(project, owner)
        rows = {
            "project": project,
            "member": member,
            "account": account,
            "invitation": issued.invitation,
            "token": create_token(user=owner, name="script")[0],
            "dataset": dataset,
            "file": run.datasets.get(),
            "unshared_file": dataset.latest,
            "study": run.study,
            "run": run,
            "other": other,
            "optimum": design_run(project, owner),
            "calibration": calibration_run(project, owner),
            "binned": binned,
            "queued": queued_run(project, owner),
            "surrogate": stored(project, owner).surrogate,
            "external": waiting.study,
            "waiting": waiting,
            "share": bare,
            "comment": add_comment(subject=run, user=owner, text="Is the load right?"),
        }
        self.names = {name: str(row.pk) for name, row in rows.items()} | {
            "link": report.token,
            "bare_link": bare.token,
            "secret": issued.url.split("/")[-2],
            "pair": urlencode(PairForm(None, dataset=dataset).initial),
            "setup": setup_path(),
            "reset": reset_path(account=account, user=self.users["administrator"]),
        }
        self.lines = [_line(text) for text in TABLE.format(**self.names).splitlines() if text]

    def bodies(self):
        return {
            "": {},
            "name": {"name": "Another"},
            "login": {"login": "outsider", "password": PASSWORD},
            "change": {"change": "deactivate", "active": False},
            "open": {"open": True},
            "invite": {"role": "viewer", "days": 7},
            "role": {"role": "editor"},
            "secret": {"token": self.names["secret"]},
            "file": {"file": _upload("more.csv", COUPONS)},
            "bundle": {"file": _upload("bundle.zip", self.bundle)},
            "surrogate": {"file": _upload("plate.npz", fitted()[1])},
            "point": {"x": [2, 15]},
            "points": {"points": {"a": [2], "b": [15]}},
            "table": {"file": _upload("points.csv", b"a,b\n2,15\n2,16\n")},
            "runs": {"file": _upload("runs.csv", b"r,s,g\n7,1,6\n8,2,6\n")},
            "agent": {"agent": "ws2", "count": 1, "results": []},
            "read": {"read": {}},
            "study": {"document": TIE_ROD, "version": 2},
            "version": {"version": 2},
            "calibrated": {"analyses": ["spread"]},
            "design": {"design": "design"},
            "start": {"analysis": "safety"},
            "report": {"title": "Rods", "results": [{"run": self.names["run"]}]},
            "comment": {"name": "reviewer", "text": "Why?"},
            "decision": {"name": "reviewer", "outcome": "accepted"},
        }


def _line(text):
    method, url, who, status, *rest = text.split()
    exceptions = {person: int(code) for person, code in re.findall(r"(\w+)=(\d+)", " ".join(rest))}
    expected = dict.fromkeys(PEOPLE, int(status)) | REFUSALS[who] | exceptions
    return Line(method, url, expected, "".join(word[1:] for word in rest if word.startswith("+")))


def _upload(name, content):
    file = BytesIO(content)
    file.name = name
    return file
