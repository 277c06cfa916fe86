import time

import pytest

# Each case logs its start, and cases from the fourth on wait while a file named `hold` exists.
SLOW_CLAIMS = """
import os, time
from pathlib import Path
from osc_verify.claims.checks import monte_carlo
from osc_verify.claims.model import Case, Claim
from osc_verify import Bound

HERE = Path(__file__).parent

def logged(context, number):
    with (HERE / "log").open("a") as log:
        print(number, os.getpid(), file=log)
    while number >= 3 and (HERE / "hold").exists():
        time.sleep(0.05)
    return monte_carlo(context, Bound("mistakes", lambda game: 20), "vue:p=0.2", "p2:gamma=0.5", 50 + number)

CLAIMS = [Claim("slow", "", "", "", lambda context: [Case(logged, number=number) for number in range(8)])]
"""


class SlowClaims:
    def __init__(self, folder):
        self.path, self.hold, self._log = folder / "slow.py", folder / "hold", folder / "log"
        self.path.write_text(SLOW_CLAIMS)
        self.forget()

    def forget(self):
        self._log.write_text("")

    def started(self):
        """The number and the process of each case that has started."""
        return [tuple(map(int, line.split())) for line in self._log.read_text().splitlines()]

    @staticmethod
    def wait_until(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "timed out"
            time.sleep(0.05)


@pytest.fixture
def slow(tmp_path):
    return SlowClaims(tmp_path)
