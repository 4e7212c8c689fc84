"""The public names and signatures are those in public_names.txt.

A line there may gain an optional argument, but nothing that was released may go or change.
After an addition, ``python tests/test_public_names.py`` writes the file anew.
"""

import argparse
import inspect
import re
import typing
from pathlib import Path

import robustnb as rn
from robustnb.cli.main import _parser

PINNED = Path(__file__).with_name("public_names.txt")
REFERENCE = Path(__file__).resolve().parents[1] / "docs" / "api.md"
RESULTS = ("rn.Assessment", "rn.FieldFit", "rn.Finding", "rn.Fits", "rn.MOP", "rn.Metamodel")
HOOKS = ("__call__", "__getitem__", "__iter__", "__len__")


def exported():
    for package in (rn, rn.examples, rn.teaching, rn.widgets):
        for name in sorted(package.__all__):
            if not inspect.ismodule(thing := getattr(package, name)):
                yield f"rn{package.__name__.removeprefix('robustnb')}.{name}", thing


def is_ours(thing):
    return inspect.isclass(thing) and thing.__module__.startswith("robustnb")


def is_method(member):
    return inspect.isfunction(member) or inspect.ismethod(member)


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return re.sub(r"<[^>]*>", "...", str(inspect.Signature(bare)))


def returned(function):
    """The classes of ours that a user gets from a function or property without naming them."""
    function = getattr(function, "fget", getattr(function, "func", function))
    return classes_in(getattr(function, "__annotations__", {}).get("return"))


def classes_in(hint):
    return [hint] if is_ours(hint) else [c for h in typing.get_args(hint) for c in classes_in(h)]


def members(kind):
    """The public members as text, and the classes that they lead to."""
    hints = {}
    for base in filter(is_ours, reversed(kind.__mro__)):
        hints |= dict.fromkeys(vars(base)) | inspect.get_annotations(base)
    texts, reached = [], []
    for name in sorted(name for name in hints if name[0] != "_" or name in HOOKS):
        member = getattr(kind, name, None)
        texts.append(name + (signature(member) if is_method(member) else ""))
        reached += classes_in(hints[name]) + returned(member)
    return texts, reached


def commands():
    (choice,) = [a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction)]
    for name, parser in sorted(choice.choices.items()):
        words = ["|".join(action.option_strings) or action.dest for action in parser._actions]
        yield " ".join(["robustnb", name, *words])


def public_surface():
    lines, queue = list(commands()), list(exported())
    seen = [thing for _, thing in queue]
    for name, thing in queue:
        if not callable(thing):
            lines.append(name)
            continue
        texts, reached = members(thing) if inspect.isclass(thing) else ([], returned(thing))
        made = thing.__init__ if inspect.isclass(thing) else thing
        is_called = name.startswith("rn.") and name not in RESULTS and inspect.isfunction(made)
        lines.append(name + (signature(made) if is_called else ""))
        lines += [f"{name}.{text}" for text in texts]
        for kind in reached:
            if kind not in seen:
                seen.append(kind)
                queue.append((kind.__name__, kind))
    return lines


def test_the_public_names_and_signatures_are_the_pinned_ones():
    pinned, found = set(PINNED.read_text(encoding="utf-8").splitlines()), set(public_surface())
    assert sorted(pinned - found) == []
    assert sorted(found - pinned) == []


def test_the_reference_lists_every_public_name_and_each_has_a_docstring():
    listed = set(re.findall(r"`([\w.]+)", REFERENCE.read_text(encoding="utf-8")))
    assert [name for name, _ in exported() if name.rpartition(".")[2] not in listed] == []
    assert [name for name, thing in exported() if not thing.__doc__] == []


if __name__ == "__main__":
    PINNED.write_text("\n".join([*public_surface(), ""]), encoding="utf-8")
