"""The options `arms` and `as_printed` of the bandit environments."""

from typing import Any

from commgym._common.settings import split_list

MOST_ARMS = 1000


def listed_arms(arms: Any) -> list[Any]:
    """From a list, or from text such as `[explore, memory(rate=0.9)]`."""
    if isinstance(arms, str):
        arms = split_list(arms.strip().removeprefix("[").removesuffix("]"))
    if not isinstance(arms, list | tuple) or not 1 <= len(arms) <= MOST_ARMS:
        raise ValueError(f"arms must be a list of 1 to {MOST_ARMS:,} arms, not {arms!r:.80}")
    return list(arms)


def refuse_additions(defaults: dict[str, Any], **given: Any) -> None:
    """Under `as_printed`, our additions must be left at their defaults."""
    for name, value in given.items():
        if value is not defaults[name] and (defaults[name] is None or value != defaults[name]):
            raise ValueError(f"{name}={value!r} is not in the paper, so it cannot go with as_printed=True")
