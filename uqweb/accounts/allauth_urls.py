"""The routes of django-allauth that are used here, under the names that it expects."""

from allauth.account import views
from django.urls import path, re_path, reverse_lazy
from django.views.generic import RedirectView

from uqweb.accounts import sso
from uqweb.accounts.services import needs_setup
from uqweb.accounts.views import signup

urlpatterns = [
    path("login/", views.LoginView.as_view(extra_context={"needs_setup": needs_setup}), name="account_login"),
    path("logout/", views.logout, name="account_logout"),
    path("signup/", signup, name="account_signup"),
    path("inactive/", views.account_inactive, name="account_inactive"),
    path("password/change/", views.password_change, name="account_change_password"),
    # Whoever came in through the provider cannot give herself a password that would outlast her access there.
    path("password/set/", RedirectView.as_view(pattern_name="accounts:profile"), name="account_set_password"),
    path("password/reset/", views.password_reset, name="account_reset_password"),
    path("password/reset/done/", views.password_reset_done, name="account_reset_password_done"),
    re_path(
        r"^password/reset/key/(?P<uidb36>[0-9A-Za-z]+)-(?P<key>[^/]+)/$",
        views.PasswordResetFromKeyView.as_view(success_url=reverse_lazy("account_login")),
        name="account_reset_password_from_key",
    ),
    path("oidc/<slug:provider_id>/login/", sso.start, name="openid_connect_login"),
    path("oidc/<slug:provider_id>/login/callback/", sso.finish, name="openid_connect_callback"),
]
