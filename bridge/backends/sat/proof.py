"""Refutes the SAT encoding with a DRAT proof, and has `dratify`, which shares nothing with the solver, check it.

Given an incumbent, what is refuted is that some solution costs less. The proof is about the clauses: it takes the
encoding on trust, and with it the narrowing of the domains by the incumbent's cost.
"""

import contextlib
from collections.abc import Iterator

import dratify
from pysat.solvers import Solver

from arcsieve.bridge.backends.aiming.aim import Aim, aim_at, rejection
from arcsieve.bridge.backends.protocol import Certificate, Event, Failed, Found, Task
from arcsieve.bridge.backends.sat.encoding import Encoding, decode

with contextlib.suppress(ImportError):
    import cdclkit  # noqa: F401  (importing it gives dratify its native checker, which is ten times faster)


def run(task: Task) -> Iterator[Event]:
    """Ends after one `Found` if there is a solution, or a better one."""
    aim = Aim(task.network) if task.incumbent is None else aim_at(task, with_implied_rows=False)
    encoding = Encoding(aim.network.without_objective()) if aim.cost is None else _better_than(aim, aim.cost)
    with Solver(name="cadical195", bootstrap_with=encoding.formula.clauses, with_proof=True) as solver:
        if solver.solve():
            yield Found(decode(encoding.reading, set(solver.get_model())))
            return
        steps = solver.get_proof()
    # A solver that meets the contradiction while it reads the clauses does not log the empty one.
    certificate = Certificate(encoding.formula.dimacs(), "\n".join([*steps, "0", ""]))
    yield from judged(certificate, aim.conclusion(has_found=False))


def _better_than(aim: Aim, cost: int) -> Encoding:
    """Clauses that have a model for the incumbent, and one more that asks for less than its cost."""
    encoding = Encoding(aim.network)
    is_better = encoding.cost().at_most(cost - 1 - encoding.flat.cost_offset)
    with Solver(name="cadical195", bootstrap_with=encoding.formula.clauses) as solver:
        if not solver.solve([*encoding.spelling(aim.known_solution or ()), -is_better]):
            raise rejection("the encoding")
    encoding.formula.add(is_better)
    return encoding


def judged(certificate: Certificate, conclusion: Event) -> Iterator[Event]:
    checked = dratify.check_proof(dratify.parse_dimacs(certificate.cnf), certificate.proof)
    if checked.ok:
        yield certificate
        yield conclusion
    else:
        yield Failed("ERROR", f"the checker rejects its proof: {checked.reason}")
