"""`as_printed=True`: a paper's agent without our additions."""

import dataclasses
from typing import Any

from commgym._common.checks import check_flag


def check_as_printed(agent: Any, **printed: object) -> None:
    """Refuse a setting that `as_printed` would overrule. `printed` has the value that it gives each."""
    if not check_flag("as_printed", agent.as_printed):
        return
    defaults = {field.name: field.default for field in dataclasses.fields(agent)}
    for name, value in printed.items():
        given = getattr(agent, name)
        if (tuple(given) if isinstance(given, list) else given) not in (value, defaults[name]):
            raise ValueError(f"{name}={given!r} is not in the paper, so it cannot go with as_printed=True")
