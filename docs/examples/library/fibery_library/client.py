"""Calls to the library's API."""

from dataclasses import dataclass
from typing import Any

from connectors import Http, InvalidRequest, Unauthorized


@dataclass
class Client:
    http: Http
    url: str
    token: str

    async def call(self, method: str, path: str, **params: Any) -> Any:
        headers = {"Authorization": f"Bearer {self.token}"}
        reply = await self.http.request(
            method, self.url + path, params=params, headers=headers, write=method != "GET"
        )
        if reply.status == 401:
            raise Unauthorized("The library refused the token. Make a new one on your profile page.")
        if reply.status == 409:
            raise InvalidRequest("That book is not on loan. Check its number.")
        if reply.status != 200:
            raise reply.unexpected()
        return reply.json()
