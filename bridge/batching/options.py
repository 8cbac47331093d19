"""Checks a batch's options before it starts, so that a slip is one error and not an ERROR row for each instance."""

from collections.abc import Mapping
from typing import Any

from arcsieve.bridge.backends import backend_named, checked_options
from arcsieve.bridge.running.request import worker_count
from arcsieve.bridge.verbs.check.checking import backends_named
from arcsieve.models.errors import ModelError
from arcsieve.models.formats.table import check_format
from arcsieve.models.runtime.limits import checked_limits

_COMMON: dict[str, Any] = {
    "format": None,
    "colors": None,
    "limits": {},
    "ignore_counts": False,
    "steps": None,
    "workers": None,
    "seed": 0,
}
_DEFAULTS = {
    "reduce": _COMMON | {"keep": "all"},
    "solve": _COMMON | {"backend": "auto", "reduce": True, "params": {}, "btd": {}, "failed_values": "off"},
    "check": _COMMON | {"backends": None, "reduce": True, "params": {}, "wait": False, "certify": False},
}


def checked_batch_options(verb: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that differ from their defaults, in one form, so that equal runs have equal options."""
    if verb not in _DEFAULTS:
        raise ModelError(f"a batch runs reduce, solve or check, not {verb}")
    options = {name: value for name, value in given.items() if value is not None}
    options |= checked_options({name: given.get(name) for name in ("params", "btd", "failed_values")})
    options["limits"] = checked_limits(given.get("limits"))
    defaults = {name: value for table in _DEFAULTS.values() for name, value in table.items()}
    options = {
        name: value for name, value in sorted(options.items()) if name not in defaults or value != defaults[name]
    }
    for name in options.keys() - _DEFAULTS[verb].keys():
        raise ModelError(f"a batch that runs {verb} has no option {name}")
    if options.get("keep", "one") != "one":
        raise ModelError(f"keep is 'all' or 'one', not {options['keep']!r}")
    if "steps" in options:
        from arcsieve.native.reducers.steps import checked_steps

        options["steps"] = list(checked_steps(options["steps"], verb == "reduce" and "keep" not in options) or ())
    if "backend" in options:
        backend_named(options["backend"])
    backends_named(options.get("backends"))
    check_format(options.get("format"))
    worker_count(options.get("workers"))
    return options
