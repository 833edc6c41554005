from django.urls import path

from uqweb.sharing import views

app_name = "sharing"
urlpatterns = [
    path("runs/<uuid:run_id>/shares/", views.create, name="create"),
    path("shares/<uuid:pk>/revoke/", views.revoke, name="revoke"),
    path("shared/<str:token>/", views.open_link, name="open"),
]
