from django.urls import path

from uqweb.search import views

app_name = "search"
urlpatterns = [path("search/", views.results, name="results")]
