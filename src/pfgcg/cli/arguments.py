"""The command's arguments. Each option has the name of its Python keyword."""

import argparse
import difflib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from pfgcg.cli.reading import add_reading_flags
from pfgcg.data.steps import KINDS
from pfgcg.errors import InputError
from pfgcg.models import DEFAULT_MODEL, MODELS, options_of_all
from pfgcg.models.settings import KEEP
from pfgcg.version import __version__

Add = Callable[..., argparse.Action]


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, extra = super().parse_known_args(args, namespace)
        for word in extra:
            if word.startswith("-"):
                known = [name for action in self._actions for name in action.option_strings]
                nearest = difflib.get_close_matches(word.partition("=")[0], known, n=1)
                hint = f". Did you mean {nearest[0]}?" if nearest else ""
                self.error(f"Unknown option {word}{hint}")
        return parsed, extra

    def error(self, message: str) -> NoReturn:
        stop = "" if message.endswith(("?", ".")) else "."
        raise InputError(f"{message[0].upper()}{message[1:]}{stop} See '{self.prog} --help'.")


def build_parser() -> argparse.ArgumentParser:
    """The parser of `pfgcg fit`, `pfgcg summary` and `pfgcg plot`."""
    parser = _Parser(prog="pfgcg", description="Find which time series drive which.")
    parser.add_argument("--version", action="version", version=f"pfgcg {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str, usage: str) -> argparse.ArgumentParser:
        usage = f"pfgcg {name} {usage} [options]"
        return commands.add_parser(name, help=purpose, description=purpose, usage=usage)

    fit = command("fit", "Fit data, print the strongest links, save the posterior.", "DATA...")
    _fit_basics(fit.add_argument)
    for title, fill in (
        ("reading (each is found from the file if left out)", add_reading_flags),
        ("preparing the series", _preparing),
        ("prior knowledge (repeatable; '*' is any variable)", _knowledge),
        ("the model", _model),
        ("sampling", _sampling),
        ("the list of links", _links),
    ):
        fill(fit.add_argument_group(title).add_argument)

    look = command("inspect", "Say what is read from data and what is suspicious.", "DATA...")
    look.add_argument("data", nargs="+", type=Path, metavar="DATA")
    look.add_argument("--plot", type=Path, metavar="FILE", help="draw the series: png, pdf or svg")
    _controls(look.add_argument)
    add_reading_flags(look.add_argument_group("reading").add_argument)

    summary = command("summary", "Print the links and the verdict of a posterior.", "POSTERIOR")
    summary.add_argument("posterior", type=Path, metavar="POSTERIOR")
    _links(summary.add_argument)

    add = command("plot", "Draw a posterior.", "POSTERIOR").add_argument
    add("posterior", type=Path, metavar="POSTERIOR")
    kinds = (
        "network",
        "groups",
        "differences",
        "lags",
        "traces",
        "responses",
        "curve",
        "variance",
        "forecast",
    )
    add("--kind", choices=kinds, default="network", help="default network")
    add(
        "-o",
        "--out",
        type=Path,
        metavar="FILE",
        help="png, pdf or svg (default POSTERIOR-KIND.png)",
    )
    add("--threshold", type=float, metavar="P", help="least probability in a network (default 0.5)")
    add("--steps", type=int, metavar="N", help="of responses, shares or forecasts (default 12)")
    add("--width", choices=("probability", "strength"), help="what the width of a link shows")
    add("--split", action="store_const", const=True, help="a panel for lagged links, one for lag 0")
    add("--target", metavar="NAME", help="what responds in a curve")
    add("--level", type=float, metavar="P", help="of their bands (default 0.9)")
    _shared_with_plots(add)

    init = command("init", "Start a folder for studies that Snakemake runs.", "FOLDER")
    init.add_argument("folder", type=Path, metavar="FOLDER")
    init.add_argument(
        "--data", type=Path, nargs="+", metavar="FILE", help="compare the models and lags on this"
    )
    add_reading_flags(init.add_argument_group("reading --data").add_argument)
    return parser


def _whole_or(**words: object) -> Callable[[str], object]:
    def convert(text: str) -> object:
        try:
            return words[text] if text in words else int(text)
        except ValueError:
            choices = " or ".join(map(repr, words))
            raise argparse.ArgumentTypeError(
                f"give a whole number or {choices}, not {text!r}"
            ) from None

    return convert


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _lags(text: str) -> object:
    if "," in text and all(word.isdecimal() for word in _words(text)):
        return list(map(int, _words(text)))
    return _whole_or(auto="auto")(text)


def _months(text: str) -> list[int]:
    words = _words(text)
    if not words or not all(word.isdecimal() and 1 <= int(word) <= 12 for word in words):
        raise argparse.ArgumentTypeError(f"give months from 1 to 12, as in 12,1,2, not {text!r}")
    return list(map(int, words))


def _fit_basics(add: Add) -> None:
    add("data", nargs="+", type=Path, metavar="DATA", help="a table, or one for each recording")
    add(
        "--lags",
        type=_lags,
        default=1,
        metavar="N",
        help="how many past rows can drive the present; a list, as 1,12; or 'auto' (default 1)",
    )
    add("--max-lags", type=int, metavar="N", help="the most that --lags auto tries")
    add(
        "-o",
        "--out",
        type=Path,
        default=Path("posterior.nc"),
        metavar="FILE",
        help="where the posterior goes (default posterior.nc)",
    )


def _preparing(add: Add) -> None:
    add(
        "--transform",
        action="append",
        nargs=2,
        metavar=("NAME", "KIND"),
        help=f"for one series, or '*' for the rest; repeatable: {', '.join(KINDS)}",
    )
    add("--detrend", action="store_true", help="remove a straight line from each series")
    add("--difference", action="store_true", help="fit the changes from row to row")
    add(
        "--deseasonalize",
        nargs="?",
        const=True,
        type=_whole_or(auto=True),
        metavar="ROWS",
        help="remove the seasonal cycle, found from the dates or of this length",
    )
    add("--no-standardize", dest="standardize", action="store_false", help="do not centre or scale")
    add("--target-months", type=_months, metavar="MONTHS", help="predict only these, as 12,1,2")
    add("--target-column", metavar="NAME", help="predict only rows where this column is 1")
    add(
        "--groups",
        metavar="WHAT",
        help="let effects differ by 'season', by 'recording', by a column of this name, by a label "
        "for each recording, as a,a,b,b, or between periods split at dates, as 1980-01,2000-01",
    )
    add("--holdout", type=float, metavar="SHARE", help="score the last share of rows, unfitted")


def _knowledge(add: Add) -> None:
    pair = {"action": "append", "nargs": 2, "metavar": ("SOURCE", "TARGET")}
    triple = {"action": "append", "nargs": 3, "metavar": ("SOURCE", "TARGET", "LAG")}
    add("--forbid", **pair, help="a link that cannot exist")
    add("--require", **pair, help="a link that must exist")
    add("--forbid-lag", **triple, help="the same for one lag, which can be 0")
    add("--require-lag", **triple, help="the same for one lag, which can be 0")
    add(
        "--order",
        action="append",
        metavar="NAMES",
        help="within a step, none of these drives an earlier one",
    )
    add(
        "--inputs",
        action="append",
        metavar="NAMES",
        help="outside series; they act within a step too",
    )
    _controls(add)


def _controls(add: Add) -> None:
    add(
        "--controls",
        action="append",
        metavar="NAMES",
        help="columns of numbers or labels to adjust for; they are no part of the graph",
    )


def _model(add: Add) -> None:
    about = "; ".join(f"{name}: {model.help}" for name, model in MODELS.items())
    add("--model", choices=list(MODELS), help=f"{about} (default {DEFAULT_MODEL})")
    for name, option in options_of_all().items():
        owners = {key: m.options[name] for key, m in MODELS.items() if name in m.options}
        defaults = {owner.default for owner in owners.values()}
        text = f"{', '.join(owners)}: {option.help[0].lower()}{option.help[1:].rstrip('.')}"
        if len(defaults) == 1 and option.default not in (None, ()):
            text += f" (default {option.default})"
        forms: dict[type, dict[str, Any]] = {
            bool: {"action": argparse.BooleanOptionalAction},
            int: {
                "type": _whole_or(**{w: w for w in option.choices}) if option.choices else int,
                "metavar": "N",
            },
            str: {"choices": option.choices},
            tuple: {"action": "extend", "type": _words, "metavar": ",".join(option.choices)},
        }
        switches = ["--" + name.replace("_", "-"), *[f"-{name}"] * (len(name) == 1)]
        add(*switches, **forms[option.kind], help=text.replace("%", "%%"))


def _sampling(add: Add) -> None:
    add(
        "--iterations",
        type=_whole_or(auto="auto"),
        metavar="N",
        help="all sweeps of one chain, or 'auto' to run until converged, as gated and robust do",
    )
    add("--max-seconds", type=float, metavar="S", help="a time limit for 'auto'")
    add("--burn-in", type=int, metavar="N", help="sweeps not used (default: the model's share)")
    add("--thin", type=int, metavar="N", help="store every N-th draw")
    add("--chains", type=int, metavar="N", help="default 2, or more if they disagree")
    add("--seed", type=int, metavar="N", help="the same seed gives the same result")
    add("--keep", choices=KEEP, help="what is stored (default draws)")
    add("--threads", type=int, metavar="N", help="chains that run at once (default: all cores)")
    add(
        "--checkpoint",
        type=Path,
        metavar="FILE",
        help="where progress is saved (default: beside the output, as OUT.checkpoint)",
    )
    add("--progress", action=argparse.BooleanOptionalAction, help="default: on a terminal")


def _links(add: Add) -> None:
    add("--top", type=int, metavar="N", help="how many links to print (default 15; all with --fdr)")
    add("--level", type=float, default=0.9, metavar="P", help="of intervals (default 0.9)")
    add("--csv", type=Path, metavar="FILE", help="also write all listed links to this file")
    add("--forecast", type=int, metavar="STEPS", help="also print forecasts")
    add("--responses", type=int, metavar="STEPS", help="also print impulse responses")
    add("--variance", type=int, metavar="STEPS", help="also print shares of error variance")
    add(
        "--effect",
        nargs=3,
        metavar=("SOURCE", "TARGET", "STEPS"),
        help="also print the target's response to one unit of the source",
    )
    add("--through", action="append", metavar="NAMES", help="split that effect by these mediators")
    add("--at", type=float, metavar="VALUE", help="the source's level in that effect")
    add(
        "--curve",
        nargs=2,
        metavar=("SOURCE", "TARGET"),
        help="also print the target's response over the source's range",
    )
    add("--differences-csv", type=Path, metavar="FILE", help="write the groups' differences here")
    _shared_with_plots(add)


def _shared_with_plots(add: Add) -> None:
    add("--fdr", type=float, metavar="RATE", help="keep the links at this false discovery rate")
    add("--min-effect", type=float, metavar="SD", help="count only effects of at least this size")
    add(
        "--no-self-links",
        dest="self_links",
        action="store_const",
        const=False,
        help="leave out links from a variable to itself",
    )
    add("--timing", choices=("any", "lagged", "instant"), help="which links (default any)")
    add("--source", action="append", metavar="NAMES", help="what responses are to (default all)")
    add("--units", choices=("data", "fitted"), help="of forecasts, responses and effects")
    add("--group", metavar="NAME", help="show this group, and not what the groups share")
    add(
        "--future",
        action="append",
        nargs=2,
        metavar=("NAME", "VALUES"),
        help="an input's or a control's values in a forecast, as 5 or 0,4,1; repeatable",
    )
