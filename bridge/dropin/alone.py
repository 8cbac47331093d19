"""CP-SAT by itself on the calling thread, with our precautions and our verification.

That is for a call whose answer only CP-SAT can give, or which must go the same way each time.
"""

from arcsieve.bridge.backends.cpsat.preparing import with_users_variables
from arcsieve.bridge.backends.cpsat.solver import Attempt
from arcsieve.bridge.dropin.call import Call, Reply
from arcsieve.bridge.dropin.replay import answer_with, shown_bound
from arcsieve.models.evaluator import violations
from arcsieve.models.formats.cpsat.internals import Answer, Listener

FINEST_SCALE = 1e-6
"""CP-SAT rounds a floating-point objective to this precision. Where ours is finer, its own integers are easier."""
_OWN_OUTPUT = (
    "enumerate_all_solutions",
    "fill_additional_solutions_in_response",
    "fill_tightened_domains_in_response",
    "fix_variables_to_their_hinted_value",
    "interleave_search",
    "keep_all_feasible_solutions_in_presolve",
    "check_drat_proof",
    "check_lrat_proof",
    "check_merged_lrat_proof",
    "output_drat_proof",
    "output_lrat_proof",
)


def needs_cpsat_alone(call: Call) -> bool:
    network = call.request.original
    if network.assumptions:  # for its cores
        return True
    if call.request.cores == 1 or call.request.stopping.with_cpsat:
        return True
    objective = network.objective
    if objective is not None and (objective.unrounded is not None or abs(objective.scale) < FINEST_SCALE):
        return True
    return any(call.parameters.get(name) for name in _OWN_OUTPUT)


def solve_alone(call: Call) -> Reply | None:
    """None if CP-SAT ends with a solution that the evaluator rejects."""
    network = call.request.original
    prepared = with_users_variables(network, call.model, call.parameters)
    parameters = prepared.parameters | call.request.task.options["params"] | call.logged_limit
    if call.parameters.get("fix_variables_to_their_hinted_value"):  # the user's own object is not fixed
        parameters["fix_variables_to_their_hinted_value"] = True
    has_auxiliaries = prepared.model is not call.model
    seen: set[tuple[int, ...]] = set()

    def on_solution(listener: Listener) -> None:
        values = prepared.decode(listener.solution)
        if has_auxiliaries:  # they can make one solution come several times
            if tuple(values) in seen:
                return
            seen.add(tuple(values))
        call.relay.show(values, listener, attempt.stop)

    listens = on_solution if call.relay.has_callback else None
    attempt = Attempt(
        prepared._replace(parameters=parameters), call.request.deadline, listens, call.on_bound, call.on_log
    )
    answer = attempt.solve()
    values = None
    if answer.status in ("OPTIMAL", "FEASIBLE") and len(answer.response.solution) >= len(network.domains):
        values = prepared.decode(list(answer.response.solution))
        if any(violations(network, values)):
            return None
    if not attempt.is_trusted(answer) and not call.relay.is_stopped:
        _withdraw_proof(call, answer)
    if has_auxiliaries and values is not None and not call.parameters.get("fill_additional_solutions_in_response"):
        answer = _without_auxiliaries(call, answer, values)
    return Reply(answer)


def _withdraw_proof(call: Call, answer: Answer) -> None:
    """It came as the search was being stopped."""
    network = call.request.original
    is_proof = network.objective is not None or call.parameters.get("enumerate_all_solutions")
    if answer.status == "INFEASIBLE":
        answer.set_status("UNKNOWN")
    elif answer.status == "OPTIMAL" and is_proof:
        answer.set_status("FEASIBLE")
        answer.response.best_objective_bound = shown_bound(network, None)


def _without_auxiliaries(call: Call, searched: Answer, values: list[int]) -> Answer:
    answer = answer_with(call.request.original, values, searched.response.solution_info, searched)
    answer.set_status(searched.status)
    answer.response.best_objective_bound = searched.response.best_objective_bound
    return answer
