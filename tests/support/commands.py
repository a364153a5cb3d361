"""The command as its own process, and plain HTTP to what it serves."""

import http.client
import json
import os
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from urllib.parse import urlsplit

from tests.support.client import Answer, Api
from tests.support.ministack import free_port, listening

USERDIR = Path(sys.executable).with_name("userdir")


def bare_environment():
    """No AWS settings at all."""
    return {name: value for name, value in os.environ.items() if not name.startswith(("AWS_", "KEYS_", "USERS_"))}


def run(*command, status=0, **options):
    """Returns standard output."""
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


@contextmanager
def serving(*arguments, command=USERDIR, environment=None, cwd=None):
    """Yields the URL of `userdir serve`, and the curl line that it printed."""
    port = free_port()
    words = [command, "serve", "--port", str(port), *arguments]
    with TemporaryFile("a+") as log, listening(words, port, environment or bare_environment(), stdout=log, cwd=cwd):
        url = f"http://127.0.0.1:{port}"
        fetch("GET", url)  # Once it answers, it has printed.
        log.seek(0)
        yield url, next(line for line in log if line.startswith("curl "))


def fetch(method, url, body=None, headers=None):
    parts = urlsplit(url)
    with closing(http.client.HTTPConnection(parts.netloc, timeout=120)) as connection:
        connection.request(method, url.partition(parts.netloc)[2] or "/", body, headers or {})
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read().decode())


class HttpApi(Api):
    def __init__(self, url, **options):
        super().__init__(**options)
        self.url = url

    def call(self, method, path, body=None, headers=None):
        data = json.dumps(body).encode() if isinstance(body, dict) else body
        return fetch(method, f"{self.url}/api/v1/apps/{self.app}{path}", data, self.headers(method, headers))
