from django.urls import path

from uqweb.bin import views

app_name = "bin"
urlpatterns = [
    path("bin/", views.deleted_projects, name="projects"),
    path("projects/<uuid:project_id>/bin/", views.project_bin, name="list"),
    path("projects/<uuid:project_id>/bin/erase/", views.erase, name="erase"),
    path("bin/<slug:kind>/<uuid:pk>/", views.delete, name="delete"),
    path("bin/<slug:kind>/<uuid:pk>/restore/", views.restore, name="restore"),
]
