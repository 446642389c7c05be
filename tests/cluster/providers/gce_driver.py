"""Run Python code with Google's own client library pointed at the stand-in, without a login."""

import sys

from cluster.providers.isolation import require_loopback_alone


def client_for_stand_in(_):
    from dask_cloudprovider.gcp.utils import build_request
    from google.auth.credentials import AnonymousCredentials
    from googleapiclient.discovery import build

    options = {"api_endpoint": "http://127.0.0.1:8080/compute/v1/"}
    login = {"credentials": AnonymousCredentials(), "requestBuilder": build_request()}
    return build("compute", "v1", client_options=options, **login)


if __name__ == "__main__":
    require_loopback_alone()
    from dask_cloudprovider.gcp import instances

    # The two that would look for credentials, or ask a metadata address.
    instances.GCPCompute.refresh_client = client_for_stand_in
    instances.is_inside_gce = lambda: False
    exec(sys.argv.pop(1))
