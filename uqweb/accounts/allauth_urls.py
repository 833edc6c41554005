"""The routes of django-allauth that work without a mail server, under the names that it expects."""

from allauth.account import views
from django.urls import path

from uqweb.accounts.services import needs_setup

urlpatterns = [
    path("login/", views.LoginView.as_view(extra_context={"needs_setup": needs_setup}), name="account_login"),
    path("logout/", views.logout, name="account_logout"),
    path("signup/", views.signup, name="account_signup"),
    path("inactive/", views.account_inactive, name="account_inactive"),
    path("password/change/", views.password_change, name="account_change_password"),
]
