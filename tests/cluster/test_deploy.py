"""The files in deploy/, against their schemas. Each cluster file is run by a test of its own."""

import copy
import shlex
from importlib.resources import files
from pathlib import Path

import pytest
import typer
import yaml

from portcal.cli.app import app

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
NEEDS = "needs the `dev-deploy` extra"


def load(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def closed(schema):
    """The schema with unknown keys forbidden, so that it catches a misspelt one."""
    if not isinstance(schema, dict):
        return schema
    strict = {key: closed(value) for key, value in schema.items()}
    if schema.get("type") == "object" and "properties" in schema:
        strict.setdefault("additionalProperties", False)
    return strict


@pytest.mark.slow
def test_the_dask_cluster_fits_the_operators_schema():
    pytest.importorskip("dask_kubernetes", reason=NEEDS)
    jsonschema = pytest.importorskip("jsonschema", reason=NEEDS)
    source = next(Path(str(files("dask_kubernetes"))).rglob("crds/daskcluster.yaml"))
    definition = yaml.load(source.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))[
        "spec"
    ]
    (version,) = definition["versions"]
    schema = closed(version["schema"]["openAPIV3Schema"]["properties"]["spec"])
    validator, cluster = jsonschema.Draft4Validator(schema), load("kubernetes/daskcluster.yaml")
    assert cluster["apiVersion"] == f"{definition['group']}/{version['name']}"
    assert cluster["kind"] == definition["names"]["kind"]
    validator.validate(cluster["spec"])
    cluster["spec"]["worker"]["spec"]["containers"][0]["imgae"] = "misspelt"
    assert not validator.is_valid(cluster["spec"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["job.yaml", "network-policy.yaml"])
def test_a_manifest_fits_the_kubernetes_schema(name):
    schemas = pytest.importorskip("kubernetes_validate.utils", reason=NEEDS)
    manifest = load(f"kubernetes/{name}")
    schemas.validate(manifest, schemas.latest_version(), strict=True)
    misspelt = copy.deepcopy(manifest)
    misspelt["spec"]["misspelt"] = 1
    with pytest.raises(schemas.ValidationError):
        schemas.validate(misspelt, schemas.latest_version(), strict=True)


def test_every_containers_command_parses():
    from distributed.cli import dask_scheduler, dask_worker

    cluster, job = load("kubernetes/daskcluster.yaml"), load("kubernetes/job.yaml")
    pods = [cluster["spec"]["scheduler"], cluster["spec"]["worker"], job["spec"]["template"]]
    lines = [pod["spec"]["containers"][0]["args"] for pod in pods]
    services = load("docker/compose.yaml")["services"]
    lines += [services[name]["command"] for name in ("scheduler", "worker", "driver")]
    commands = {
        ("dask", "scheduler"): dask_scheduler.main,
        ("dask", "worker"): dask_worker.main,
        ("portcal", "run"): typer.main.get_command(app).commands["run"],
    }
    for program, name, *arguments in lines:
        assert commands[program, name].make_context(name, arguments).params


def test_one_service_builds_an_image_of_what_exists_and_compose_publishes_only_to_loopback():
    services = load("docker/compose.yaml")["services"]
    (build,) = [service["build"] for service in services.values() if "build" in service]
    context = (DEPLOY / "docker" / build["context"]).resolve()
    lines = (context / build["dockerfile"]).read_text().splitlines()
    sources = [
        name for line in lines if line.startswith("COPY") for name in shlex.split(line)[1:-1]
    ]
    assert "pyproject.toml" in sources and all((context / name).exists() for name in sources)
    ports = [port for service in services.values() for port in service.get("ports", ())]
    assert ports and all(port.startswith("127.0.0.1:") for port in ports)
