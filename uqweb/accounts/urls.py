from django.urls import path

from uqweb.accounts import admin_views, views

app_name = "accounts"
urlpatterns = [
    path("setup/<str:token>/", views.setup, name="setup"),
    path("accounts/tokens/", views.tokens, name="tokens"),
    path("accounts/tokens/<uuid:pk>/revoke/", views.revoke_token, name="revoke_token"),
    path("accounts/profile/", views.profile, name="profile"),
    path("administration/", admin_views.accounts, name="administration"),
    path("administration/queue/", admin_views.queue, name="queue"),
    path("administration/signup/", admin_views.signup_policy, name="signup_policy"),
    path("administration/accounts/<uuid:pk>/", admin_views.change, name="change"),
    path("administration/accounts/<uuid:pk>/reset-link/", admin_views.reset_link, name="reset_link"),
]
