from django.urls import path

from uqweb.surrogates import views

app_name = "surrogates"

urlpatterns = [
    path("projects/<uuid:project_id>/surrogates/new/", views.upload, name="upload"),
    path("surrogates/<uuid:pk>/", views.detail, name="detail"),
    path("surrogates/<uuid:pk>/versions/<int:number>/download/<slug:kind>/", views.download, name="download"),
    path("surrogates/<uuid:pk>/versions/<int:number>/point/", views.point, name="point"),
    path("surrogates/<uuid:pk>/versions/<int:number>/table/", views.table, name="table"),
    path("surrogates/<uuid:pk>/versions/<int:number>/study/", views.use, name="use"),
    path("studies/<uuid:study_id>/design/", views.design, name="design"),
    path("studies/<uuid:study_id>/design/coordinates/", views.coordinates, name="coordinates"),
]
