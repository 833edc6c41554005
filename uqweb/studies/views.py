"""The study editor. Every request carries the whole form, and gets the whole form back."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.mixins import LoginRequiredMixin
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views import View
from django.views.decorators.http import require_safe

from analyses.errors import StudyError
from analyses.formula.operations import FUNCTIONS
from uqweb.accounts.authentication import signed_in
from uqweb.downloads import attachment
from uqweb.projects.access import allows, get_permitted, require
from uqweb.projects.models import Project, Role
from uqweb.runs.services import start_run
from uqweb.studies import services
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.form import add_row, draft_of, fingerprint, remove_row
from uqweb.studies.editor.page import FormTab, Tab, TextTab, open_tab
from uqweb.studies.editor.previews import Data, add_previews
from uqweb.studies.editor.renaming import rename
from uqweb.studies.editor.text import LARGEST_FILE, from_file, to_toml
from uqweb.studies.models import Study, StudyVersion


class Editor(LoginRequiredMixin, View):
    """A study, or a new one of a project, which exists from its first save."""

    study: Study | None
    tab: Tab

    def _open(self, pk: UUID | None = None, project_id: UUID | None = None) -> None:
        self.user = signed_in(self.request)
        self.study = get_permitted(Study, self.user, pk) if pk else None
        self.project = (
            self.study.project if self.study else get_permitted(Project, self.user, str(project_id), Role.EDITOR)
        )
        self.data, self.datasets = Data.of(self.project)
        self.base = self.study.latest.number if self.study else 0
        """The version that saving would follow."""
        self.insist = False
        self.shown: dict[str, Any] = {}

    def get(self, request: HttpRequest, **keys: UUID) -> HttpResponse:
        self._open(**keys)
        version = _version(request, self.study) if self.study else None
        if version and version.number != self.base:
            self.shown["earlier"] = version
        self.tab = open_tab(request.GET.get("tab", ""), version.document if version else {}, self.datasets)
        return self._page()

    def post(self, request: HttpRequest, **keys: UUID) -> HttpResponse:
        self._open(**keys)
        require(self.project, self.user, Role.EDITOR)
        posted = request.POST
        action, _, target = posted.get("_action", "").partition(":")
        self.base, self.insist = _whole(posted.get("_version", "")), "_insist" in posted
        if "_text" in posted:
            self.tab = TextTab(posted["_text"].replace("\r\n", "\n"))
        else:
            own = ((name, posted[name]) for name in posted if not name.startswith(("_", "csrf")))
            draft = Draft.from_fields((name, str(text)) for name, text in own)
            if action == "add":
                rows, _, kind = target.partition(":")
                self.shown["added"] = add_row(draft, rows, kind)
            elif action == "remove":
                remove_row(draft, target)
            elif action == "rename":
                rename(draft, target)
            self.tab = FormTab(draft, self.datasets)
        match action:
            case "save":
                return self._save()
            case "replace":
                self.base = _whole(target)
                return self._save()
            case "run":
                return self._save(run=target)
            case "tab":
                return self._change_tab(target)
            case "import":
                return self._import()
        return self._page()

    def _change_tab(self, name: str) -> HttpResponse:
        if name != self.tab.name:
            if not self.tab.can_leave:
                return self._refuse(f"The {name} cannot show this yet")
            to_form = isinstance(self.tab, TextTab)
            self.tab = FormTab(draft_of(self.tab.document), self.datasets) if to_form else TextTab(self.tab.text)
        return self._page()

    def _import(self) -> HttpResponse:
        if file := self.request.FILES.get("_file"):
            try:
                self.tab = TextTab(from_file(str(file.name), file.read(LARGEST_FILE + 1)))
            except StudyError as error:
                self.shown["import_error"] = str(error)
                return self._page(status=400)
            self.shown["imported"] = file.name
            if self.tab.can_leave:
                return self._change_tab("form")
        return self._page()

    def _save(self, run: str | None = None) -> HttpResponse:
        if not self.tab.can_save:
            return self._refuse("Not saved")
        created = self.study is None
        if self.study is None:
            self.study = services.create_study(project=self.project, user=self.user, document=self.tab.document)
            self.base = 1
        elif conflict := self._add_version(self.study):
            self.shown["conflict"] = conflict
            return self._page(status=409)
        self.insist = False
        if run is not None and isinstance(self.tab, FormTab):
            return self._run(self.study, self.tab, run)
        if created and "X-Editor" not in self.request.headers:
            messages.success(self.request, "Saved as version 1.")
            return redirect(self.study)
        return self._page()

    def _add_version(self, study: Study) -> StudyVersion | None:
        """Save, or else return the version that somebody else has saved since this form was opened."""
        latest = study.latest
        if not self._says(latest.document):
            with transaction.atomic():
                latest = Study.objects.select_for_update().get(pk=study.pk).latest
                if latest.number != self.base:
                    return latest
                latest = services.save_study(study=study, user=self.user, document=self.tab.document).latest
        self.base = latest.number
        return None

    def _says(self, document: dict[str, Any]) -> bool:
        try:
            return self.tab.can_save and fingerprint(self.tab.document) == fingerprint(document)
        except StudyError:  # saved under the rules of an earlier release
            return False

    def _run(self, study: Study, tab: FormTab, row_name: str) -> HttpResponse:
        add_previews(tab.root, self.data)
        names = {row.name: row.label for row in tab.root["analyses"].children}
        if tab.root.valid:
            try:
                run = start_run(study=study, analysis=names.get(row_name, ""), user=self.user)
            except StudyError as error:
                tab.add_faults(error.faults)
            else:
                if "X-Editor" in self.request.headers:
                    saved = {"X-Study": study.get_absolute_url(), "X-Version": str(self.base)}
                    return HttpResponse(headers={"X-Go-To": run.get_absolute_url(), **saved})
                return redirect(run)
        return self._refuse("Saved, but not started")

    def _refuse(self, outcome: str) -> HttpResponse:
        self.insist, self.shown["refusal"] = True, outcome
        return self._page(status=400)

    def _page(self, status: int = 200) -> HttpResponse:
        saved = self.study.versions.filter(number=self.base).first() if self.study else None
        context = self.tab.context(data=self.data, study=self.study, insist=self.insist) | self.shown
        context |= {
            "project": self.project,
            "study": self.study,
            "tab": self.tab.name,
            "base": self.base,
            "unsaved": not self._says(saved.document if saved else {}),
            "insist": self.insist,
            "can_edit": allows(self.project, self.user, Role.EDITOR),
            "functions": list(FUNCTIONS),
        }
        template = "studies/editor.html" if "X-Editor" in self.request.headers else "studies/edit.html"
        response = render(self.request, template, context, status=status)
        response.headers["Cache-Control"] = "no-store"  # going back must not bring up an earlier version
        return response


@login_required
@require_safe
def versions(request: HttpRequest, pk: UUID) -> HttpResponse:
    study = get_permitted(Study, request.user, pk)
    listed = study.versions.select_related("saved_by").annotate(run_count=Count("runs")).order_by("-number")
    page = Paginator(listed, 25).get_page(request.GET.get("page"))
    context = {"study": study, "project": study.project, "page": page, "latest": study.latest.number}
    return render(request, "studies/versions.html", context)


@login_required
@require_safe
def download(request: HttpRequest, pk: UUID) -> HttpResponse:
    version = _version(request, get_permitted(Study, request.user, pk))
    title = version.document.get("title", "")
    return attachment(to_toml(version.document), title=title, extension="toml", suffix=f"-v{version.number}")


def _version(request: HttpRequest, study: Study) -> StudyVersion:
    if "version" not in request.GET:
        return study.latest
    return get_object_or_404(study.versions, number=_whole(request.GET["version"]))


def _whole(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else 0
