"""The JSON keys of each verb's answer, which the commands print and batches store."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, is_dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from arcsieve.bridge.evidence.report import Report
    from arcsieve.bridge.verbs.explain.explanation import Explanation
    from arcsieve.bridge.verbs.reduce import Reduction
    from arcsieve.bridge.verbs.repair.remedy import Repair
    from arcsieve.bridge.verbs.review.findings import Review
    from arcsieve.models.result import Result

SCHEMA = 1


def _common(answer: Any, *names: str) -> dict[str, Any]:
    solution = None if answer.solution is None else dict(answer.solution)
    content = {name: getattr(answer, name) for name in names}
    return {**content, "findings": list(answer.findings), "steps": _steps(answer.steps), "solution": solution}


def _steps(steps: Iterable[Any]) -> list[dict[str, Any]]:
    return [{name: value for name, value in asdict(step).items() if value is not None} for step in steps]


def of_reduction(reduction: "Reduction", with_domains: bool = False) -> dict[str, Any]:
    content = _common(reduction, "status", "complete")
    content |= {"before": reduction.before._asdict(), "after": reduction.after._asdict()}
    if with_domains:
        content["domains"] = {name: domain.intervals for name, domain in reduction.domains.items()}
    return content


def of_result(result: "Result") -> dict[str, Any]:
    return _common(result, "status", "objective", "bound", "backend", "reason")


def of_report(report: "Report") -> dict[str, Any]:
    content = _common(report, "verdict", "status", "objective", "wrong", "reason", "bound")
    return content | {"certified": report.certificate is not None, "runs": list(map(asdict, report.runs))}


def of_explanation(explanation: "Explanation") -> dict[str, Any]:
    plain = ("status", "minimal", "confirmed", "needed", "available", "steps", "complete")
    content = {name: getattr(explanation, name) for name in plain}
    content |= {name: list(map(asdict, getattr(explanation, name))) for name in ("constraints", "bounds", "groups")}
    content["others"] = [of_explanation(other) for other in explanation.others]
    content["price"] = explanation.price and asdict(explanation.price)
    return content | {"solution": None if explanation.solution is None else dict(explanation.solution)}


def of_repair(repair: "Repair") -> dict[str, Any]:
    return {
        "status": repair.status,
        "least": repair.least,
        "changes": list(map(asdict, repair.changes)),
        "solution": None if repair.solution is None else dict(repair.solution),
        "alternatives": [of_repair(alternative) for alternative in repair.alternatives],
    }


def of_review(review: "Review") -> dict[str, Any]:
    return {name: _plain(value) for name, value in vars(review).items() if name != "seconds"}


def _plain(value: Any) -> Any:
    """Each record becomes an object with its fields' names. Unlike `asdict`, this copies no solution's network."""
    if isinstance(value, list):
        return list(map(_plain, value))
    if is_dataclass(value):
        return {name: _plain(field) for name, field in vars(value).items()}
    return value._asdict() if hasattr(value, "_asdict") else dict(value) if isinstance(value, Mapping) else value


def rounded(seconds: dict[str, float]) -> dict[str, float]:
    return {name: round(value, 6) for name, value in seconds.items()}
