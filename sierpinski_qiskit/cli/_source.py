"""The options that say which Hamiltonian a command works on."""

from __future__ import annotations

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ._options import two_counts

if TYPE_CHECKING:
    from ..problems._systems import System


def _option(text: str, **more: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="Hamiltonian", **more)


@dataclasses.dataclass(frozen=True)
class Source:
    """The values of the options."""

    file: Annotated[
        str | None,
        typer.Argument(help="An FCIDUMP file (plain, gzip, or - for standard input) or XYZ file."),
    ] = None
    hubbard: Annotated[str | None, _option("A Hubbard lattice instead.", metavar="RxC")] = None
    hopping: Annotated[float | None, _option("Its hopping t.", show_default="-1")] = None
    interaction: Annotated[float | None, _option("Its interaction U.", show_default="4")] = None
    onsite: Annotated[float | None, _option("Its on-site energy.", show_default="0")] = None
    periodic: Annotated[bool | None, _option("Join its opposite sides.")] = None
    basis: Annotated[str | None, _option("An XYZ file's basis set.", show_default="sto-3g")] = None
    charge: Annotated[int | None, _option("Its charge.", show_default="0")] = None
    spin: Annotated[int | None, _option("Its alpha minus beta electrons.", show_default="0")] = None
    active: Annotated[str | None, _option("Its active space.", metavar="ELECTRONS,ORBITALS")] = None

    @property
    def is_given(self) -> bool:
        """Whether there is a file or a lattice."""
        return self.file is not None or self.hubbard is not None

    def load(self) -> System:
        """Read or build the Hamiltonian."""
        if (self.file is None) == (self.hubbard is None):
            raise ValueError("give either a FILE or --hubbard RxC")
        is_xyz = (self.file or "").lower().endswith((".xyz", ".xyz.gz"))
        lattice = self._given("--hubbard", not self.file, "hopping interaction onsite periodic")
        xyz = self._given("an .xyz file", is_xyz, "basis charge spin active")
        from ..problems import _sources

        if self.file is None:
            shape = two_counts(self.hubbard or "", "--hubbard", "4x4")
            return _sources.lattice_system(*shape, **lattice)
        if not is_xyz:
            return _sources.fcidump_system(self.file)
        if self.active is not None:
            xyz["active"] = two_counts(self.active, "--active", "6,8")
        return _sources.xyz_system(self.file, **xyz)

    def _given(self, needs: str, applies: bool, names: str) -> dict[str, Any]:
        given = {name: getattr(self, name) for name in names.split()}
        given = {name: value for name, value in given.items() if value is not None}
        if given and not applies:
            raise ValueError(f"--{next(iter(given))} needs {needs}")
        return given


def with_source(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of ``Source`` in place of a command's parameter ``source``."""
    shared = inspect.signature(Source, eval_str=True).parameters
    own = inspect.signature(command, eval_str=True).parameters
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (shared.values() if name == "source" else [own[name]])
    ]

    @functools.wraps(command, assigned=("__name__", "__doc__"))
    def run(**values: Any) -> None:
        command(source=Source(**{name: values.pop(name) for name in shared}), **values)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
