from django.urls import path

from uqweb.runs import views

app_name = "runs"
urlpatterns = [
    path("projects/<uuid:project_id>/runs/", views.project_runs, name="list"),
    path("studies/<uuid:study_id>/run/", views.start, name="start"),
    path("runs/compare/", views.compare, name="compare"),
    path("runs/<uuid:pk>/", views.detail, name="detail"),
    path("runs/<uuid:pk>/progress/", views.progress, name="progress"),
    path("runs/<uuid:pk>/cancel/", views.cancel, name="cancel"),
    path("runs/<uuid:pk>/use-design/", views.use_design, name="use_design"),
    path("runs/<uuid:pk>/use-calibration/", views.use_calibration, name="use_calibration"),
]
