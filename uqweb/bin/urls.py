from django.urls import URLPattern

app_name = "bin"
urlpatterns: list[URLPattern] = []
