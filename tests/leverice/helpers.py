import pytest

from fibery_simulator import AppError

both_readings = pytest.mark.parametrize(
    "readings", [{"recursive": False}, {"recursive": True}], ids=["children", "descendants"]
)


def paths(sync):
    return {row["path"] for row in sync.mirror["leverice_channel"].values()}


def failure(call, *arguments, **options):
    with pytest.raises(AppError) as raised:
        call(*arguments, **options)
    return raised.value
