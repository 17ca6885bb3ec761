import pytest

from fibery_simulator import AppError

SCHOOL = "Neubau Schulhaus Lindenhof"
ROAD = "Sanierung Bahnhofstrasse"


def row(sync, type, name):
    (found,) = (each for each in sync.mirror[f"gever_{type}"].values() if each["name"] == name)
    return found


def names(sync, type):
    return {each["name"] for each in sync.mirror[f"gever_{type}"].values()}


def catch_up(sync):
    """Run a delta, which must leave the mirror as a first sync would."""
    report = sync.run()
    assert set(report.modes.values()) == {"delta"}
    assert sync.mirror == sync.fresh_mirror()
    return report


def refusal(call, *args, **options):
    with pytest.raises(AppError) as caught:
        call(*args, **options)
    return caught.value


def once(gever, marker, change):
    """Call `change` before answering the first request whose body holds `marker`."""
    done = []

    def intercept(label, body):
        if marker in body and not done:
            done.append(change())

    gever.intercept = intercept
    return done


def answering(gever, ending, error):
    """Have GEVER refuse the requests whose path ends so. Gives the function that ends this."""
    answer = gever.api._route

    def refuse(request, raw):
        if request.url.path.endswith(ending):
            raise error
        return answer(request, raw)

    gever.api._route = refuse
    return lambda: setattr(gever.api, "_route", answer)


def writes(gever):
    """The requests that change something."""
    reads = ("GET", "search", "token", "@actors")
    return [label for label in gever.requests if not any(word in label for word in reads)]
