"""moto's S3 server on loopback, with a log of requests and ways to make it fail."""

import logging
import threading
from collections import deque

from cluster.services import fetch
from moto.server import create_backend_app
from werkzeug.serving import make_server

KEY, SECRET, TOKEN = "DUMMYKEY1234", "dummy-secret-5678", "dummy-token-9012"


class S3:
    def __init__(self):
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self.requests = []  # (method, path, query)
        self.signatures = set()
        self.failures = deque()  # for each coming request: a status, (status, code) or None
        self.port = 0
        self._app, self._lock = create_backend_app("s3"), threading.Lock()
        self.start()

    @property
    def endpoint(self):
        return f"http://127.0.0.1:{self.port}"

    def start(self):
        self._server = make_server("127.0.0.1", self.port, self._serve, threaded=True)
        self.port = self._server.port
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def stop(self):
        """Close the port. The objects stay, as on a server that restarts."""
        self._server.shutdown()
        self._server.server_close()

    def create(self, bucket):
        fetch(f"{self.endpoint}/{bucket}", method="PUT")

    def _serve(self, request, respond):
        with self._lock:  # S3's conditional writes are atomic, and moto's only one at a time
            self.requests.append(
                (request["REQUEST_METHOD"], request["PATH_INFO"], request["QUERY_STRING"])
            )
            signature = request.setdefault("HTTP_AUTHORIZATION", "none")
            self.signatures.add(signature)
            if self.failures and (failure := self.failures.popleft()):
                status, code = failure if isinstance(failure, tuple) else (failure, "Scripted")
                request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
                respond(f"{status} Failed", [])
                # Like S3, it quotes the request's credentials.
                quoted = f"{signature} {request.get('HTTP_X_AMZ_SECURITY_TOKEN')}"
                return [f"<Error><Code>{code}</Code><Request>{quoted}</Request></Error>".encode()]
            # Google's XML interface is S3's, but for this header.
            if request.get("HTTP_X_GOOG_IF_GENERATION_MATCH") == "0":
                request["HTTP_IF_NONE_MATCH"] = "*"
            return list(self._app(request, respond))
