"""Seeded generators of test problems. Each problem carries its states' coordinates."""

from cycleplugins.generators.catalysis import catalytic_cycle
from cycleplugins.generators.genes import repressilator
from cycleplugins.generators.multiway import from_multiway_cut, multiway_cut
from cycleplugins.generators.neuron import hindmarsh_rose
from cycleplugins.generators.potentials import omega
from cycleplugins.generators.sampling import sampled
from cycleplugins.generators.synthetic import nine_states, planted_cycle, random_chain

__all__ = [
    "catalytic_cycle",
    "from_multiway_cut",
    "hindmarsh_rose",
    "multiway_cut",
    "nine_states",
    "omega",
    "planted_cycle",
    "random_chain",
    "repressilator",
    "sampled",
]
