"""The switches and tuning values of the plugins, and SCIP's own parameters."""

import dataclasses
import difflib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from cycleplugins._common.validation import non_negative_number, whole_number
from cycleplugins.errors import InputError

_PLUGIN_PREFIXES = ("relax_", "sepa_", "branch_", "heur_")
_TRUTH = {"true": True, "on": True, "yes": True, "1": True}
_TRUTH |= {"false": False, "off": False, "no": False, "0": False}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Which plugins run, and how hard they try. No setting changes the optimum.

    Parameters
    ----------
    relax_low_rank : bool
        The low-rank semidefinite bound: a relaxator at the root of ``compact``, and the bound of
        a solve without an exact search.
    relax_sdp : bool
        The dense semidefinite relaxator (``compact``).
    sepa_certificate : bool
        Hand the certificate's linear cut to the LP (``compact``).
    sepa_triangle, sepa_walk, sepa_partition : bool
        The separators of ``pairwise``.
    branch_state, branch_pair : bool
        The branching rules, tried in this order before SCIP's own.
    heur_greedy, heur_rounding, heur_exchange, heur_tabu, heur_neighbourhood : bool
        The primal heuristics. The neighbourhood search is off, as it seldom beats the others.
    propagate_flow, propagate_coherence, propagate_nonempty, propagate_objective : bool
        The kinds of propagation in the ``cycle`` constraint handler.
    break_symmetry : bool
        Fix one state to the first cluster.
    low_rank_always : bool
        Run the low-rank relaxator on small problems too, where it does not pay.
    sdp_triangles : bool
        Separate triangle cuts inside both semidefinite relaxations.
    sdp_fixing : bool
        Remove labels by the certificate's reduced costs.
    sdp_enumeration : bool
        End a node whose gap is small by enumerating what its certificate leaves.
    sdp_patience : float
        Scales how long a node's relaxation runs before the node is split.
    warm_start_megabytes : float
        Memory for the relaxations that child nodes start from. 0 starts every node cold.
    job_nodes : int
        The most nodes that a worker solves before it reports back.
    heuristic_effort : float
        Scales the share of the work that the heuristics get.
    neighbourhood_size : int
        The number of states that the neighbourhood search leaves free.
    scip : mapping
        SCIP's own parameters by name, such as ``{"limits/memory": 2000}``.
    scip_file : path, optional
        A SCIP ``.set`` file, applied before ``scip``.
    """

    relax_low_rank: bool = True
    relax_sdp: bool = True
    sepa_certificate: bool = True
    sepa_triangle: bool = True
    sepa_walk: bool = True
    sepa_partition: bool = True
    branch_state: bool = True
    branch_pair: bool = True
    heur_greedy: bool = True
    heur_rounding: bool = True
    heur_exchange: bool = True
    heur_tabu: bool = True
    heur_neighbourhood: bool = False
    propagate_flow: bool = True
    propagate_coherence: bool = True
    propagate_nonempty: bool = True
    propagate_objective: bool = True
    break_symmetry: bool = True
    low_rank_always: bool = False
    sdp_triangles: bool = True
    sdp_fixing: bool = True
    sdp_enumeration: bool = True
    sdp_patience: float = 1.0
    warm_start_megabytes: float = 500.0
    job_nodes: int = 1000
    heuristic_effort: float = 1.0
    neighbourhood_size: int = 20
    scip: Mapping[str, Any] = field(default_factory=dict)
    scip_file: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        for option in dataclasses.fields(self):
            name, value = option.name, getattr(self, option.name)
            if option.type is bool:
                value = truth_value(value, name)
            elif option.type is int:
                value = whole_number(parse_number(value), name, 1)
            elif option.type is float:
                value = non_negative_number(parse_number(value), name)
            object.__setattr__(self, name, value)
        object.__setattr__(self, "scip", dict(self.scip))

    @classmethod
    def from_mapping(
        cls, values: Mapping[str, Any], scip_file: str | os.PathLike[str] | None = None
    ) -> "Settings":
        """Build settings from names and values, which may be text as typed after ``--set``.

        A name with a slash is a SCIP parameter. ``plugins`` sets every plugin and kind of
        propagation at once, and ``heuristics`` every heuristic; single names override both.
        """
        names = [option.name for option in dataclasses.fields(cls)]
        chosen: dict[str, Any] = {"scip_file": scip_file}
        groups = {"plugins": (*_PLUGIN_PREFIXES, "propagate_"), "heuristics": ("heur_",)}
        for group, prefixes in groups.items():
            if group in values:
                enabled = truth_value(values[group], group)
                chosen |= {name: enabled for name in names if name.startswith(prefixes)}
        scip = {name: value for name, value in values.items() if "/" in name}
        for name, value in values.items():
            if name in names and name != "scip":
                chosen[name] = value
            elif name not in groups and name not in scip:
                raise unknown_name("setting", name, [*names[:-2], *groups])
        return cls(**chosen, scip=scip)

    def _changes(self) -> dict[str, Any]:
        """What differs from the defaults, for the record in a result."""
        changed = {
            option.name: getattr(self, option.name)
            for option in dataclasses.fields(self)
            if option.name != "scip" and getattr(self, option.name) != option.default
        }
        if self.scip_file is not None:
            changed["scip_file"] = os.fspath(self.scip_file)
        return changed | dict(self.scip)


PLUGIN_SWITCHES = [
    f.name for f in dataclasses.fields(Settings) if f.name.startswith(_PLUGIN_PREFIXES)
]


def as_settings(settings: Settings | Mapping[str, Any] | None) -> Settings:
    if isinstance(settings, Settings):
        return settings
    if not isinstance(settings, Mapping | None):
        raise InputError(
            f"settings must be a Settings or a mapping, not {settings!r}; "
            "a .set file goes in Settings(scip_file=...)"
        )
    return Settings.from_mapping(settings or {})


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    nearest = difflib.get_close_matches(str(name), list(known), n=1, cutoff=0)
    return InputError(f"unknown {kind} {name!r}: did you mean {nearest[0]!r}?")


def truth_value(value: Any, name: str) -> bool:
    try:
        return _TRUTH[str(value).strip().lower()]
    except KeyError:
        raise InputError(f"{name} must be true or false, not {value!r}") from None


def parse_number(value: Any) -> Any:
    """Read text as a number. Anything else is left for the caller's check to refuse."""
    if isinstance(value, str):
        for kind in (int, float):
            try:
                return kind(value)
            except ValueError:
                continue
    return value
