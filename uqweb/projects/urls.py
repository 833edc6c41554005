from django.urls import path

from uqweb.projects import team_views, views

app_name = "projects"
urlpatterns = [
    path("", views.project_list, name="list"),
    path("examples/<slug:slug>/", views.example, name="example"),
    path("projects/new/", views.new, name="new"),
    path("projects/<uuid:pk>/", views.detail, name="detail"),
    path("projects/<uuid:pk>/edit/", views.edit, name="edit"),
    path("projects/<uuid:pk>/activity/", views.activity, name="activity"),
    path("projects/<uuid:pk>/members/", team_views.members, name="members"),
    path("members/<uuid:pk>/role/", team_views.role, name="role"),
    path("members/<uuid:pk>/remove/", team_views.remove, name="remove"),
    path("members/<uuid:pk>/handover/", team_views.handover, name="handover"),
    path("invitations/<uuid:pk>/revoke/", team_views.revoke_invitation, name="revoke_invitation"),
    path("join/<str:token>/", team_views.invitation, name="invitation"),
]
