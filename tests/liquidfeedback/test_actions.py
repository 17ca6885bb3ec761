"""Each action's effect on the source, and the arguments that it takes and refuses."""

from concurrent.futures import ThreadPoolExecutor
from zoneinfo import ZoneInfo

import pytest

from fibery_simulator import AppError
from tests.liquidfeedback.helpers import once, rows

TEXT = '  "Quoted" && 100% + more &delete=1\n/second line ü\n'


@pytest.fixture
def core(source):
    return source.core


@pytest.fixture
def act(fibery, account):
    return lambda action, /, **args: fibery.execute(account, f"liquidfeedback_{action}", args)


@pytest.fixture
def refused(source, act):
    """The message of an action that is refused with nothing sent."""

    def run(action, /, **args):
        source.requests.clear()
        with pytest.raises(AppError) as caught:
            act(action, **args)
        assert 400 <= caught.value.status < 500
        assert {label for label in source.requests if label.startswith("POST")} <= {"POST /session"}
        return caught.value.message

    return run


def newest(core, table):
    return core[table][max(core[table])]


def test_create_issue(core, act):
    act(
        "create_issue",
        area=" environment ",
        name="Trees & more",
        text=TEXT,
        policy="",
        discussion_url="https://example.org/t?a=1",
    )

    issue, initiative, draft = (newest(core, table) for table in ("issue", "initiative", "draft"))
    assert (issue["id"], issue["area_id"], issue["policy_id"]) == (7, 2, 1)
    assert (initiative["name"], initiative["discussion_url"]) == ("Trees & more", "https://example.org/t?a=1")
    assert (draft["content"], draft["formatting_engine"]) == (TEXT, "rocketwiki")


def test_create_issue_under_a_chosen_policy(core, act):
    act("create_issue", area="riverton/transport", name="Now", text="Text", policy="URGENT MOTION")

    assert (newest(core, "issue")["area_id"], newest(core, "issue")["policy_id"]) == (1, 2)


def test_what_is_ambiguous_or_invalid_is_refused_with_the_choices(core, refused):
    def create(**args):
        return refused("create_issue", **{"area": "2", "name": "Name", "text": "Text"} | args)

    assert "Riverton / Transport (#1), Old Town / Transport (#4)" in create(area="Transport")
    assert "Riverton / Environment (#2)" in create(area="Nowhere")
    assert "inactive" in create(area="Budget 2025")
    assert "Choose one of: Proposal (#1)." in create(policy="Urgent motion")
    assert "rocketwiki, compat" in create(markup="html")
    assert "not a web address" in create(discussion_url="javascript:x")
    assert "required" in create(text=" ")
    core["allowed_policy"][1, 1]["default_policy"] = False
    assert "no default policy" in create(area="1")


def test_create_competing_initiative(core, act):
    act("create_initiative", issue="Issue #5", name="Trams", text="'''Trams'''", markup=" TRADITIONAL ")

    assert (newest(core, "initiative")["issue_id"], newest(core, "initiative")["name"]) == (5, "Trams")
    assert newest(core, "draft")["formatting_engine"] == "compat"


def test_create_draft(core, act):
    act("create_draft", initiative="i7", text=TEXT)

    assert (newest(core, "draft")["initiative_id"], newest(core, "draft")["content"]) == (7, TEXT)


def test_support_and_withdraw_look_up_the_current_draft(core, act, synced):
    draft = core.add_draft(8, 3, "Better", "compat")["id"]

    act("support", initiative="8")
    assert core["supporter"][8, 1]["draft_id"] == draft
    core.recount()
    assert rows(synced("supporter"), "supporter")["|8:1|"]["informed"] is True

    act("withdraw_support", initiative="8")
    assert (8, 1) not in core["supporter"]


def test_a_target_may_be_written_in_many_ways(core, act):
    for spelling in [
        8,
        " 8 ",
        "#8",
        "I8",
        "|8|",
        "a 30 KM/H  limit instead",
        "https://vote.example.org/lf/initiative/show/8.html?tab=details#top",
        "vote.example.org/initiative/show.html?id=8",
        "https://vote.example.org/api/initiative?limit=1&initiative_id=8",
    ]:
        act("support", initiative=spelling)
        assert core["supporter"].pop((8, 1)), spelling


def test_a_target_is_never_guessed(core, refused):
    for text in ["99", "9" * 30, "7,8", "8&delete=1", "../session", "|8:1|", "limit", "/issue/show/8.html"]:
        assert "has no" in refused("withdraw_support", initiative=text), text
    core["initiative"][9]["name"] = "8"
    assert "More than one" in refused("withdraw_support", initiative="8")


def test_a_draft_that_changes_meanwhile_is_not_supported_unseen(source, core, act):
    once(source, lambda label, params: label == "POST /supporter", lambda: core.add_draft(8, 3, "New", None))

    with pytest.raises(AppError, match=r"not the current one.*Read the new draft") as caught:
        act("support", initiative="8")
    assert caught.value.status == 409
    assert (8, 1) not in core["supporter"]


def test_interest(core, act):
    act("add_interest", issue="https://vote.example.org/issue/show/4.html")
    assert (4, 1) in core["interest"]

    act("remove_interest", issue="|4|")
    assert (4, 1) not in core["interest"]


def test_an_issue_may_be_given_by_its_synced_name(core, act, refused, synced):
    issues = rows(synced("issue"), "issue")
    names = [issues[id]["name"] for id in ("|4|", "|6|")]

    assert "has no issue" in refused("add_interest", issue=", ".join(names))
    act("add_interest", issue=names[0].upper())
    assert (4, 1) in core["interest"]


def test_area_membership(core, act):
    act("join_area", area="Old Town / Transport")
    assert (4, 1) in core["membership"]

    act("leave_area", area="4")
    assert (4, 1) not in core["membership"]


@pytest.mark.parametrize(
    ("scope", "target", "id"), [("unit", "old town", 2), ("area", "Environment", 2), ("issue", "#5", 5)]
)
def test_set_replace_and_remove_a_delegation(core, act, scope, target, id):
    def trustees():
        return [row["trustee_id"] for row in core.where("delegation", truster_id=1, **{f"{scope}_id": id})]

    act("set_delegation", trustee="daniel øst", opt_out="no", **{scope: target})
    assert trustees() == [4]
    act("set_delegation", trustee="Member #8", **{scope: target})
    assert trustees() == [8]
    act("remove_delegation", **{scope: target})
    assert trustees() == []


def test_opt_out_of_a_delegation(core, act):
    act("set_delegation", area="2", opt_out="Yes")

    assert [row["trustee_id"] for row in core.where("delegation", truster_id=1, area_id=2)] == [None]


def test_a_delegation_that_makes_no_sense_is_refused(refused):
    assert "exactly one" in refused("set_delegation", trustee="2")
    assert "exactly one" in refused("remove_delegation", unit="1", area="1")
    assert "trustee or an opt-out" in refused("set_delegation", area="1")
    assert "trustee or an opt-out" in refused("set_delegation", area="1", trustee="2", opt_out="1")
    assert "nothing to opt out of" in refused("set_delegation", unit="1", opt_out="true")
    assert "owner of the API key" in refused("set_delegation", unit="1", trustee="Ada Keller")


def test_a_profile_update_keeps_the_other_fields(source, core, act):
    source.public_level, source.zone = "pseudonym", ZoneInfo("Europe/Berlin")
    core["member"][1].update(birthday="1980-05-16T22:00:00.000Z", website="")
    before = dict(core["member"][1])

    act("update_profile", statement=TEXT, profession="", clear="PHONE,\nreal name")
    assert core["member"][1] == before | {"statement": TEXT, "phone": None, "realname": None}

    act("update_profile", birthday="31.12.1990")
    assert core["member"][1]["birthday"] == "1990-12-30T23:00:00.000Z"


def test_profile_updates_at_once_all_arrive(core, act):
    fields = ["phone", "address", "profession", "statement"]
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda field: act("update_profile", **{field: "New"}), fields))

    assert [core["member"][1][field] for field in fields] == ["New"] * 4


def test_a_profile_update_that_makes_no_sense_is_refused(refused):
    assert "nothing to change" in refused("update_profile", phone="")
    assert "both given and to be cleared" in refused("update_profile", phone="1", clear="phone")
    assert "mobile_phone" in refused("update_profile", clear="name")
    assert "31.12.2026" in refused("update_profile", birthday="someday")


def test_a_profile_that_cannot_be_read_whole_is_not_written(source, core, act):
    del core["member"][1]["statement"]

    with pytest.raises(AppError, match="would erase"):
        act("update_profile", phone="1")
    assert "POST /member" not in source.requests


def test_the_sources_refusals_reach_the_user_with_a_remedy(source, act):
    with pytest.raises(AppError, match=r"wrong state.*Choose one in an earlier state"):
        act("add_interest", issue="1")
    with pytest.raises(AppError, match=r"no voting right.*Ask an administrator"):
        act("join_area", area="Leisure")
    with pytest.raises(AppError, match=r"not initiator.*competing initiative"):
        act("create_draft", initiative="8", text="Mine now")
    source.quota = 0
    with pytest.raises(AppError, match="quota of new texts"):
        act("create_draft", initiative="7", text="Again")


def test_a_write_that_fails_on_the_way_is_not_repeated(source, act):
    def fail():
        raise ConnectionError("the proxy lost the answer")

    once(source, lambda label, params: label == "POST /draft", fail)

    with pytest.raises(AppError, match="may have happened") as caught:
        act("create_draft", initiative="7", text="Once")
    assert not caught.value.try_later
    assert source.requests.count("POST /draft") == 1


def test_actions_need_a_key(fibery, url):
    account = fibery.connect("liquidfeedback", {"url": url})

    for action, args in [("join_area", {"area": "1"}), ("update_profile", {"phone": "1"})]:
        with pytest.raises(AppError, match="Put an API key in the account"):
            fibery.execute(account, f"liquidfeedback_{action}", args)
