"""The CPU time of a run's tasks against its estimate. Presets run with few replicates.

Usage: python benchmarks/estimates.py [STUDY ..]
"""

import sys
import tempfile
import time
import warnings
from collections import Counter

from portcal.storage.manifests import claim_revision
from portcal.storage.objects import open_objects
from portcal.storage.runs import write_run
from portcal.study.files import load_study, preset_names
from portcal.tasks.graph import publish_node, unit_nodes
from portcal.tasks.plan import make_plan
from portcal.tasks.proposal import propose
from portcal.tasks.worker import Run

SECONDS = 0.5  # of simulation for each study
UNITS = 4


def measure(study):
    """Estimated and measured seconds, by kind of task."""
    estimated, measured = Counter(), Counter()
    with tempfile.TemporaryDirectory() as folder:
        run = Run(open_objects(folder), "benchmark")
        manifest, _ = propose(run.objects, study, may_lower=True)
        claim_revision(run.objects, manifest)
        write_run(run.objects, run.id, {})
        plan = make_plan(run.objects, manifest)
        for node in [*unit_nodes(run, plan, lambda: 1), publish_node(run, plan)]:
            started = time.process_time()
            node.call()
            measured[node.kind] += time.process_time() - started
            estimated[node.kind] += node.seconds
    return estimated, measured


def sample_of(study):
    """A few of its scenarios and lengths, with the replicates that take about `SECONDS`."""
    scenarios = study.scenario[:: -(-len(study.scenario) // UNITS)]
    lengths = study.n[::-1][:: -(-len(study.n) * len(scenarios) // (2 * UNITS))]
    study = study.replace(scenario=scenarios, n=lengths, boost_below=None, precision=None)
    with tempfile.TemporaryDirectory() as folder:
        objects = open_objects(folder)
        plan = make_plan(objects, propose(objects, study.replace(replicates=1), may_lower=True)[0])
    each = sum(p.cost.replicate + p.cost.block / p.unit.block_size for p in plan.units)
    return study.replace(replicates=min(study.replicates, max(20, round(SECONDS / each))))


def main():
    warnings.simplefilter("ignore")
    for source in sys.argv[1:] or preset_names():
        study = sample_of(load_study(source))
        plain = {"tails": False, "size_adjusted": False, "calibrate": False}
        measure(study.replace(replicates=2, n=study.n[-1], **plain))  # loads the kernels
        estimated, measured = measure(study)
        ratio = sum(measured.values()) / sum(estimated.values())
        kinds = "  ".join(f"{k} {measured[k]:.3f}/{estimated[k]:.3f} s" for k in estimated)
        print(f"{source[-28:]:28} measured/estimated {ratio:5.2f}   {kinds}", flush=True)


if __name__ == "__main__":
    main()
