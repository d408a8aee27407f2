"""The options that say what a program's outputs are."""

from typing import Annotated, Any

from typer import Option

from zosmooth.cli.options import typed_pair
from zosmooth.outputs.losses import SPELLINGS, Loss, loss_named
from zosmooth.readers.cells import is_number

LossText = Annotated[
    str | None,
    Option(metavar="NAME", help=f"The program prints terms. Minimise this of them: {SPELLINGS}."),
]
LimitsText = Annotated[
    str | None,
    Option(
        metavar="[NAME=]LOW:HIGH,...",
        help="Limits on the outputs that follow the value: a pair for each, or one for all, such "
        "as :0 for NOMAD's constraints. Or by name, as in stress=:250,meshed=true.",
    ),
]
MinimizeText = Annotated[
    str | None,
    Option(
        metavar="NAME|N",
        help='The output to minimise: its name in "name = number" lines or JSON, or its place on '
        "the line, from 1.",
    ),
]


def read_loss(text: str | None) -> Loss | None:
    try:
        return None if text is None else loss_named(text)
    except ValueError as error:
        raise ValueError(f"--loss: {error}.") from None


def read_limits(text: str | None) -> Any:
    """As `minimize` takes them."""
    if text is None:
        return None
    names, _, pairs = zip(*(each.rpartition("=") for each in text.split(",")), strict=True)
    answers = {"true": (1.0, 1.0), "false": (0.0, 0.0)}
    limits = [answers.get(pair.strip().lower()) or typed_pair("--limits", pair) for pair in pairs]
    if not any(names):
        return limits[0] if len(limits) == 1 else limits
    named = dict(zip(map(str.strip, names), limits, strict=True))
    if "" in named or len(named) < len(limits):
        raise ValueError("--limits: give each limit a name of its own, or none of them a name.")
    return named


def read_minimize(text: str | None) -> str | int | None:
    if text is None or not is_number(text):
        return text
    if not text.isdecimal() or int(text) < 1:
        raise ValueError(f"--minimize: places are counted from 1, so {text!r} is none.")
    return int(text) - 1
