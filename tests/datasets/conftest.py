import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from stlab.datasets.real.download import RawFile


class Handler(BaseHTTPRequestHandler):
    """/good/NAME sends a file; /forbidden/, /wrong/ and /cut/ fail in their ways."""

    def do_GET(self):
        _, mode, name = self.path.split("/", 2)
        self.server.requests.append(mode)
        content = b"<html>Please sign in</html>" if mode == "wrong" else self.server.files[name]
        self.send_response(403 if mode == "forbidden" else 200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if mode == "cut" else content)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    def offer(self, path, content, modes=("good",)):
        self.files[path] = content
        urls = tuple(f"http://127.0.0.1:{self.server_port}/{mode}/{path}" for mode in modes)
        return RawFile(path, len(content), hashlib.sha256(content).hexdigest(), urls)


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("STLAB_OFFLINE", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Server(("127.0.0.1", 0), Handler) as server:
        server.files, server.requests = {}, []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
