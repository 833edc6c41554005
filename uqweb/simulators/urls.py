from django.urls import path

from uqweb.simulators import views

app_name = "simulators"
urlpatterns = [
    path("studies/<uuid:study_id>/simulator/", views.detail, name="detail"),
    path("studies/<uuid:study_id>/simulator/download/", views.download, name="download"),
    path("studies/<uuid:study_id>/simulator/coordinates/", views.coordinates, name="coordinates"),
    path("studies/<uuid:study_id>/simulator/upload/", views.upload, name="upload"),
    path("studies/<uuid:study_id>/simulator/export/", views.export, name="export"),
    path("studies/<uuid:study_id>/simulator/import/", views.import_runs, name="import"),
    path("studies/<uuid:study_id>/simulator/retry/", views.retry, name="retry_all"),
    path("studies/<uuid:study_id>/simulator/retry/<int:number>/", views.retry, name="retry"),
    path("studies/<uuid:study_id>/simulator/token/", views.token, name="token"),
]
