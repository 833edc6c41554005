import pytest

from tests.surrogates import stored


@pytest.fixture
def version(project, owner):
    return stored(project, owner)
