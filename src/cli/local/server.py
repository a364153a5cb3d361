"""An HTTP server that stands in for API Gateway, in front of the real handler."""

import shlex
from collections.abc import Mapping
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Lock
from typing import Any
from urllib.parse import quote

from cli.failures import Failure
from cli.local.docs_page import docs_files
from cli.local.invocation import proxy_event, run_event
from cli.seeding import AppSeed
from domain import times

# API Gateway's own limit. The handler's is far lower, but is told only to a caller with a good key.
_MAX_PAYLOAD = 10 * 1024 * 1024
_MAX_LINE = 1024


class Server(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, port: int) -> None:
        super().__init__(("127.0.0.1", port), _Gateway)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.docs = docs_files()
        # As in one Lambda environment, one request at a time. Neither moto nor the resolver is thread-safe.
        self.one_at_a_time = Lock()


def listen(port: int) -> Server:
    try:
        return Server(port)
    except OSError as error:
        raise Failure(f"Cannot listen on port {port}: {error.strerror}. Choose another with --port.") from None


class _Gateway(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Server

    def __getattr__(self, name: str) -> Any:
        if name.startswith("do_"):  # Every method goes to the handler, which knows when to say 405.
            return self._answer
        raise AttributeError(name)

    def log_message(self, format: str, *args: Any) -> None:
        """The default prints the path, and with it emails. The handler logs each request."""

    def _answer(self) -> None:
        if self.command == "GET" and (found := self.server.docs.get(self.path.partition("?")[0].rstrip("/"))):
            content_type, content = found
            self._send(200, {"Content-Type": [content_type]}, content())
            return
        try:
            body = self._body()
        except ValueError:
            self.send_error(400, "Bad Content-Length or chunk size")
            return
        # http.server reads the request line as Latin-1; curl sends what is typed as UTF-8.
        target = quote(self.path, safe="".join(map(chr, range(33, 127))), encoding="latin-1")
        with self.server.one_at_a_time:
            response = run_event(proxy_event(self.command, target, self.headers.items(), body))
        self._send(response["statusCode"], response["multiValueHeaders"], response["body"].encode())

    def _body(self) -> bytes:
        body = bytearray()
        if "chunked" not in self.headers.get("Transfer-Encoding", "").lower():
            self._read_into(body, int(self.headers.get("Content-Length") or 0))
            return bytes(body)
        while size := int(self.rfile.readline(_MAX_LINE).partition(b";")[0], 16):
            self._read_into(body, size)
            self.rfile.readline(_MAX_LINE)
        while self.rfile.readline(_MAX_LINE).strip():  # Trailers.
            pass
        return bytes(body)

    def _read_into(self, body: bytearray, size: int) -> None:
        """What is past the limit is read and dropped, so that the client gets to read its 413."""
        if size < 0:
            raise ValueError(size)
        while size and (block := self.rfile.read(min(size, 65536))):
            size -= len(block)
            if len(body) < _MAX_PAYLOAD:
                body += block

    def _send(self, status: int, headers: Mapping[str, list[str]], body: bytes) -> None:
        self.send_response(status)
        for name, values in headers.items():
            for value in values:
                self.send_header(name, value)
        if status != 304:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)


def example_curl(url: str, seeds: list[AppSeed]) -> str:
    """A request that succeeds on this data: an update if there is a user to update."""
    candidates = [
        (seed, key)
        for seed in seeds
        for key in seed.fields.keys
        if not seed.app.is_disabled and not (key.expires_at and key.expires_at <= times.now())
    ]
    if not candidates:
        return "# The data has no enabled app with a key, so every request will be refused."
    seed, key = max(candidates, key=lambda found: (found[1].type == "write", bool(found[0].users)))
    users = f"{url}/api/v1/apps/{seed.app.uuid}/users"
    headers = [f"x-api-key: {key.secret}", f"x-client-id: {seed.app.uuid}", f"x-api-key-type: {key.type}"]
    words = [word for header in headers for word in ("-H", header)]
    if key.type == "read":
        return shlex.join(["curl", users, *words])
    words += ["-H", "Content-Type: application/json", "-d"]
    if not seed.users:
        return shlex.join(["curl", users, *words, '{"email": "ada@example.com"}'])
    user = f"{users}/{quote(seed.users[0].email, safe='@')}?language=en"
    return shlex.join(["curl", "-X", "PUT", user, *words, '{"nickname": "jd"}'])
