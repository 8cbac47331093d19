"""The searches with which CP-SAT proves a small model soonest, when it has too few workers for all of them.

Below six it leaves out the one with the full linear relaxation. Without that it cannot bound a sum of priced choices,
or see that 28 shifts are needed and 27 on offer. On a hard model these find worse solutions than its defaults do.
"""

from collections.abc import Mapping
from typing import Any

from arcsieve.bridge.backends.protocol import Task
from arcsieve.models.profile import Profile, profile_of

WHOLE_PORTFOLIO = 6
MANY_CHOICES = 10
LIGHT_PRESOLVE = {"max_presolve_iterations": 1, "cp_model_probing_level": 0}
"""On a small model, probing and further rounds take longer than the search that they save, and leave a core idle."""
SMALL_MODEL = 20_000
"""Constraints. On a larger model, one step of presolve can take seconds."""
ENERGY_REASONING = (
    "use_overload_checker_in_cumulative",
    "use_timetable_edge_finding_in_cumulative",
    "use_timetabling_in_no_overlap_2d",
    "use_energetic_reasoning_in_no_overlap_2d",
    "use_area_energetic_reasoning_in_no_overlap_2d",
)
_OWN_CHOICE = {
    "interleave_search",
    "linearization_level",
    "optimize_with_core",
    "search_branching",
    "use_lns_only",
    "use_ls_only",
}


def are_searches_chosen(params: Mapping[str, Any], workers: int) -> bool:
    """By the user's parameters, or by there being workers for all of them."""
    workers = params.get("num_workers") or params.get("num_search_workers") or workers
    return workers >= WHOLE_PORTFOLIO or any(name in _OWN_CHOICE or "subsolver" in name for name in params)


def searches_for_proof(task: Task) -> dict[str, Any]:
    params, profile = task.options.get("params", {}), profile_of(task.network)
    asked = params.get("num_workers") or params.get("num_search_workers")
    workers = asked or task.workers
    if are_searches_chosen(params, workers) or task.goal != "solve":
        return {}
    if workers == 1:
        return {"linearization_level": 2} if _prices_choices(profile) else {}
    if workers > 2:
        usual = "fixed" if profile.has_search_strategy else "default_lp"
        return {"subsolvers": [usual, "max_lp", "core", "quick_restart"]}
    if not asked:
        return _on_two_cores(profile, params)
    if not profile.has_objective:
        return {"num_full_subsolvers": 2, "subsolvers": ["default_lp", "max_lp"]}
    return {"subsolvers": ["max_lp"]} if _prices_choices(profile) else {}


def _on_two_cores(profile: Profile, params: Mapping[str, Any]) -> dict[str, Any]:
    """The two extremes, of which one suits most models. One more thread, for local search, takes no more cores."""
    searches = ["no_lp", "max_lp"]
    if not profile.has_objective:  # where any solution will do, restarts that vary the search often find one first
        searches.append("quick_restart_no_lp")
    ours: dict[str, Any] = {
        "num_workers": len(searches) + 1,
        "num_full_subsolvers": len(searches),
        "subsolvers": searches,
    }
    if profile.resources:
        # That pays on tight packings and costs on loose ones, so only one search has it.
        ours["subsolver_params"] = ['name: "no_lp" ' + " ".join(f"{name}: true" for name in ENERGY_REASONING)]
    if profile.parts <= SMALL_MODEL and not any("presolve" in name or "probing" in name for name in params):
        ours |= LIGHT_PRESOLVE
    return ours


def _prices_choices(profile: Profile) -> bool:
    """Whether the objective is made of cost tables, or mostly of 0/1 terms that price much of the model.

    One that only counts the bins or colours in use has a weak relaxation, and was up to 30x slower with it.
    """
    enough = max(MANY_CHOICES, 0.75 * profile.objective_terms, 0.25 * profile.variables)
    return profile.is_weighted or profile.objective_choices >= enough
