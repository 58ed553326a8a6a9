"""The paper's Table 1, and the instances that stand for its rows. No solve reads these figures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PublishedRow:
    title: str
    instance: str
    # Only where the file's optimum or size shows that it is the row's instance.
    authors_file: str | None
    objective: str
    bound: str
    net_flow: str
    coherence: str
    seconds: str
    gpcca: bool = False


REPRESSILATOR_FILE = "repressilator_200_P.txt_3cluster.cyc"
TABLE = (
    PublishedRow(
        "Omega_3, drift 0.1",
        "omega3_20",
        "Pot3Cycle_20B_sym.txt_3cluster.cyc",
        *("0.0018", "0.0018", "0.0013", "0.5374", "0.1"),
    ),
    PublishedRow(
        "Omega_3, drift 0.2",
        "omega3_20_double_drift",
        None,
        *("0.0057", "0.0057", "0.0052", "0.5360", "0.1"),
    ),
    PublishedRow(
        "Omega_4, drift 0.1",
        "omega4_20",
        "Pot4Cycle_20B_sym.txt_4cluster.cyc",
        *("0.0037", "0.0037", "0.0033", "0.3704", "1.4"),
    ),
    PublishedRow(
        "Omega_6, drift 0.1",
        "omega6_20",
        None,
        *("0.0056", "0.0056", "0.0051", "0.4595", "6.9"),
    ),
    PublishedRow(
        "Repressilator",
        "repressilator_200",
        REPRESSILATOR_FILE,
        *("0.1395", "0.2345", "0.1391", "0.3636", "3600"),
    ),
    PublishedRow(
        "Repressilator, G-PCCA",
        "repressilator_200",
        REPRESSILATOR_FILE,
        *("0.0163", "-", "0.0159", "0.3754", "<1"),
        gpcca=True,
    ),
)
