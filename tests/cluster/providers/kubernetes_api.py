"""A stand-in for Kubernetes' API and the Dask operator. A pod is its container's command, run here.

It holds one DaskCluster, since pods share this namespace's ports.
"""

import asyncio
import contextlib
import shlex

from aiohttp import web
from cluster.providers.server import Provider, is_listening

CORE, DASK = "/api/v1/namespaces/default", "/apis/kubernetes.dask.org/v1/namespaces/default"
READY = [{"type": kind, "status": "True"} for kind in ("Ready", "ContainersReady")]
PODS = {"name": "pods", "singularName": "pod", "kind": "Pod", "namespaced": True}
DISCOVERY = {
    "/version": {"gitVersion": "v1.33.0"},
    "/api": {"versions": ["v1"]},
    "/api/v1": {"resources": [PODS]},
    "/apis": {"groups": []},
}


def refusal(status, message="Scripted refusal"):
    return web.json_response({"kind": "Status", "message": message}, status=status)


def matches(thing, query):
    terms = f"{query.get('labelSelector', '')},{query.get('fieldSelector', '')}".split(",")
    known = thing["metadata"].get("labels", {}) | {"metadata.name": thing["metadata"]["name"]}
    known["status.phase"] = thing.get("status", {}).get("phase")
    return all(known.get(key) == value for key, value in (t.split("=") for t in terms if t))


class Kubernetes(Provider):
    def __init__(self):
        super().__init__()
        self.lives = []

    async def handle(self, request):
        kind, name = request.match_info["kind"], request.match_info.get("name")
        body = await request.json() if request.can_read_body else None
        key = f"{kind}/{name or (body and body['metadata']['name'])}"
        if status := await self.stage(f"{request.method} {kind}"):
            return refusal(status)
        if request.method == "POST":
            return await self.create(key, body)
        if name is None:
            found = [v for k, v in self.things.items() if k.startswith(f"{kind}/")]
            items = [each for each in found if matches(each, request.query)]
            return web.json_response({"kind": "List", "metadata": {}, "items": items})
        if (thing := self.things.get(key)) is None:
            return refusal(404, f"{key} not found")
        if request.method == "PATCH":
            thing["spec"] |= body["spec"]
        elif request.method == "DELETE" and kind == "daskclusters":
            self.later(self.remove())
        elif request.method == "DELETE":
            del self.things[key]
        self.publish()
        return web.json_response(thing)

    async def create(self, key, body):
        if key in self.things:
            return refusal(409, f"{key} already exists")
        self.things[key] = body
        if key.startswith("daskclusters/"):
            self.lives.append(self.later(self.operate(body)))
        if status := await self.stage(f"confirm {key.partition('/')[0]}"):
            return refusal(status)  # made, but the answer is lost
        return web.json_response(body, status=201)

    async def operate(self, cluster):
        name, spec = cluster["metadata"]["name"], cluster["spec"]
        await self.stage("operator")
        labels = {"dask.org/cluster-name": name, "dask.org/component": "scheduler"}
        metadata = {"name": f"{name}-scheduler", "namespace": "default", "labels": labels}
        pod = {"metadata": metadata, "status": {"phase": "Running", "conditions": []}}
        service = {"metadata": metadata, "spec": spec["scheduler"]["service"]}
        group = {"metadata": {"name": f"{name}-default"}, "spec": {"worker": spec["worker"]}}
        self.things |= {f"pods/{name}-scheduler": pod, f"services/{name}-scheduler": service}
        self.things[f"daskworkergroups/{name}-default"] = group
        cluster["status"] = {"phase": "Running"}
        await self.stage("start scheduler")
        self.start_pod("scheduler", spec["scheduler"])
        while not await is_listening(8786):
            await asyncio.sleep(0.05)
        pod["status"]["conditions"] = READY
        await self.stage("start workers")
        for number in range(spec["worker"]["replicas"]):
            self.start_pod(f"worker-{number}", spec["worker"])

    def start_pod(self, name, template):
        (container,) = template["spec"]["containers"]
        line = shlex.join(container["args"]).replace("$(DASK_WORKER_NAME)", name)
        life = self.run(name, line, DASK_SCHEDULER_ADDRESS="tcp://127.0.0.1:8786")
        self.lives.append(self.later(life))

    async def remove(self):
        await self.stage("remove")
        for life in self.lives:
            life.cancel()
        # The worst case: the operator had not yet made the cluster the autoscaler's owner.
        self.things = {k: v for k, v in self.things.items() if k.startswith("daskautoscalers/")}
        self.publish()

    async def forward(self, request):
        """Each message starts with its channel, and each channel with the port's number."""
        port, socket = int(request.query["ports"]), web.WebSocketResponse()
        await socket.prepare(request)
        await self.stage("forward")
        reader, writer = await asyncio.open_connection("127.0.0.1", port)

        async def pass_back():
            with contextlib.suppress(OSError):
                for channel in b"\x00", b"\x01":
                    await socket.send_bytes(channel + port.to_bytes(2, "little"))
                while data := await reader.read(2**16):
                    await socket.send_bytes(b"\x00" + data)
            await socket.close()

        self.later(pass_back())
        async for message in socket:
            writer.write(message.data[1:])
        writer.close()
        return socket


async def discover(request):
    return web.json_response(DISCOVERY[request.path.rstrip("/")])


if __name__ == "__main__":
    api = Kubernetes()
    routes = [web.get(path + end, discover) for path in DISCOVERY for end in ("", "/")]
    routes.append(web.get(CORE + "/pods/{name}/portforward", api.forward))
    paths = [base + end for base in (CORE, DASK) for end in ("/{kind}", "/{kind}/{name}")]
    api.serve(routes + [web.route("*", path, api.handle) for path in paths])
