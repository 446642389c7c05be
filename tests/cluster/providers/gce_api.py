"""A stand-in for Compute Engine's API. A machine is the command in its cloud-init, run here."""

import re

import yaml
from aiohttp import web
from cluster.providers.server import Provider

ZONE = "/compute/v1/projects/my-project/zones/europe-west1-b"
REASONS = {400: "resourceNotReady", 403: "forbidden", 404: "notFound", 503: "backendError"}
ADDRESSES = [{"networkIP": "127.0.0.1", "accessConfigs": [{"natIP": "127.0.0.1"}]}]


def refusal(status):
    details = {"message": f"Scripted {REASONS[status]}", "reason": REASONS[status]}
    error = {"code": status, "message": details["message"], "errors": [details]}
    return web.json_response({"error": error}, status=status)


def role(name):
    return name.split("-")[2]


class ComputeEngine(Provider):
    def __init__(self):
        super().__init__()
        self.lives, self.operations = {}, []

    async def insert(self, request):
        body = await request.json()
        name, operation = body["name"], {"status": "DONE"}
        if status := await self.stage(f"insert {role(name)}"):
            return refusal(status)
        if await self.stage(f"place {role(name)}"):  # accepted, and then never made
            operation["error"] = {"errors": [{"message": "Quota 'CPUS' exceeded."}]}
        else:
            self.things[name] = {"status": "PROVISIONING", "networkInterfaces": ADDRESSES}
            self.lives[name] = self.later(self.live(name, body))
        if status := await self.stage(f"confirm {role(name)}"):  # made, but the answer is lost
            return refusal(status)
        self.operations.append(operation)
        return web.json_response({"id": str(len(self.operations) - 1)})

    async def live(self, name, body):
        (script,) = [each for each in body["metadata"]["items"] if each["key"] == "user-data"]
        steps = yaml.safe_load(script["value"])["runcmd"]
        (container,) = [step for step in steps if step.startswith("docker run")]
        await self.stage(f"boot {role(name)}")
        self.things[name]["status"] = "RUNNING"
        await self.stage(f"start {role(name)}")
        await self.run(name, re.fullmatch(r"docker run --net=host +\S+ (.*)", container)[1])
        if steps[-1] == "shutdown -h now":
            self.things[name]["status"] = "TERMINATED"
            self.publish()

    async def list(self, request):
        found = self.things.get(request.query["filter"].removeprefix("name="))
        return web.json_response({"items": [found]} if found else {})

    async def delete(self, request):
        name = request.match_info["name"]
        status = await self.stage(f"delete {role(name)}")
        if status or name not in self.things:
            return refusal(status or 404)
        if self.things[name]["status"] == "PROVISIONING":
            return refusal(400)
        self.things[name]["status"] = "STOPPING"
        self.lives[name].cancel()
        self.later(self.remove(name))
        return web.json_response({"id": "deletion"})

    async def remove(self, name):
        await self.stage(f"remove {role(name)}")
        self.things.pop(name, None)
        self.publish()

    async def operation(self, request):
        return web.json_response(self.operations[int(request.match_info["id"])])


if __name__ == "__main__":
    api = ComputeEngine()
    api.serve(
        [
            web.post(f"{ZONE}/instances", api.insert),
            web.get(f"{ZONE}/instances", api.list),
            web.delete(f"{ZONE}/instances/{{name}}", api.delete),
            web.get(f"{ZONE}/operations/{{id}}", api.operation),
        ]
    )
