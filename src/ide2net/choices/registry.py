"""Classes by name, so that a new file in a package is all that a new choice needs."""

import importlib
import pkgutil
import warnings
from collections.abc import Iterator
from typing import Generic, TypeVar

from ide2net.errors import InputError, one_of

Kind = TypeVar("Kind")

# These built-in names came after a release, so a user's class may have one already, and keeps it.
_LATER_NAMES = ("zf_shaped", "gemm", "best", "operations", "time", "power")


def is_built_in(code: object) -> bool:
    """Say whether a class or a function was written inside this package."""
    return str(getattr(code, "__module__", "")).startswith("ide2net.")


class Registry(Generic[Kind]):
    """The subclasses of one base class, by their `name`.

    A subclass is added when its module is imported, and the registry imports the modules.

    Args:
        what: what the classes are, such as "channel", for an error.
        package: the package whose modules define them. Its subpackages are searched too.
    """

    def __init__(self, what: str, package: str) -> None:
        self._what = what
        self._package = package
        self._kinds: dict[str, type[Kind]] = {}

    def add(self, kind: type[Kind]) -> None:
        """Register a class, from `__init_subclass__`. One that inherits its name is left out.

        A built-in class keeps its name, unless that is a later one. Among the user's own classes,
        the latest takes it.
        """
        name = vars(kind).get("name")
        if not name:
            return
        if not is_built_in(kind):
            self.names()  # so that no built-in class of that name is still to come
        earlier = self._kinds.get(name, kind)
        if _full_name(earlier) == _full_name(kind):  # a notebook's cell may define it again
            self._kinds[name] = kind
            return

        clash = f"{_full_name(kind)} and {_full_name(earlier)} are both the {self._what} {name!r}"
        if is_built_in(kind):
            raise InputError(f"{clash}: give one of them another name.")
        if not is_built_in(earlier) or name in _LATER_NAMES:
            self._kinds[name] = kind
        meant = _full_name(self._kinds[name])
        warnings.warn(f"{clash}. That name now means {meant}: choose another.", stacklevel=3)

    def holds(self, name: str, kind: type) -> bool:
        """Say whether the name stands for this very class."""
        return self._kinds.get(name) is kind

    def names(self) -> list[str]:
        """Return all names in alphabetical order, after importing every module of the package."""
        for module in self._modules():
            importlib.import_module(module)
        return sorted(self._kinds)

    def find(self, name: object) -> type[Kind]:
        """Return the class of that name, or raise an `InputError` that lists the names.

        It stops importing modules once the name is known, since some are slow to load.
        """
        if str(name) not in self._kinds:  # listing the modules takes a while, too
            for module in self._modules():
                importlib.import_module(module)
                if str(name) in self._kinds:
                    break
        known_name = one_of(self._what, name, sorted(self._kinds))
        return self._kinds[known_name]

    def _modules(self) -> Iterator[str]:
        """Return the full names of the package's modules."""
        folders = importlib.import_module(self._package).__path__
        modules = pkgutil.walk_packages(folders, prefix=f"{self._package}.")
        return (module.name for module in modules)


def _full_name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"
