"""A browser without the browser: it keeps cookies, follows links and sends forms."""

import html
import re

import httpx

from tests.harness import ADMIN_TOKEN

BEARER = {"Authorization": f"Bearer {ADMIN_TOKEN}"}
MARKUP = "<img src=x onerror=alert(1)>{{ 7 * 7 }}\"'&"


class Visitor(httpx.Client):
    def __init__(self, url, **options):
        super().__init__(base_url=url, follow_redirects=True, trust_env=False, timeout=60, **options)

    def sign_in(self, token=ADMIN_TOKEN):
        return self.post("/console/sign-in", data={"token": token})

    def read(self, path="/console"):
        return text_of(self.get(path).raise_for_status())

    def form_token(self):
        return re.search(r'name="form_token" value="(\w+)"', self.get("/console").text)[1]

    def submit(self, path, **fields):
        return self.post(path, data={"form_token": self.form_token(), **fields})

    def sync_paths(self, path="/console"):
        return list(dict.fromkeys(re.findall(r'(/console/syncs/\w+)"', self.get(path).text)))


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.text)).split())
