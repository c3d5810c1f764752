"""What a programmer learns at the prompt: from `help`, from `dir`, and from passing the wrong thing."""

import dataclasses
import inspect
import re
import subprocess
import sys
from importlib import import_module

import pytest

from gitrepo_store import InputError
from gitrepo_store.packaging import check_package
from gitrepo_web import Statistics, Tokens, create_app, serve
from tests.release.interface import MODULES, PROMISED

PROMISES = PROMISED.read_text().splitlines()
NAMES = {found[0] for line in PROMISES if (found := re.match(r"gitrepo_[\w.]+", line))}
CALLED = {line.partition("(")[0] for line in PROMISES}


def public_things():
    """Each exported class and function, and the promised methods and properties of the classes."""
    for module in map(import_module, MODULES):
        for exported in module.__all__:
            name, value = f"{module.__name__}.{exported}", getattr(module, exported)
            yield name, value
            for member, each in vars(value).items() if inspect.isclass(value) else ():
                if f"{name}.{member}" in NAMES:
                    yield f"{name}.{member}", getattr(each, "__func__", each)


def those(test):
    return [pytest.param(value, id=name) for name, value in public_things() if test(name, value)]


def is_documentable(_, value):
    return inspect.isclass(value) or inspect.isfunction(value) or isinstance(value, property)


def takes_arguments(name, value):
    constructed = inspect.isclass(value) and name in CALLED and not dataclasses.is_dataclass(value)
    return constructed or inspect.isfunction(value)


def parameters(function):
    return [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]


def entries(value, section):
    """The names that a section of a docstring describes."""
    body = re.search(rf"^{section}:\n((?: .*\n?)+)", inspect.cleandoc(value.__doc__ or ""), re.MULTILINE)
    return set(re.findall(r"^    \**(\w+): \S", body[1], re.MULTILINE)) if body else set()


@pytest.mark.parametrize("value", those(is_documentable))
def test_it_has_a_docstring_of_its_own(value):
    assert (value.__doc__ or "").strip()
    assert not (dataclasses.is_dataclass(value) and value.__doc__.startswith(f"{value.__name__}("))  # made for it


@pytest.mark.parametrize("value", those(takes_arguments))
def test_args_describes_each_parameter_and_no_other(value):
    assert entries(value, "Args") == set(parameters(value))


@pytest.mark.parametrize("function", those(lambda _, value: inspect.isfunction(value)))
def test_the_result_is_described(function):
    lines = inspect.cleandoc(function.__doc__ or "").splitlines()
    returns_nothing = function.__annotations__["return"] in (None, "None")
    assert returns_nothing or "Returns:" in lines or (len(lines) == 1 and not parameters(function))


@pytest.mark.parametrize("kind", those(lambda _, value: dataclasses.is_dataclass(value)))
def test_attributes_describes_each_field(kind):
    """A field may be left to the class that it is inherited from."""
    described = {name for each in kind.__mro__ for name in entries(each, "Attributes")}
    fields = {field.name for field in dataclasses.fields(kind) if not field.name.startswith("_")}
    assert fields - described == set()
    assert {name for name in described - fields if not hasattr(kind, name)} == set()


@pytest.mark.parametrize("module", MODULES)
@pytest.mark.parametrize(
    ("shown", "pattern"),
    [
        pytest.param(r"'\n'.join(dir(package))", r"^{}$", id="dir"),
        pytest.param("pydoc.render_doc(package, renderer=pydoc.plaintext)", r"^    (class )?{}(\(| = )", id="help"),
    ],
)
def test_a_fresh_interpreter_shows_every_public_name(module, shown, pattern):
    script = f"import pydoc, {module} as package; print({shown})"
    text = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    names = import_module(module).__all__
    assert [name for name in names if not re.search(pattern.format(name), text, re.MULTILINE)] == []


def put_under_a_number(store):
    with store.new() as edit:
        edit.put(1, b"")


@pytest.mark.parametrize(
    ("call", "argument", "words"),
    [
        (lambda store: store.tag_release(["demo:1"]), "refs", "write * before them"),
        (lambda store: store.show(1), "ref", "show() expected `ref` to be str, and got int: 1"),
        (put_under_a_number, "path", "Edit.put() expected `path` to be str"),
        (lambda store: Tokens(store.root), "store", "Tokens() expected `store` to be Store"),
        (lambda store: Tokens(store).create(1), "name", "to be str"),
        (lambda store: Tokens(store).create("Ada", groups="staff"), "groups", "a list or tuple of str"),
        (lambda store: Tokens(store).revoke(1), "which", "to be str"),
        (lambda store: Tokens(store).find(b"secret"), "secret", "got bytes"),
        (lambda store: Statistics(store.root), "store", "to be Store"),
        (lambda store: Statistics(store).stats(["demo:1"]), "refs", "write * before them"),
        (lambda store: Statistics(store).usage(1), "object_id", "to be str"),
        (lambda store: Statistics(store).count("demo:1", "1", "views"), "revision", "to be int"),
        (lambda store: create_app(store.root), "store", "to be Store"),
        (lambda store: serve(store, port=[8000]), "port", "to be int or str"),
        (lambda store: check_package("package.zip", None), "history", "to be History"),
    ],
)
def test_a_wrong_type_gets_a_clear_error(store, call, argument, words):
    with pytest.raises(InputError, match=re.escape(words)) as caught:
        call(store)
    assert isinstance(caught.value, TypeError)
    assert (caught.value.code, caught.value.facts["argument"]) == ("wrong-type", argument)
