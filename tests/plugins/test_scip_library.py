import signal

from pyscipopt import SCIP_EVENTTYPE

import cycleplugins as cp
from cycleplugins._native.plugins.scip_library import interruptible_lp


def test_ctrl_c_reaches_scip_without_python_and_then_python_too():
    model = cp.build_model(cp.load_instance("omega4_20"), "pairwise").model
    model.setParam("misc/catchctrlc", False)
    model.attachEventHandlerCallback(
        lambda *_: signal.raise_signal(signal.SIGINT), [SCIP_EVENTTYPE.FIRSTLPSOLVED]
    )
    seen = []
    previous = signal.signal(signal.SIGINT, lambda number, _: seen.append(number))
    try:
        with interruptible_lp(model, [signal.SIGINT]):
            model.optimize()
        assert model.getStatus() == "userinterrupt"
        assert seen == [signal.SIGINT]
        model.free()
        signal.raise_signal(signal.SIGINT)
        assert len(seen) == 2
    finally:
        signal.signal(signal.SIGINT, previous)
