"""A server that sends exactly the bytes it is given, right or wrong."""

import asyncio
import re
from contextlib import suppress


def answer(body=b"{}", status=200, **headers):
    fields = {"Content-Length": len(body)} | {name.replace("_", "-"): text for name, text in headers.items()}
    lines = "".join(f"{name}: {text}\r\n" for name, text in fields.items())
    return f"HTTP/1.1 {status} Status\r\n{lines}\r\n".encode() + body


def chunked(*chunks, **headers):
    head = answer(b"", Transfer_Encoding="chunked", **headers).replace(b"Content-Length: 0\r\n", b"")
    return head + b"".join(b"%x\r\n%s\r\n" % (len(chunk), chunk) for chunk in (*chunks, b""))


def cut_after(data):
    async def cut(writer):
        writer.write(data)
        writer.close()

    return cut


async def reset(writer):
    writer.transport.abort()


async def silence(writer):
    await asyncio.Event().wait()


async def drip(writer):
    """Never still for long, and never done."""
    writer.write(answer(b"", Content_Length=10**6))
    while True:
        writer.write(b" ")
        await writer.drain()
        await asyncio.sleep(0.01)


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


class Server:
    """An answer is bytes, or a function of the connection's writer."""

    def __init__(self, answers):
        self.url = ""
        self.requests = []
        self.connections = []
        self._answers = list(answers)

    async def talk(self, reader, writer):
        self.connections.append(asyncio.current_task())
        try:
            with suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
                while not writer.is_closing():
                    head = await reader.readuntil(b"\r\n\r\n")
                    length = re.search(rb"content-length: (\d+)", head.lower())
                    self.requests.append(
                        (head + await reader.readexactly(int(length[1]) if length else 0)).decode()
                    )
                    given = self._answers.pop(0) if len(self._answers) > 1 else self._answers[0]
                    if isinstance(given, bytes):
                        writer.write(given)
                    else:
                        await given(writer)
        finally:
            writer.transport.abort()

    async def hang_up(self):
        for connection in self.connections:
            connection.cancel()
        await asyncio.gather(*self.connections)
