from django.urls import path

from uqweb.sharing import public_views, views

app_name = "sharing"
urlpatterns = [
    path("runs/<uuid:run_id>/shares/", views.create, name="create"),
    path("shares/<uuid:pk>/revoke/", views.revoke, name="revoke"),
    path("projects/<uuid:project_id>/reports/", views.reports, name="reports"),
    path("projects/<uuid:project_id>/reports/new/", views.new_report, name="new_report"),
    path("shared/<str:token>/", public_views.open_link, name="open"),
    path("shared/<str:token>/unlock/", public_views.unlock, name="unlock"),
    path("shared/<str:token>/results/<int:number>/", public_views.open_link, name="result"),
    path("shared/<str:token>/results/<int:number>/comments/", public_views.comment, name="comment"),
    path("shared/<str:token>/results/<int:number>/decisions/", public_views.decide, name="decide"),
    path("shared/<str:token>/exports/<slug:kind>/", public_views.export, name="export"),
    path("shared/<str:token>/data/<uuid:pk>/", public_views.data_file, name="data_file"),
]
