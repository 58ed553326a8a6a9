from cycleplugins._native.kernels.gain_table import GainTable
from cycleplugins._native.kernels.row_table import RowTable

class Penalties:
    def __init__(
        self, table: GainTable, rows: RowTable, min_flow: float, flow_worth: float
    ) -> None: ...
