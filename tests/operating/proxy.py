"""An HTTP proxy on loopback. It knows the way to the test's own servers, and to nothing else."""

import select
import socket
import socketserver
import threading
from urllib.parse import urlsplit


class Proxy(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, ports):
        """`ports` maps host names to loopback ports."""
        super().__init__(("127.0.0.1", 0), _Relay)
        self.ports, self.heads = ports, []
        self.address = f"127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *exc_info):
        self.shutdown()
        self.server_close()


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        start = self.request.recv(65536)
        self.server.heads.append(start.partition(b"\r\n\r\n")[0].decode())
        method, target, _ = start.split(b" ", 2)
        url = urlsplit(("//" if method == b"CONNECT" else "") + target.decode())
        if url.hostname not in self.server.ports:
            return self.request.sendall(b"HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n")
        with socket.create_connection(("127.0.0.1", self.server.ports[url.hostname])) as server:
            if method == b"CONNECT":
                self.request.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            else:
                start = start.replace(target, url.path.encode(), 1)
                server.sendall(start.replace(b"\r\n", b"\r\nConnection: close\r\n", 1))
            other = {server: self.request, self.request: server}
            while data := (ready := select.select(list(other), [], [])[0][0]).recv(65536):
                other[ready].sendall(data)
