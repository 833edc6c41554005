from django.urls import path

from uqweb.comments import views
from uqweb.runs.models import Run
from uqweb.studies.models import Study

app_name = "comments"
urlpatterns = [
    path("runs/<uuid:pk>/comments/", views.post, {"model": Run}, name="on_run"),
    path("studies/<uuid:pk>/comments/", views.post, {"model": Study}, name="on_study"),
    path("comments/<uuid:pk>/resolve/", views.settle, {"resolved": True}, name="resolve"),
    path("comments/<uuid:pk>/reopen/", views.settle, {"resolved": False}, name="reopen"),
]
