"""The real settings on a throwaway data folder, for the tests and the type checker.

With TEST_POSTGRES_URL and TEST_REDIS_URL, which `.ci/with-services` sets, the tests use those services.
"""

import os
from tempfile import TemporaryDirectory

_folder = TemporaryDirectory(prefix="uqweb-tests-")
for _name in [name for name in os.environ if name.startswith("UQWEB_")]:
    del os.environ[_name]
os.environ["UQWEB_DATA_DIR"] = _folder.name

from uqweb import backends  # noqa: E402
from uqweb.settings import *  # noqa: E402, F403
from uqweb.settings import DATA_DIR, DATABASES  # noqa: E402

# No worker listens: a test runs the tasks that it wants.
if "TEST_POSTGRES_URL" in os.environ:
    DATABASES["default"] = backends.postgresql(os.environ["TEST_POSTGRES_URL"])
    CELERY_BROKER_URL = f"{os.environ['TEST_REDIS_URL']}/{os.environ.get('PYTEST_XDIST_WORKER', 'gw0')[2:]}"
    CELERY_BROKER_TRANSPORT, CELERY_BROKER_TRANSPORT_OPTIONS = "redis", {}
else:
    DATABASES["default"]["TEST"] = {"NAME": DATA_DIR / "test.sqlite3"}  # a file, so that threads can share it
    CELERY_BROKER_TRANSPORT = "memory"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # spares each test client a scan of the static files
