from django.urls import path

from uqweb.projects import views

app_name = "projects"
urlpatterns = [
    path("", views.project_list, name="list"),
    path("examples/<slug:slug>/", views.example, name="example"),
    path("projects/new/", views.new, name="new"),
    path("projects/<uuid:pk>/", views.detail, name="detail"),
    path("projects/<uuid:pk>/edit/", views.edit, name="edit"),
]
