from uuid import UUID

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods, require_safe

from uqweb.accounts.authentication import signed_in
from uqweb.exports import importing
from uqweb.exports.services import export
from uqweb.exports.unpacking import LARGEST_BUNDLE
from uqweb.projects.access import get_permitted
from uqweb.runs.models import Run


class ImportForm(forms.Form):
    file = forms.FileField(
        label="Review bundle",
        help_text=f"The zip as uqweb wrote it, up to {LARGEST_BUNDLE >> 20} MB unpacked.",
        widget=forms.FileInput({"accept": ".zip"}),
    )


@login_required
@require_safe
def download(request: HttpRequest, pk: UUID, kind: str) -> HttpResponse:
    return export(kind, [get_permitted(Run, request.user, pk)], table=request.GET.get("table", 0))


@login_required
@require_http_methods(["GET", "HEAD", "POST"])
def import_bundle(request: HttpRequest) -> HttpResponse:
    form = ImportForm(request.POST, request.FILES) if request.method == "POST" else ImportForm()
    if form.is_valid():
        try:
            project = importing.import_bundle(user=signed_in(request), file=form.cleaned_data["file"])
        except ValidationError as error:
            form.add_error(None, error)
        else:
            messages.success(request, "The bundle is imported. Its results have not been recomputed.")
            return redirect(project)
    return render(request, "exports/import.html", {"form": form}, status=400 if form.errors else 200)
