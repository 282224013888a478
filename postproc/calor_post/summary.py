"""calor's summary as flat keys, such as `probes.tip` and `modes.decay_rates.0`."""
import difflib
import fnmatch
import math
from collections.abc import Iterable
from typing import Any

from .errors import Failure

Figures = dict[str, float]


def flatten(summary: Any, prefix: str = "") -> Figures:
    """The finite numbers of a summary. List items count from 0."""
    if isinstance(summary, list):
        summary = dict(enumerate(summary))
    if isinstance(summary, dict):
        return {key: value for name, part in summary.items()
                for key, value in flatten(part, f"{prefix}{name}.").items()}
    is_number = isinstance(summary, (int, float)) and not isinstance(summary, bool) and math.isfinite(summary)
    return {prefix[:-1]: summary} if is_number else {}


def matching(keys: Iterable[str], patterns: Iterable[str]) -> list[str]:
    """The keys that the patterns name, in the patterns' order. `probes` and `probes.*` both name every probe."""
    known = list(keys)
    return list(dict.fromkeys(key for pattern in patterns for key in known
                              if fnmatch.fnmatchcase(key, pattern) or key.startswith(pattern + ".")))


def select(keys: Iterable[str], patterns: Iterable[str], source: str = "the summary") -> list[str]:
    """Like `matching`, for patterns that the user typed: each must name something."""
    known, wanted = list(keys), list(patterns)
    for pattern in wanted:
        if not matching(known, [pattern]):
            nearest = difflib.get_close_matches(pattern, known, n=1, cutoff=0.5)
            hint = f"did you mean {nearest[0]}?" if nearest else f"it has {', '.join(known)}"
            raise Failure(f"{source} has no {pattern}; {hint}")
    return matching(known, wanted)


def grid_of(figures: Figures) -> list[int]:
    return [int(figures[key]) for key in matching(figures, ["grid"])]


def grid_text(nodes: Iterable[int]) -> str:
    return " x ".join(map(str, nodes))
