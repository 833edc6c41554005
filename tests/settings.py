"""The real settings on a throwaway data folder, for the tests and the type checker."""

import os
from tempfile import TemporaryDirectory

_folder = TemporaryDirectory(prefix="uqweb-tests-")
for _name in [name for name in os.environ if name.startswith("UQWEB_")]:
    del os.environ[_name]
os.environ["UQWEB_DATA_DIR"] = _folder.name

from uqweb.settings import *  # noqa: E402, F403
from uqweb.settings import DATA_DIR, DATABASES  # noqa: E402

DATABASES["default"]["TEST"] = {"NAME": DATA_DIR / "test.sqlite3"}  # a file, so that threads can share it
CELERY_BROKER_TRANSPORT = "memory"  # no worker listens: a test runs the tasks that it wants
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # spares each test client a scan of the static files
