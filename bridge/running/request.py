"""What the user asks of a run, checked before any work starts.

A parameter of CP-SAT's that changes the problem is applied to the model here, before any engine sees it. One that says
when to stop binds the whole run.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

from arcsieve.bridge.backends.cpsat.searches import are_searches_chosen
from arcsieve.bridge.backends.protocol import Found, Task
from arcsieve.bridge.evidence.board import Board
from arcsieve.bridge.evidence.outcome import Outcome
from arcsieve.bridge.running import tuning
from arcsieve.models.domain import Domain
from arcsieve.models.errors import ModelError
from arcsieve.models.network import Network
from arcsieve.models.runtime.threads import core_count
from arcsieve.models.runtime.timing import Deadline

Steps: TypeAlias = Sequence[str] | str | None

_OWN_LIMITS = (
    "max_deterministic_time",
    "max_num_deterministic_batches",
    "max_number_of_conflicts",
    "stop_after_presolve",
    "stop_after_root_propagation",
    "use_lns_only",
    "use_ls_only",
)
"""They end CP-SAT by a measure of its own work, which no other engine has."""
_OWN_OUTPUT = (
    "enumerate_all_solutions",
    "fill_additional_solutions_in_response",
    "fill_tightened_domains_in_response",
    "interleave_search",
    "keep_all_feasible_solutions_in_presolve",
    "check_drat_proof",
    "check_lrat_proof",
    "check_merged_lrat_proof",
    "output_drat_proof",
    "output_lrat_proof",
)
"""They ask for what only CP-SAT can put in a response."""
_APPLIED_BY_US = (
    "max_time_in_seconds",
    "fix_variables_to_their_hinted_value",
    "instantiate_all_variables",  # an assignment with a variable left open is no solution
    "repair_hint",  # CP-SAT aborts the process if it is stopped while it repairs
)


@dataclass(frozen=True)
class Stopping:
    """When the user's parameters end a run that has neither an answer nor run out of time."""

    at_first_solution: bool = False
    absolute_gap: float = 0.0
    relative_gap: float = 0.0
    with_cpsat: bool = False

    @classmethod
    def of(cls, parameters: Mapping[str, Any]) -> "Stopping":
        return cls(
            parameters.get("stop_after_first_solution", False),
            parameters.get("absolute_gap_limit", 0.0),
            parameters.get("relative_gap_limit", 0.0),
            any(name in parameters and parameters[name] is not False for name in _OWN_LIMITS),
        )

    def is_due(self, board: Board) -> bool:
        return board.best is not None and (self.at_first_solution or self.is_within_gap(board, board.bound))

    @property
    def allows_gap(self) -> bool:
        return self.absolute_gap > 0 or self.relative_gap > 0

    def is_within_gap(self, board: Board, least_cost: int | None) -> bool:
        """As CP-SAT defines its gaps, on the objective that the user sees."""
        objective = board.original.objective_value(board.cost)
        bound = board.original.objective_value(least_cost)
        if objective is None or bound is None:
            return False
        gap = abs(objective - bound)
        return (self.absolute_gap > 0 and gap <= self.absolute_gap) or gap < self.relative_gap * max(1, abs(objective))


@dataclass(frozen=True)
class Request:
    original: Network
    """The model on which every solution is verified."""
    task: Task
    """What each engine's task starts from. Its `workers` are the cores of the whole run."""
    deadline: Deadline
    reduces: bool = True
    steps: Sequence[str] | None = None
    stopping: Stopping = field(default_factory=Stopping)
    host: Any = None
    """For `CpSolver`: the `Host` in which CP-SAT runs."""
    is_cross_check: bool = False
    """Whether the engines are on trial, so that none stands in for another."""

    @classmethod
    def of(cls, task: Task, deadline: Deadline, reduces: bool = True, steps: Steps = None) -> "Request":
        parameters = _typed(task.options.get("params"))
        deadline = deadline.within(parameters.get("max_time_in_seconds", math.inf))
        original = task.network.copy()
        if parameters.get("fix_variables_to_their_hinted_value"):
            original = _with_hints_fixed(original)
        task = replace(task, options={**task.options, "params": passed_on(parameters)})
        request = cls(original, task, deadline, reduces, _checked_steps(steps, task), Stopping.of(parameters))
        return request.on(original, deadline)

    def on(self, network: Network, deadline: Deadline) -> "Request":
        """The same, of another model."""
        task = replace(self.task, network=network.with_assumptions_posted())
        return replace(self, original=network, task=task, deadline=deadline)

    @property
    def cores(self) -> int:
        return self.task.workers

    @property
    def params(self) -> dict[str, Any]:
        parameters: dict[str, Any] = self.task.options["params"]
        return parameters

    @property
    def is_repeatable(self) -> bool:
        """With one worker nothing may depend on the clock, so that a seed repeats a run."""
        return self.cores == 1

    @property
    def is_for_cpsat_alone(self) -> bool:
        """Whether only CP-SAT can give what is asked for, such as a core of assumptions, or its own search order."""
        if self.host is None:
            return self.stopping.with_cpsat or self.is_search_fixed
        is_own_output = bool(self.original.assumptions) or any(map(self.params.get, _OWN_OUTPUT))
        return self.stopping.with_cpsat or self.is_repeatable or is_own_output

    @property
    def is_search_fixed(self) -> bool:
        """On one core, FlatZinc's search annotations say which solution comes first."""
        return self.is_repeatable and bool(self.original.strategies)

    @property
    def chooses_searches(self) -> bool:
        return are_searches_chosen(self.params, self.cores)

    @cached_property
    def trial(self) -> float:
        """The seconds that a bet gets before it must have paid."""
        return min(max(tuning.TRIAL_SHARE * self.deadline.remaining, tuning.SHORTEST_TRIAL), tuning.LONGEST_TRIAL)

    @property
    def wants_log(self) -> bool:
        return bool(self.params.get("log_search_progress"))

    @property
    def prints_log(self) -> bool:
        return self.wants_log and self.params.get("log_to_stdout", True)

    def evidence_of_hint(self) -> list[Outcome]:
        """A hint that is complete and feasible is a solution at once."""
        network = self.original
        if not network.hints or len(network.hints) < len(network.domains):
            return []
        outcome = Outcome(network, "hint", is_engine=False)
        outcome.take(Found([network.hints[x] for x in range(len(network.domains))]))
        return [] if outcome.values is None else [outcome]


def passed_on(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Those that CP-SAT itself gets."""
    return {name: value for name, value in parameters.items() if name not in _APPLIED_BY_US}


def _typed(params: Mapping[str, Any] | None) -> dict[str, Any]:
    if not params:
        return {}
    from arcsieve.bridge.backends.cpsat.parameters import typed_parameters

    return typed_parameters(params)


def _checked_steps(steps: Steps, task: Task) -> Sequence[str] | None:
    if steps is None:
        return None
    from arcsieve.native.reducers.steps import checked_steps

    return checked_steps(steps, keep_all=task.goal != "solve")


def _with_hints_fixed(network: Network) -> Network:
    domains = list(network.domains)
    for x, value in network.hints.items():
        if value not in domains[x]:
            network.post(network.variables[x] == value, f"the hint on {network.variables[x]}")
            return network
        domains[x] = Domain.between(value, value)
    return network.with_domains(domains)


def worker_count(workers: int | None) -> int:
    if workers is not None and workers < 1:
        raise ModelError(f"the number of workers is {workers}; it must be at least 1")
    return workers or core_count()
