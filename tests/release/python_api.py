"""The public names, their parameters, and the members of their classes."""

import dis
import inspect
import typing
from contextlib import suppress
from enum import Enum
from importlib import import_module
from inspect import Parameter
from pkgutil import iter_modules

_MODULES = (
    "ulsched",
    "ulsched.yardstick",
    "ulsched_client",
    "ulsched_client.scenarios",
    "ulsched_client.emulator",
)
_PROTOCOLS = ("__enter__", "__exit__", "__aenter__", "__aexit__", "__iter__", "__call__")
#: A client makes these. Their constructors take its private parts.
_NOT_CONSTRUCTED = ("Stream", "AsyncStream")


def survey():
    offer = {}
    for module in map(import_module, _MODULES):
        for name in module.__all__:
            offer.update(_describe(f"{module.__name__}.{name}", getattr(module, name)))
    for stub in iter_modules(import_module("ulsched.v1").__path__):
        offer[f"ulsched.v1.{stub.name}"] = {}
    for name in _emulation_options():
        offer[f"ulsched_client.emulator.emulate() {name}"] = {"keyword": True}
    return offer


def _emulation_options():
    """No signature shows them, but the refusal of an unknown one does."""
    try:
        import_module("ulsched_client.emulator").emulate(**{"?": None})
    except TypeError as error:
        return str(error).split("there are ")[1].split(", ")
    raise AssertionError("emulate took an unknown option")


def _describe(name, thing):
    if inspect.isclass(thing):
        yield name, {"includes": [base.__name__ for base in thing.__mro__ if not _is_ours(base)]}
        if thing.__name__ not in _NOT_CONSTRUCTED and inspect.isfunction(thing.__init__):
            yield from _signature(f"{name}()", thing)
        yield from _members(name, thing)
    elif callable(thing):
        yield from _function(name, thing)
    else:
        yield name, {"includes": list(map(str, thing))} if isinstance(thing, tuple) else {}


def _function(name, function):
    yield name, {"async": inspect.iscoroutinefunction(function)}
    yield from _signature(f"{name}()", function)
    for result in _our_classes(_hints(function).get("return")):
        if result.__name__ not in _NOT_CONSTRUCTED and not name.endswith(_PROTOCOLS):
            yield from _members(f"{name}()", result)


def _signature(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    variadic = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}
    needs = [p.name for p in parameters if p.default is p.empty and p.kind not in variadic]
    yield name, {"needs": needs}
    for position, parameter in enumerate(parameters):
        traits = {}
        if parameter.kind in (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD):
            traits["position"] = position
        if parameter.kind in (Parameter.KEYWORD_ONLY, Parameter.POSITIONAL_OR_KEYWORD):
            traits["keyword"] = True
        if parameter.default is not parameter.empty:
            default = parameter.default
            traits["default"] = repr(default.value if isinstance(default, Enum) else default)
        yield f"{name} {variadic.get(parameter.kind, parameter.name)}", traits


def _members(name, kind, within=()):
    if kind in within:
        return
    hints = _hints(kind)
    ours = [base for base in kind.__mro__ if _is_ours(base)]
    names = {*hints, *(member for base in ours for member in (*vars(base), *_assigned(base)))}
    for member in sorted(names):
        if member.startswith("_") and member not in _PROTOCOLS:
            continue
        value = getattr(kind, member, None)
        if inspect.isfunction(value) and member not in _PROTOCOLS:
            yield from _function(f"{name}.{member}", value)
            continue
        fields = getattr(kind, "_fields", ())  # Of a named tuple, which callers may unpack.
        yield f"{name}.{member}", {"position": fields.index(member)} if member in fields else {}
        for inner in _our_classes(hints.get(member)):
            yield from _members(f"{name}.{member}", inner, (*within, kind))


def _assigned(kind):
    """The attributes that the constructor sets."""
    constructor = vars(kind).get("__init__")
    steps = dis.get_instructions(constructor) if inspect.isfunction(constructor) else ()
    return [step.argval for step in steps if step.opname == "STORE_ATTR"]


def _hints(thing):
    with suppress(NameError):  # A name that is imported only for type checking.
        return typing.get_type_hints(thing)
    return dict.fromkeys(inspect.get_annotations(thing))


def _our_classes(annotation):
    if inspect.isclass(annotation) and _is_ours(annotation):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _our_classes(argument)


def _is_ours(kind):
    return kind.__module__.startswith("ulsched") and not kind.__module__.startswith("ulsched.v1")
