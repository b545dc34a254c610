import pytest

from simlab import InputError
from simlab.support import sizes
from tests.simlab.files.uploads import parse


def test_limits(monkeypatch):
    monkeypatch.setattr(sizes, "memory", lambda: 4 * 2**30)
    sizes.check_size(1_000_000, 500)
    for size, message in [((10, 1001), "occasions"), ((3e7, 5), "limit"), ((1e7, 500), "memory")]:
        with pytest.raises(InputError, match=message):
            sizes.check_size(*size)
    assert parse("1" * 999 + " 1;").occasions == 999
    with pytest.raises(InputError, match="past the limit"):
        parse("1" * 1001 + " 1;")
