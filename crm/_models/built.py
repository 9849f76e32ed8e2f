"""Keeping what a model or a layer was built from."""

from inspect import signature
from typing import Any

from crm._errors import warn
from crm._scipy.frozen import describe


class Built:
    """An object whose arguments are its attributes. No result depends on them once it is built."""

    def __setattr__(self, name: str, value: Any) -> None:
        """A user may keep anything on it, but is told that changing an argument does nothing."""
        old = vars(self).get(name, value)
        is_replaced = old is not value and name in signature(self._kind).parameters
        if is_replaced and type(self) is self._kind and describe(value) != describe(old):
            warn(f"setting {name} changes no result: build a new {self._kind.__name__}")
        own = getattr(type(self), name, None)
        is_read_only = isinstance(own, property) and own.fset is None
        if is_read_only and name not in vars(self) and name in signature(self._kind).parameters:
            vars(self)[name] = value  # a subclass's property must not stop our constructor
        else:
            super().__setattr__(name, value)

    def __repr__(self) -> str:
        """The call that builds it, without the arguments that are at their defaults."""
        shown = []
        for name, parameter in signature(self._kind).parameters.items():
            text = describe(getattr(self, name))
            if parameter.default is parameter.empty:
                shown.append(text)
            elif text != describe(parameter.default):
                shown.append(f"{name}={text}")
        return f"{self._kind.__name__}({', '.join(shown)})"

    @property
    def _kind(self) -> type:
        """Its class in `crm`. A user's subclass has other arguments."""
        return next(kind for kind in type(self).__mro__ if kind.__module__.startswith("crm."))
