"""What failed values save: singleton checks in SAC, and nodes in MAC."""

import arcsieve
from arcsieve.models.runtime.timing import Deadline, now
from arcsieve.native.engine.failed_values import STRENGTHS
from arcsieve.native.engine.store import Store
from arcsieve.native.search.driver import Mac
from benchmarks.common import instances, print_header, print_row

FOR_SAC = ["scen05", "graph03", "graph10", "qa-6", "Sadeh-e0ddr1-10-by-5-8", "SuperTaillard-os-04-16", "driverlogw-09"]
FOR_MAC = [
    "scen11-f8",
    "scen11-f6",
    "qa-6",
    "frb-30-15-1_c18",
    "driverlogw-09",
    "Blackhole-4-04-0_X2",
    "Haystacks-05",
    "SuperTaillard-os-04-16",
]
LIMIT = 20


def search(network: arcsieve.Network, strength: int) -> str:
    store = Store(network, Deadline())
    store.propagate()
    mac, start = Mac(store, failed_values=strength), now()
    has_ended = next(mac.solutions(Deadline(LIMIT)), None) is not None or mac.exhausted
    return f"{'' if has_ended else 'over '}{mac.search.nodes} ({now() - start:.3f} s)"


def main() -> None:
    paths = {instance.name: instance.path for instance in instances("")}
    print_header("checks", "`sac`", "`sac-afvc`")
    for name in FOR_SAC:
        network = arcsieve.load(paths[name])
        plain, helped = (arcsieve.reduce(network, steps=[step], workers=1).steps[0] for step in ("sac", "sac-afvc"))
        assert plain.removed == helped.removed
        print_row([name, *(f"{step.checks} ({step.seconds:.3f} s)" for step in (plain, helped))])
    print_header("nodes", "MAC", "with FVC", "with AFVC")
    for name in FOR_MAC:
        network = arcsieve.load(paths[name])
        print_row([name, *(search(network, strength) for strength in STRENGTHS.values())])


if __name__ == "__main__":
    main()
