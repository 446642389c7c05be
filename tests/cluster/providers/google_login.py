"""Open a gs:// store with each kind of credentials, against a stand-in for Google's services.

It runs in a network namespace of its own, and prints what became of each kind, as JSON.
"""

import json
import os
import re
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from cluster.providers.isolation import require_loopback_alone

HERE = "http://127.0.0.1:8080"
ACCOUNT = (
    "https://iamcredentials.googleapis.com/v1/projects/-/serviceAccounts/"
    "lab@example.org:generateAccessToken"
)
FEDERATED = {
    "type": "external_account",
    "audience": "//iam.googleapis.com/projects/1/locations/global/workloadIdentityPools/p",
    "subject_token_type": "urn:ietf:params:oauth:token-type:jwt",
    "token_url": f"{HERE}/exchange",
    "credential_source": {"file": "subject"},
}
USER = {"type": "authorized_user", "client_id": "a", "client_secret": "b", "refresh_token": "c"}
IMPERSONATED = {
    "type": "impersonated_service_account",
    "service_account_impersonation_url": ACCOUNT,
    "source_credentials": USER,
}
WORKFORCE = USER | {"type": "external_account_authorized_user", "token_url": f"{HERE}/exchange"}
CASES = {
    "federated": FEDERATED,
    "federated, as an account": FEDERATED | {"service_account_impersonation_url": ACCOUNT},
    "workforce": WORKFORCE,
    "impersonated": IMPERSONATED,
    "outage": FEDERATED | {"token_url": f"{HERE}/overloaded"},
    "refused": FEDERATED | {"token_url": f"{HERE}/refusing"},
    "no subject": FEDERATED | {"credential_source": {"file": "absent"}},
    "not credentials": [],
}


class Google(BaseHTTPRequestHandler):
    bearer, outages = None, 2

    def do_GET(self):
        Google.bearer = self.headers["Authorization"]
        self.answer(200, "<ListBucketResult></ListBucketResult>")

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        status, body = 200, {"access_token": "exchanged", "expires_in": 3600}
        if self.path == "/refusing":
            status, body = 400, {"error": "invalid_grant", "error_description": "Wrong audience."}
        elif self.path == "/overloaded" and Google.outages:
            status, body, Google.outages = 503, {}, Google.outages - 1
        elif self.path.endswith("generateAccessToken"):
            body = {"accessToken": "impersonated", "expireTime": "2099-01-01T00:00:00Z"}
        self.answer(status, json.dumps(body))

    def answer(self, status, text):
        self.send_response(status)
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


def outcome(file, description):
    import portcal
    from portcal.storage.objects import open_objects

    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(json.dumps(description))
    Google.bearer = None
    try:
        open_objects("gs://bucket/study.zarr")
    except portcal.PortcalError as error:
        return str(error)
    return Google.bearer


if __name__ == "__main__":
    require_loopback_alone()
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    os.environ |= {"GOOGLE_BASE_URL": HERE, "GCE_METADATA_HOST": "127.0.0.1:8080"}
    os.environ["GCE_METADATA_IP"] = os.environ["GCE_METADATA_HOST"]
    import requests

    send = requests.Session.request  # google-auth insists on Google's own hosts
    requests.Session.request = lambda session, method, url, **options: send(
        session, method, re.sub(r"^https://[^/]*", HERE, url), **options
    )
    server = ThreadingHTTPServer(("127.0.0.1", 8080), Google)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    Path("subject").write_text("dummy")
    default = Path.home() / ".config/gcloud/application_default_credentials.json"
    outcomes = {"gcloud's default": outcome(default, IMPERSONATED)}
    for name, description in CASES.items():
        os.environ["GOOGLE_APPLICATION_CREDENTIALS"] = name
        outcomes[name] = outcome(Path(name), description)
    print(json.dumps(outcomes))
