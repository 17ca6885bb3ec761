"""The stand-in as the tests and the demo use it."""

import time
from collections.abc import Callable
from random import Random

from starlette.requests import Request
from starlette.responses import Response

from sandbox.gever import sample
from sandbox.gever.api import SITE, Api
from sandbox.gever.content import DOCUMENT, DOSSIER, FOLDER, TASK, Node
from sandbox.gever.tokens import private_pem
from sandbox.source import StandIn

_SUBJECTS = ("Protokoll", "Offerte", "Stellungnahme", "Vertrag", "Aktennotiz", "Situationsplan")


class GeverStandIn(StandIn):
    source = "gever"

    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        super().__init__(clock)
        self.api = Api(clock)
        self.content = self.api.content
        self.directory = self.api.directory
        self.webactions = self.api.webactions
        self.logins = self.api.logins
        self.intercept: Callable[[str, bytes], Response | None] = lambda label, body: None
        """Called before each request is answered. It may change data, or give the answer itself."""
        sample.fill_directory(self.directory)
        sample.fill_content(self.content)
        sample.fill_webactions(self.webactions)

    def _answer(self, request: Request, body: bytes) -> Response:
        _, at, endpoint = request.scope["path"].partition("/@")
        label = f"{request.method} {at[1:] + endpoint or 'object'}"
        self.requests.append(label)
        return self.intercept(label, body) or self.api.answer(request, body)

    def account(self, url: str) -> tuple[str, dict[str, str]]:
        return "gever_key", {"service_key": self.logins.key_file(url + SITE)}

    def password_account(self, url: str) -> tuple[str, dict[str, str]]:
        return "gever_password", {
            "url": url + SITE,
            "username": sample.USER,
            "password": self.logins.password,
        }

    def secrets(self) -> list[str]:
        key_lines = [line for line in private_pem().splitlines() if len(line) == 64]
        return [*key_lines, self.logins.password, *self.logins.issued]

    def add(self, random: Random) -> str:
        with self.lock:
            type = random.choice([DOCUMENT, DOCUMENT, TASK, DOSSIER])
            parent = random.choice(self._shown(DOSSIER) or self._leaf_folders())
            type = DOSSIER if parent.type == FOLDER else type
            parent = random.choice(self._leaf_folders()) if type == DOSSIER else parent
            title = f"{random.choice(_SUBJECTS)} {random.randrange(100, 1000)}"
            if type == DOCUMENT:
                self.content.create(parent, type, title, file=sample.text_file(f"{title}.txt", title))
            else:
                self.content.create(
                    parent, type, title, responsible=random.choice(list(self.directory.users))
                )
            return f'Added "{title}" to "{parent.title[:60]}".'

    def edit(self, random: Random, text: str | None = None) -> str:
        with self.lock:
            node = self._any(random, DOSSIER, DOCUMENT, TASK)
            elsewhere = [folder for folder in self._leaf_folders() if folder is not node.parent]
            if text is None and node.type == DOSSIER and random.random() < 0.5:
                self.content.move(node, folder := random.choice(elsewhere))
                return f'Moved "{node.title}" to "{folder.title}".'
            note = f"Stand {len(self.requests)}.{random.randrange(10**6)}"
            self.content.edit(node, description=note if text is None else text)
            return f'Changed the description of "{node.title}".'

    def delete(self, random: Random) -> str:
        with self.lock:
            node = self._any(random, DOCUMENT, TASK)
            if node.type == DOCUMENT and random.random() < 0.5:
                self.content.edit(node, trashed=True)
                return f'Moved "{node.title}" to the trash.'
            self.content.delete(node)
            return f'Deleted "{node.title}".'

    def revoke(self) -> None:
        self.logins.revoked = True

    def restore(self) -> None:
        self.logins.revoked = False

    def add_archive(self, documents: int, per_dossier: int = 20) -> None:
        """Add many documents, in dossiers of their own, last modified a month ago."""
        with self.lock:
            at, file = self.content.now() - 30 * sample.DAY, sample.text_file("Akte.txt", "Akte")
            archive = self.content.create(self.content.titled("Ordnungssystem"), FOLDER, "Archiv", at=at)
            for number in range(documents):
                if number % (per_dossier * 100) == 0:
                    folder = self.content.create(archive, FOLDER, f"Serie {number}", at=at)
                if number % per_dossier == 0:
                    dossier = self.content.create(
                        folder, DOSSIER, f"Fall {number}", at=at, responsible="u1047"
                    )
                self.content.create(dossier, DOCUMENT, f"Akte {number}", at=at, file=file)

    def _shown(self, *types: str) -> list[Node]:
        return [node for node in self.content.of_type(*types) if not node.trashed and not node.hidden]

    def _leaf_folders(self) -> list[Node]:
        return [node for node in self._shown(FOLDER) if all(child.type != FOLDER for child in node.children)]

    def _any(self, random: Random, *types: str) -> Node:
        while not (nodes := self._shown(*types)):
            self.add(random)
        return random.choice(nodes)
