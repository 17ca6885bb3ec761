import html
import json
from urllib.parse import quote, quote_plus

import pytest

from connectors.kit.masking import MASK, Secrets

PASSWORD = 'grüne "Tür"/<1>&\\+'
TOKEN = "eyJhbGciOi.J9abcDEF-123"


@pytest.mark.parametrize(
    "spell",
    [
        str,
        quote,
        quote_plus,
        lambda text: quote(text, safe=""),
        html.escape,
        lambda text: json.dumps(text)[1:-1],
        lambda text: json.dumps(text, ensure_ascii=False)[1:-1],
        lambda text: repr(text)[1:-1],
        lambda text: repr(text.encode())[2:-1],
    ],
)
def test_a_secret_is_hidden_however_it_was_escaped(spell):
    assert Secrets([PASSWORD]).mask(f"Bad login {spell(PASSWORD)}.") == f"Bad login {MASK}."


@pytest.mark.parametrize(
    ("url", "repeated"),
    [
        (f"https://example.org/wapi/{TOKEN}", f"https://example.org/wapi/{TOKEN}"),
        (f"https://example.org/wapi/{TOKEN}", TOKEN),
        (f"https://example.org/wapi?token={TOKEN}&v=1", TOKEN),
        ("https://example.org/wapi/s3cr3t", "/wapi/s3cr3t"),
        ("https://example.org/wapi?t=s3cr3t", "/wapi?t=s3cr3t"),
    ],
)
def test_an_address_that_is_a_credential_is_hidden_in_part_too(url, repeated):
    assert Secrets([url]).mask(f"No bot for {repeated} at example.org") == f"No bot for {MASK} at example.org"


def test_one_line_of_a_key_file_is_hidden():
    lines = ["MIIE" * 16, "vQIB" * 16]
    key_file = json.dumps({"private_key": "\n".join(["-----BEGIN", *lines, "-----END"])})
    assert Secrets([key_file]).mask(f"Cannot parse {lines[1]}") == f"Cannot parse {MASK}"


def test_a_short_secret_is_hidden_only_as_a_word_of_its_own():
    assert Secrets(["admin"]).mask("admin: ask an administrator") == f"{MASK}: ask an administrator"


def test_a_secret_that_holds_another_is_hidden_whole():
    assert Secrets(["first-half", "first-half-second-half"]).mask("first-half-second-half") == MASK


@pytest.mark.parametrize("typed", ["", "https://[oops", "https://example.org/", "half \ud800"], ids=ascii)
def test_anything_typed_into_a_secret_field_leaves_other_text_alone(typed):
    assert Secrets([typed]).mask("Use / or https://host.") == "Use / or https://host."


def test_only_the_latest_issued_tokens_are_remembered_and_the_given_ones_always():
    secrets = Secrets([TOKEN])
    for number in range(1000):
        secrets.add(f"session-{number:04}")
    assert secrets.mask(f"{TOKEN} session-0999 session-0000") == f"{MASK} {MASK} session-0000"


def test_only_long_secrets_are_unmistakable():
    assert Secrets(["admin", TOKEN]).unmistakable() == [TOKEN]
