import base64
import json
import subprocess
import sys
from urllib.parse import quote

import pytest
from click.testing import CliRunner

from commands.check import check
from fibery_simulator.checker.redaction import MAX_LENGTH, Redactor
from sandbox.serving import listen, url_of
from tests.fibery.apps import TOKEN, field, refusal

ACCOUNT = json.dumps({"token": TOKEN})
HOSTILE = "\x1b]0;title\x07\x9b2J\r\n\u202e\ud83d"


def run(*arguments, input=ACCOUNT):
    return CliRunner().invoke(check, arguments, input=input, catch_exceptions=False)


def test_only_a_url(library):
    result = run(library.url + "/")
    assert result.exit_code == 0
    assert "skipped  Account: it needs --account" in result.stdout
    assert result.stdout.endswith(
        "\nPartly checked: 5 of 12 steps skipped, and no sync was run. Errors: 0. Advice: 0.\n"
    )


def test_an_account_file_with_types_filters_and_an_event(library, tmp_path):
    (account := tmp_path / "account.json").write_text(ACCOUNT, encoding="utf-8-sig")
    body = '{"branch":   "main", "data": {}}'
    event = json.dumps({"headers": {"X-Signature": "abc"}, "body": body})
    filters = ["--filter", "shelf=1", "--filter", '{"since": "2020"}']
    result = run(
        library.url, "--account", str(account), "--type", "author", *filters, "--event", "-", input=event
    )
    assert result.exit_code == 0
    assert "First sync: types 1, pages 1, rows 2" in result.stdout
    assert library.asked("data")[0]["filter"] == {"shelf": "1", "since": "2020"}
    assert library.asked("webhooks/transform")[0]["params"]["x-signature"] == "abc"


def test_errors_exit_1_and_json_lists_them(library):
    library.rows["book"][0]["scan"] = "scan.pdf"
    del library.about["website"]
    result = run(library.url, "--account", "-", "--json")
    verdict = json.loads(result.stdout)
    assert (result.exit_code, verdict["passed"]) == (1, False)
    assert [(each["where"], each["example"]) for each in verdict["errors"]] == [
        ("data book.scan", '"scan.pdf"')
    ]
    assert [each["rule"] for each in verdict["advice"]] == ["website"]


def test_an_app_that_is_not_there():
    with listen() as listener:
        url = url_of(listener)
    result = run(url)
    assert result.exit_code == 1
    assert "[no-answer]" in result.stdout


def test_the_fields_choose_the_auth_method(library):
    other = {"id": "key", "name": "Key", "fields": [{"id": "key", "type": "password"}]}
    library.about["authentication"].insert(0, other)
    assert run(library.url, "--account", "-").exit_code == 0
    result = run(library.url, "--account", "-", input="{}")
    assert result.exit_code == 2
    assert "--auth. The app offers: key, token." in result.stderr


@pytest.mark.parametrize(
    ("arguments", "input", "remedy"),
    [
        (["--account", ACCOUNT], "", "Name a JSON file"),
        (["--account", "-"], ACCOUNT[:-1], "not JSON (line 1"),
        (["--account", "-"], json.dumps(TOKEN), "JSON object"),
        (["--account", "-", "--auth", TOKEN], ACCOUNT, "offers: token"),
        (["--account", "-", "--type", "film"], ACCOUNT, "offers: book, author"),
        (["--account", "-", "--filter", "room=1"], ACCOUNT, "offers: since, shelf"),
        (["--filter", "shelf"], "", "ID=TEXT"),
        (["--event", "-"], '{"headers": {"a b": "c"}, "body": {}}', '"headers"'),
    ],
)
def test_wrong_usage_exits_2(library, arguments, input, remedy):
    result = run(library.url, *arguments, input=input)
    assert result.exit_code == 2
    assert remedy in result.stderr
    assert TOKEN not in result.output


@pytest.mark.parametrize(
    "url", ["127.0.0.1:1", "http://", "http://127.0.0.1:99999", "http://a:s3cret@127.0.0.1:1", "http://[::1"]
)
def test_an_unusable_url_exits_2(url):
    result = run(url)
    assert result.exit_code == 2
    assert "s3cret" not in result.output


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_secrets_and_control_codes_stay_out_of_the_output(library, flags):
    library.bend(
        "validate", lambda answer, body: answer | {"session": "i55ued"} if body["fields"] else answer
    )
    library.schema["book"][HOSTILE] = field("Odd", HOSTILE)
    library.routes["data"] = lambda body: refusal(500, f"\x9b GET /?key={quote(TOKEN)} as {body['account']}")
    library.routes["datalist"] = lambda body: refusal(500, body["account"]["session"])
    result = run(library.url, "--account", "-", *flags)
    assert result.exit_code == 1
    assert "GET /?key=***" in result.output
    assert "title" in result.output
    assert "s3cret" not in result.output
    assert "i55ued" not in result.output
    assert result.output.replace("\n", "").isprintable()


def test_a_secret_is_hidden_in_every_spelling():
    password, key = 'pä"ss\\word', "MIIEvQIBADANBgkqhkiG9w0BAQEFAASC"
    printable = Redactor()
    printable.hide({"user": "al", "password": password, "file": json.dumps({"pem": f"BEGIN\n{key}\nEND"})})
    printable.hide({"pin": "71"}, however_short=True)
    basic = base64.b64encode(f"al:{password}".encode()).decode()
    for spelling in (password, json.dumps(json.dumps(password)), quote(password).lower(), basic, key, "71"):
        assert printable(spelling).strip('"\\=') == "***"
    assert printable("." * (MAX_LENGTH - 5) + key).strip(".") == "***"


def test_the_command_loads_without_the_checker():
    code = "import sys, commands.check; print({'httpx', 'sandbox', 'starlette'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
