"""The study editor. Every request carries the whole form, and gets the whole form back."""

from contextlib import suppress
from typing import Any
from urllib.parse import unquote
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.mixins import LoginRequiredMixin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views import View
from django.views.decorators.http import require_safe

import analyses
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
from uqweb.studies.history import asked_version, whole
from uqweb.studies.merging import Merge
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
        self.data, self.holdings = Data.of(self.project)
        self.base = self.study.latest.number if self.study else 0
        """The version that saving would follow."""
        self.insist = False
        self.shown: dict[str, Any] = {}

    def get(self, request: HttpRequest, **keys: UUID) -> HttpResponse:
        self._open(**keys)
        version = asked_version(request, self.study) if self.study else None
        if version and version.number != self.base:
            self.shown["earlier"] = version
        self.tab = open_tab(request.GET.get("tab", ""), version.document if version else {}, self.holdings)
        return self._page()

    def post(self, request: HttpRequest, **keys: UUID) -> HttpResponse:
        self._open(**keys)
        require(self.project, self.user, Role.EDITOR)
        posted = request.POST
        action, _, target = posted.get("_action", "").partition(":")
        self.base, self.insist = whole(posted.get("_version", "")), "_insist" in posted
        self.against = whole(posted.get("_against", ""))
        """The version for which `choices` settle the clashes."""
        self.choices = {unquote(name[8:]): str(posted[name]) for name in posted if name.startswith("_choice:")}
        if "_text" in posted:
            self.tab = TextTab(posted["_text"].replace("\r\n", "\n"))
        else:
            own = ((name, posted[name]) for name in posted if not name.startswith(("_", "csrf")))
            draft = Draft.from_fields((name, str(text)) for name, text in own)
            if action == "add":
                self.shown["added"] = add_row(draft, *target.split(":", 3))
            elif action == "remove":
                remove_row(draft, target)
            elif action == "rename":
                rename(draft, target, self.holdings)
            self.tab = FormTab(draft, self.holdings)
        if action not in ("save", "run"):
            self._keep_clashes()
        match action:
            case "save":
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
            self.tab = FormTab(draft_of(self.tab.document), self.holdings) if to_form else TextTab(self.tab.text)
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
        elif stopped := self._add_version(self.study):
            return stopped
        self.insist = False
        if run is not None and "merged" in self.shown:  # nobody has seen this study as a whole yet
            self.shown["not_started"] = True
            return self._page()
        if run is not None and isinstance(self.tab, FormTab):
            return self._run(self.study, self.tab, run)
        if created and "X-Editor" not in self.request.headers:
            messages.success(self.request, "Saved as version 1.")
            return redirect(self.study)
        return self._page()

    def _add_version(self, study: Study) -> HttpResponse | None:
        """Save, or else answer with what stands in the way."""
        latest = study.latest
        if self._says(latest.document):
            self.base = latest.number
            return None
        try:
            saved, merged = services.save_edits(
                study=study,
                user=self.user,
                document=self.tab.document,
                base=self.base,
                against=self.against,
                choices=self.choices,
            )
        except services.ConflictError as conflict:
            if conflict.faults:
                self._take(conflict.merged, conflict.latest)
                self.insist, self.shown["refusal"] = True, "Not saved"
            else:
                self.shown |= {"conflict": conflict.merged, "theirs": conflict.latest}
            return self._page(status=409)
        except StudyError as error:
            self.tab.add_faults(error.faults)
            return self._refuse("Not saved")
        if merged.changes:
            self._take(merged, saved)
        self.base = saved.number
        return None

    def _take(self, merged: Merge, base: StudyVersion) -> None:
        """Go on from the merged study."""
        self.tab = open_tab(self.tab.name, merged.document, self.holdings)
        self.shown |= {"merged": merged, "opened": self.base}
        self.base = base.number

    def _keep_clashes(self) -> None:
        """They stay in sight, with what was chosen, while the user goes on typing."""
        if self.study and self.against and self.tab.can_save:
            latest = self.study.latest
            with suppress(StudyError):
                document = analyses.load_study(self.tab.document).document()
                choices = self.choices if self.against == latest.number else {}
                if (merged := services.merge_edits(latest, document, self.base, choices)).clashes:
                    self.shown |= {"conflict": merged, "theirs": latest}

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
                run = start_run(study=study, analysis=names.get(row_name, ""), user=self.user, number=self.base)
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
        if "merged" in self.shown:
            response.headers["X-Merged"] = "1"
        return response


@login_required
@require_safe
def download(request: HttpRequest, pk: UUID) -> HttpResponse:
    version = asked_version(request, get_permitted(Study, request.user, pk))
    title = version.document.get("title", "")
    return attachment(to_toml(version.document), title=title, extension="toml", suffix=f"-v{version.number}")
