from django.urls import path

from uqweb.datasets import input_views, pair_views, views

app_name = "datasets"

urlpatterns = [
    path("projects/<uuid:project_id>/datasets/new/", views.upload, name="upload"),
    path("datasets/<uuid:pk>/", views.detail, name="detail"),
    path("datasets/<uuid:pk>/progress/", views.progress, name="progress"),
    path("datasets/<uuid:pk>/versions/<int:number>/download/", views.download, name="download"),
    path("datasets/<uuid:pk>/versions/<int:number>/columns/<int:index>/", views.plots, name="plots"),
    path("datasets/<uuid:pk>/columns/<int:index>/input/", input_views.use_as_input, name="input"),
    path("datasets/<uuid:pk>/columns/<int:index>/input/preview/", input_views.preview, name="preview"),
    path("datasets/<uuid:pk>/skipped/", views.skipped, name="skipped"),
    path("datasets/<uuid:pk>/pair/", pair_views.scatter, name="scatter"),
    path("datasets/<uuid:pk>/pair/inputs/", pair_views.use_as_inputs, name="pair"),
]
