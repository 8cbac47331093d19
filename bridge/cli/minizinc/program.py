"""The arguments of `fzn-arcsieve`, which MiniZinc dictates."""

import argparse
import logging
from functools import partial
from pathlib import Path

from arcsieve import __version__
from arcsieve.bridge.cli.minizinc.offered import CHECK_FLAG, CHECK_HELP
from arcsieve.models.runtime.timing import Deadline, collect_seldom, log


def _natural(word: str) -> int:
    if not (word.isascii() and word.isdigit()):
        raise argparse.ArgumentTypeError(f"expected a whole number, not '{word}'")
    return int(word)


def _parser() -> argparse.ArgumentParser:
    description = "Solve a FlatZinc file. Run `arcsieve register` once, and `minizinc --solver arcsieve` calls this."
    parser = argparse.ArgumentParser("fzn-arcsieve", description=description, allow_abbrev=False)
    option = parser.add_argument
    flag = partial(option, action="store_true")
    option("file", type=Path, help="FlatZinc, as text or as JSON.")
    flag("-a", dest="wants_all", help="Print all solutions or, when optimising, each better one.")
    option("-n", dest="most", type=_natural, metavar="N", help="Print at most N solutions; 0 means all.")
    flag("-i", dest="wants_intermediate", help="When optimising, print each better solution.")
    flag("-f", dest="is_free", help="Ignore the search annotations.")
    flag("-s", dest="wants_statistics", help="Print statistics.")
    flag("-v", dest="is_verbose", help="Say on stderr what the engines are doing.")
    option("-p", dest="workers", type=_natural, metavar="N", help="Use N cores. The default is all of them.")
    option("-r", dest="seed", type=int, default=0, metavar="SEED", help="Seed the random choices.")
    option("-t", dest="milliseconds", type=_natural, metavar="MS", help="Stop after so many milliseconds in all.")
    flag(CHECK_FLAG, dest="cross_checks", help=CHECK_HELP)
    option("--version", action="version", version=f"arcsieve {__version__}")
    return parser


def _set_up_process(is_verbose: bool) -> None:
    collect_seldom()
    logging.basicConfig(format="arcsieve: %(message)s")
    log.setLevel(logging.DEBUG if is_verbose else logging.INFO)


def run() -> None:
    given = _parser().parse_args()
    deadline = Deadline(given.milliseconds / 1000 if given.milliseconds else None)
    _set_up_process(given.is_verbose)

    from arcsieve.bridge.cli.minizinc.answering import Flags, answer

    wants_all = given.wants_all or given.most == 0
    flags = Flags(
        deadline,
        most_solutions=given.most or (None if wants_all else 1),
        shows_progress=wants_all or given.wants_intermediate,
        is_free=given.is_free,
        shows_statistics=given.wants_statistics,
        cross_checks=given.cross_checks,
        workers=given.workers or None,
        seed=given.seed,
    )
    answer(given.file, flags)
