from django.urls import path

from uqweb.exports import views

app_name = "exports"
urlpatterns = [
    path("runs/<uuid:pk>/export/<slug:kind>/", views.download, name="download"),
    path("projects/import/", views.import_bundle, name="import_bundle"),
]
