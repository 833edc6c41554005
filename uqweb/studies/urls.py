from django.urls import path

from uqweb.studies import views

app_name = "studies"
urlpatterns = [
    path("projects/<uuid:project_id>/studies/new/", views.Editor.as_view(), name="new"),
    path("studies/<uuid:pk>/", views.Editor.as_view(), name="edit"),
    path("studies/<uuid:pk>/versions/", views.versions, name="versions"),
    path("studies/<uuid:pk>/study.toml", views.download, name="download"),
]
