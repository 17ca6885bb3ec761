"""A library for the tests to talk to."""

import json
import time
from datetime import date, timedelta
from itertools import count

from starlette.responses import JSONResponse, Response

from conformance import StandIn

TOKEN = "card-0042"


class LibraryStandIn(StandIn):
    source = "library"

    def __init__(self, clock=time.time):
        super().__init__(clock)
        self.books = {}
        self._numbers = count(1)
        self._revoked = False
        for _ in range(12):
            self.add(None)

    def _answer(self, request, body):
        path = request.url.path
        self.requests.append(path)
        if self._revoked or request.headers.get("Authorization") != f"Bearer {TOKEN}":
            return JSONResponse({}, 401)
        if path == "/me":
            return JSONResponse({"name": "Card 42"})
        if path == "/books":
            later = [
                book for number, book in self.books.items() if number > int(request.query_params["after"])
            ]
            return Response(json.dumps({"books": later[:5]}), media_type="application/json")
        book = self.books.get(int(path.split("/")[2]))
        if not book or not book["due"]:
            return JSONResponse({}, 409)
        book["due"] = str(date.fromisoformat(book["due"]) + timedelta(weeks=4))
        return JSONResponse({})

    def account(self, url):
        return "library", {"url": url, "token": TOKEN}

    def secrets(self):
        return [TOKEN]

    def add(self, random):
        with self.lock:
            number = next(self._numbers)
            due = "2027-01-04" if number % 2 else None
            self.books[number] = {
                "id": number,
                "title": f"Collected Works {number}",
                "author": "Anonymous",
                "due": due,
            }
        return f"Bought book {number}."

    def edit(self, random, text=None):
        with self.lock:
            book = random.choice(list(self.books.values()))
            book["title"] = text or f"{book['title']} (revised)"
        return f"Renamed book {book['id']}."

    def delete(self, random):
        with self.lock:
            if not self.books:
                self.add(random)
            book = self.books.pop(random.choice(list(self.books)))
        return f"Lost book {book['id']}."

    def revoke(self):
        self._revoked = True

    def restore(self):
        self._revoked = False
