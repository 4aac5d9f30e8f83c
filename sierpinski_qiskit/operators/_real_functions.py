"""Write an expression of real parameters as a sum of numbers times real functions."""

from __future__ import annotations

import cmath
import contextlib
import functools
import math
import re
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from ._labels import is_symbolic
from ._majorana_sum import ROUNDING

#: A product of real functions, by their names. The empty one is 1.
Product: TypeAlias = tuple[str, ...]
#: The number by which each product is multiplied.
Form: TypeAlias = dict[Product, complex]

#: SymPy's names of the functions that keep a real value real, and Qiskit's.
_METHODS = {name: name for name in ("sin", "cos", "tan", "log", "sign")} | {
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
    "Abs": "abs",
}
_IMAGINARY_NUMBER = re.compile(r"\d[ij]\b")


def has_imaginary_number(value: Any) -> bool:
    """Return whether an expression holds one. If not, it is real wherever it has a meaning."""
    return bool(_IMAGINARY_NUMBER.search(str(value)))


def _sum(*forms: Form) -> Form:
    total: Form = {}
    for form in forms:
        for product, number in form.items():
            total[product] = total.get(product, 0) + number
    return {product: number for product, number in total.items() if number}


def _times(left: Form, right: Form) -> Form:
    return _sum(*({tuple(sorted(p + q)): left[p] * right[q]} for p in left for q in right))


def _parts(form: Form) -> tuple[Form, Form]:
    return _sum({p: c.real for p, c in form.items()}), _sum({p: c.imag for p, c in form.items()})


class RealFunctions:
    """Takes expressions apart, and keeps the real functions that they are made of."""

    def __init__(self) -> None:
        self._functions: dict[str, Any] = {}
        self._forms: dict[str, Form] = {}
        self._parameters: dict[str, Any] = {}

    def form(self, value: Any) -> Form:
        """Return a value as a sum. An expression that cannot be taken apart is kept whole."""
        if not is_symbolic(value):
            return {(): complex(value)}
        for parameter in value.parameters:
            if self._parameters.setdefault(parameter.name, parameter) != parameter:
                raise ValueError(f"two different parameters are named {parameter.name!r}")
        if (text := str(value)) not in self._forms:
            self._forms[text] = self._taken_apart(value) or self._whole(value, text)
            if not has_imaginary_number(value):
                self._forms.setdefault(str(value.conjugate()), self._forms[text])
        return self._forms[text]

    def cancels(self, terms: Iterable[tuple[complex, Any]]) -> bool:
        """Return whether a sum of numbers times values is zero, function by function."""
        forms = [_times({(): number}, self.form(value)) for number, value in terms]
        sizes = _sum(*({p: complex(abs(c)) for p, c in form.items()} for form in forms))
        return all(abs(c) <= ROUNDING * sizes[product].real for product, c in _sum(*forms).items())

    def expression(self, form: Form) -> Any:
        """Return the real part of a sum, with no complex number in it."""
        terms = [
            math.prod((self._functions[name] for name in product), start=number.real)
            for product, number in form.items()
        ]
        return sum(terms[1:], terms[0]) if terms else 0.0

    def _taken_apart(self, value: Any) -> Form | None:
        """SymPy does not get every expression right from Qiskit, so the sum is checked."""
        with contextlib.suppress(ArithmeticError, AttributeError, RuntimeError, TypeError):
            form = self._read(value.sympify())
            real, imag = map(self.expression, _parts(form))
            names = sorted(value.parameters, key=str)
            point = dict(zip(names, np.linspace(0.31, 0.73, len(names)).tolist(), strict=True))
            wanted, found = (
                complex(each.bind(point, allow_unknown_parameters=True))
                for each in (value, 0 * names[0] + real + 1j * imag)
            )
            if cmath.isclose(wanted, found, abs_tol=1e-12 * sum(map(abs, form.values()))):
                return form or {(): 0}
        return None

    def _whole(self, value: Any, text: str) -> Form:
        if not has_imaginary_number(value):
            return self._named(text, value)
        real = self._named(f"re({text})", (value + value.conjugate()) / 2)
        imag = self._named(f"im({text})", (value - value.conjugate()) / 2j)
        return _sum(real, _times({(): 1j}, imag))

    def _named(self, name: str, function: Any) -> Form:
        if not getattr(function, "parameters", None):
            return {(): complex(function)}
        self._functions.setdefault(name, function)
        return {(name,): 1}

    def _read(self, node: Any) -> Form:
        """Walk a SymPy expression."""
        if node.is_number:
            return {(): complex(node)}
        if node.is_Symbol:
            return self._named(repr(node.name), self._parameters[node.name])
        kind, forms = node.func.__name__, [self._read(argument) for argument in node.args]
        if kind == "Add":
            return _sum(*forms)
        if kind == "Mul":
            return functools.reduce(_times, forms)
        if kind == "conjugate":
            return {product: number.conjugate() for product, number in forms[0].items()}
        if kind == "exp":
            return self._exponential(*_parts(forms[0]))
        if any(_parts(form)[1] for form in forms) or kind not in ("Pow", *_METHODS):
            raise NotImplementedError(kind)
        return self._applied(_METHODS.get(kind, "__pow__"), *forms)

    def _exponential(self, real: Form, imag: Form) -> Form:
        """The angle gets one sign, so that a value and its conjugate share their functions."""
        form: Form = {(): cmath.exp(1j * imag.pop((), 0))}
        if imag:
            sign = math.copysign(1, imag[min(imag)].real)
            cos, sin = (self._applied(name, _times({(): sign}, imag)) for name in ("cos", "sin"))
            form = _times(form, _sum(cos, _times({(): 1j * sign}, sin)))
        if any(real):
            return _times(form, self._applied("exp", real))
        return _times(form, {(): cmath.exp(real.get((), 0))})

    def _applied(self, method: str, *forms: Form) -> Form:
        first, *rest = map(self.expression, forms)
        arguments = [sorted((p, float(c.real)) for p, c in form.items()) for form in forms]
        return self._named(f"{method}{arguments}", getattr(first, method)(*rest))


def collected(values: Iterable[Any]) -> Any:
    """Add up real numbers and expressions with like terms merged. QPY cannot hold a long sum."""
    functions = RealFunctions()
    return functions.expression(_sum(*map(functions.form, values)))
