"""Each action's effect on the source, and the arguments that it takes and refuses."""

import re
from concurrent.futures import ThreadPoolExecutor
from zoneinfo import ZoneInfo

import pytest

from connectors.liquidfeedback.actions import ACTIONS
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

    assert "Old Town / Transport (#4), Riverton / Transport (#1)" in create(area="Transport")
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
        assert re.search(
            "has no init|No .*initiative matches", refused("withdraw_support", initiative=text)
        ), text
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

    assert "No issue matches" in refused("add_interest", issue=", ".join(names))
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
    act("set_delegation", trustee="Member #5", **{scope: target})
    assert trustees() == [5]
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


@pytest.mark.parametrize("place", [{"unit": "Old Town"}, {"area": "4"}, {"issue": "6"}])
def test_a_trustee_must_be_able_to_vote_in_that_unit(source, core, act, refused, place):
    source.public_level = "anonymous"
    core["privilege"][2, 3]["voting_right"] = False
    core["member"][4]["locked"] = True

    for trustee in ("Greta Lind", "#3", "#8"):
        assert "no voting right in the unit Old Town (#2)" in refused(
            "set_delegation", trustee=trustee, **place
        )
    assert "is locked" in refused("set_delegation", trustee="#4", **place)
    act("set_delegation", trustee="Greta Lind", unit="Riverton")


def test_a_revoked_initiative_can_only_lose_support(core, act, refused):
    core["initiative"][7]["revoked"] = core.now()

    assert "is revoked" in refused("support", initiative="7")
    assert "is revoked" in refused("create_draft", initiative="7", text="Again")
    act("withdraw_support", initiative="7")
    assert (7, 1) not in core["supporter"]


def test_no_issue_is_opened_under_a_polling_policy(core, act, refused):
    issue = {"area": "1", "name": "A poll", "text": "Text"}
    core["policy"][1]["polling"] = True

    for policy in ("Proposal", ""):
        assert re.search(
            r"is for polls.*one of: Urgent motion \(#2\)\.", refused("create_issue", **issue, policy=policy)
        )
    core["allowed_policy"][1, 1]["default_policy"] = False
    act("create_issue", **issue)
    assert newest(core, "issue")["policy_id"] == 2


def test_a_name_is_held_to_the_rules_of_the_sites_form(source, core, act, refused):
    assert "too short" in refused("create_initiative", issue="5", name=" a ", text="Text")
    assert "too short" in refused("create_issue", area="2", name="ab", text="Text")
    act("create_initiative", issue="5", name="Two\n  lines " + "ü" * 70, text="Text")
    assert newest(core, "initiative")["name"] == "Two lines " + "ü" * 70

    source.core_version = "3.0.5"
    assert "too long" in refused("create_initiative", issue="5", name="ü" * 71, text="Text")
    act("create_initiative", issue="5", name="ü" * 70, text="Text")


def test_a_locked_member_can_do_nothing(core, refused):
    core["member"][1]["locked"] = True
    given = {"area": "1", "issue": "5", "initiative": "7", "name": "Name", "text": "Text", "phone": "1"}

    for action in ACTIONS:
        args = {"unit": "1", "trustee": "2"} if "delegation" in action.id else given
        assert "is locked" in refused(action.id.removeprefix("liquidfeedback_"), **args)


def test_an_inactive_member_is_told_that_they_would_not_be_counted(core, act, refused):
    core["member"][1]["active"] = False

    assert "not be counted" in refused("support", initiative="8")
    assert "not be counted" in refused("add_interest", issue="5")
    assert "not be counted" in refused("join_area", area="1")
    assert "not be counted" in refused("set_delegation", unit="1", trustee="2")
    act("withdraw_support", initiative="7")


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
