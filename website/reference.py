"""Writes the reference of the Python package as Markdown, from its signatures and docstrings."""

import ast
import functools
import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import quietfield as qf


def page() -> str:
    members = {name: getattr(qf, name) for name in qf.__all__}
    parts = ["# Python reference", _prose(qf)]
    for name, member in sorted(members.items(), key=lambda pair: inspect.isclass(pair[1])):
        parts += [f"## {name}", _call(f"qf.{name}", member), _prose(member)]
        if inspect.isclass(member):
            parts += _members(member)
    return "\n\n".join(filter(None, parts)) + "\n"


def _prose(member: Any) -> str:
    """A docstring, with each of its arguments as an item of a list."""
    text = re.sub(r"^Args:$", "", inspect.getdoc(member) or "", flags=re.MULTILINE)
    return re.sub(r"^    ([\w, ]+): ", r"- `\1`: ", text, flags=re.MULTILINE)


def _call(name: str, member: Any) -> str:
    """How it is called, without the types. A class that only the package makes has no call."""
    if inspect.isclass(member) and not name.endswith("Controller"):
        return ""
    parameters = inspect.signature(member).parameters.values()
    bare = inspect.Signature([one.replace(annotation=one.empty) for one in parameters if one.name != "self"])
    return f"```python\n{textwrap.fill(f'{name}{bare}', 88, subsequent_indent='    ')}\n```"


def _members(kind: type) -> Iterator[str]:
    own = [base for base in kind.__mro__ if base.__module__.startswith(qf.__name__)]
    for base in own:
        yield from _attributes(base)
    for name in sorted({name for base in own for name in vars(base) if not name.startswith("_")}):
        member = inspect.getattr_static(kind, name)
        if isinstance(member, (property, functools.cached_property)):
            yield f"**`{name}`**: {_prose(member)}"
        elif inspect.isfunction(member):
            yield from (f"### {kind.__name__}.{name}", _call(name, member), _prose(member))


def _attributes(kind: type) -> Iterator[str]:
    """The text under an annotated attribute is only in the source."""
    definition: Any = ast.parse(inspect.getsource(kind)).body[0]
    for one, following in zip(definition.body, definition.body[1:]):
        if isinstance(one, ast.AnnAssign) and isinstance(following, ast.Expr):
            yield f"**`{ast.unparse(one.target)}`**: {inspect.cleandoc(ast.literal_eval(following.value))}"
