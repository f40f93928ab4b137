"""How many CPUs this process may use."""

import math
import os
import sys
from contextlib import suppress
from functools import cache
from itertools import product


def usable_cpus() -> int:
    """PYTHON_CPU_COUNT, else the CPUs of the affinity mask, within any container's quota."""
    stated = sys._xoptions.get("cpu_count") or os.environ.get("PYTHON_CPU_COUNT", "")
    if str(stated).strip().isdecimal() and int(stated) > 0:
        return int(stated)
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, cpu_quota())


@cache
def cpu_quota(groups: str = "/proc/self/cgroup", root: str = "/sys/fs/cgroup") -> int:
    """The least quota of this process's control group and its parents, rounded up."""
    least = sys.maxsize
    for line in _text(groups).splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        # The mount may list its controllers in another order than the line does.
        mounts = {controllers, "cpu", "cpu,cpuacct", "cpuacct,cpu"} if controllers else {""}
        parts = path.split("/")
        # A container may see only the root of this path.
        for mount, depth in product(mounts, range(len(parts))):
            folder = os.path.join(root, mount, *parts[: depth + 1])
            with suppress(ValueError, ZeroDivisionError):  # "max", or no such file
                quota, period = " ".join(_text(f"{folder}/{name}") for name in files).split()
                if int(quota) > 0:
                    least = min(least, math.ceil(int(quota) / int(period)))
    return least


def _text(path: str) -> str:
    try:
        with open(path, encoding="utf-8", errors="replace") as file:
            return file.read()
    except OSError:
        return ""
