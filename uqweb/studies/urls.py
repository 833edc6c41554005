from django.urls import path

from uqweb.studies import history, views

app_name = "studies"
urlpatterns = [
    path("projects/<uuid:project_id>/studies/new/", views.Editor.as_view(), name="new"),
    path("studies/<uuid:pk>/", views.Editor.as_view(), name="edit"),
    path("studies/<uuid:pk>/versions/", history.versions, name="versions"),
    path("studies/<uuid:pk>/difference/", history.difference, name="difference"),
    path("studies/<uuid:pk>/versions/<int:number>/restore/", history.restore, name="restore"),
    path("studies/<uuid:pk>/duplicate/", history.duplicate, name="duplicate"),
    path("studies/<uuid:pk>/study.toml", views.download, name="download"),
]
