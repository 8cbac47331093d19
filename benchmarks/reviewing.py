"""Whether `review` keeps its limit, adds its costs up, and finds planted mistakes; and every remark that it makes.

python -m benchmarks.reviewing models [--time-limit SECONDS] [--show] [NAME ...]
python -m benchmarks.reviewing planted [--count N] [--show]
"""

import argparse
import math
import time
from collections import Counter

import arcsieve
from benchmarks import planting
from benchmarks.common import INSTANCES, markdown, print_header, print_row

TOLERANCE = 1.1


def on_models(names: list[str], time_limit: float, show: bool) -> None:
    """The everyday and the hard ones. The time includes reading the file."""
    paths = [path for folder in ("everyday", "hard") for path in sorted((INSTANCES / folder).glob("*.pb*"))]
    paths = [path for path in paths if any(name in str(path.relative_to(INSTANCES)) for name in names or [""])]
    if not paths:
        raise SystemExit(f"no such model is in {INSTANCES}")
    tally, rules, remarks = Counter[str](), Counter[str](), []
    print_header("model", "status", "seconds", "costs add up", "prices", "proved", "no time", "remarks")
    for path in paths:
        name, start = path.name.partition(".")[0], time.perf_counter()
        try:
            review = arcsieve.review(path, time_limit=time_limit)
        except Exception as error:
            tally["failed"] += 1
            print_row([name, f"failed: {error!r}"])
            continue
        seconds = time.perf_counter() - start
        adds_up = math.isclose(sum(cost.cost for cost in review.costs), review.objective or 0, rel_tol=1e-12)
        proved = sum(price.proved for price in review.prices)
        counts = len(review.prices), proved, review.unfinished, len(review.remarks)
        print_row([name, review.status, seconds, "yes" if adds_up else "NO", *counts])
        tally.update(
            late=int(seconds > TOLERANCE * time_limit), wrong=int(not adds_up), unsolved=int(not review.solution)
        )
        rules.update(remark.rule for remark in review.remarks)
        remarks += [f"- {name}, {remark.rule}: {remark.message}" for remark in review.remarks]
        if show:
            print(f"\n{review}\n")
    headers = ["models", "failed", "over the limit by 10%", "costs that do not add up", "no solution"]
    totals = [len(paths), *(tally[key] for key in ("failed", "late", "wrong", "unsolved"))]
    print(
        "", markdown(headers, [totals]), "", markdown(["rule", "remarks"], rules.most_common()), "", *remarks, sep="\n"
    )


def on_planted(count: int, show: bool) -> None:
    changed, found, false_alarms = Counter[str](), Counter[str](), 0
    for seed in range(count):
        mistake = planting.planted(seed)
        right, wrong = planting.built(mistake.right), planting.built(mistake.wrong)
        for remark in arcsieve.review(right).remarks:
            false_alarms += 1
            print(f"seed {seed}, a false alarm at {remark.source}: {remark.message}")
        if planting.optimum(right) != planting.optimum(wrong):
            is_found = planting.is_found(mistake, review := arcsieve.review(wrong))
            changed[mistake.rule] += 1
            found[mistake.rule] += is_found
            if show and not is_found:
                print(f"\nseed {seed}, missed at line {mistake.line}:\n{mistake.wrong}\n{review}")
    rows = [[rule, changed[rule], found[rule]] for rule in sorted(changed)] + [["all", changed.total(), found.total()]]
    print("", markdown(["mistake", "changes the optimum", "found at its line"], rows), sep="\n")
    print(f"\nRemarks on the {count} models without a mistake: {false_alarms}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["models", "planted"])
    parser.add_argument("names", nargs="*", help="only the models whose path has one of these")
    parser.add_argument("--time-limit", type=float, default=10.0)
    parser.add_argument("--count", type=int, default=300, help="of the generated models")
    parser.add_argument("--show", action="store_true", help="print each review, or each that misses a mistake")
    options = parser.parse_intermixed_args()
    if options.part == "models":
        on_models(options.names, options.time_limit, options.show)
    else:
        on_planted(options.count, options.show)


if __name__ == "__main__":
    main()
