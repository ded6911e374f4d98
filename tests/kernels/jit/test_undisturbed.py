import os
import signal
import sys

import pytest

from qsgraph.kernels.jit.undisturbed import undisturbed
from tests.processes import python

pytestmark = pytest.mark.compiled

SCALED = (
    "import qsgraph as qs; qs.base.compiling.forced_tier = 'compiled'; "
    "print((3 * qs.matrix([4, 5], field=7)).to_numpy())"
)
FORKING = f"""
import os, threading, time
from qsgraph.kernels.jit.undisturbed import undisturbed

def compiling():
    with undisturbed():
        has_begun.set()
        time.sleep(0.3)

has_begun = threading.Event()
threading.Thread(target=compiling).start()
has_begun.wait()
if os.fork() == 0:
    __import__("signal").alarm(100)
    {SCALED}
else:
    os.wait()
"""


def test_ctrl_c_waits_for_the_end_of_a_function():
    reached = []

    def compiling():
        with undisturbed():
            signal.raise_signal(signal.SIGINT)
            reached.append("the end")

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        compiling()
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert reached == ["the end"]


@pytest.mark.skipif(not hasattr(os, "fork") or sys.platform == "darwin", reason="needs fork")
def test_a_fork_while_another_thread_compiles():
    assert python(FORKING) == "[5 1]\n"


def test_numba_s_switch_is_for_other_code(tmp_path):
    assert python(SCALED, NUMBA_DISABLE_JIT="1", QSGRAPH_CACHE_DIR=str(tmp_path)) == "[5 1]\n"
