"""From starting the process to its first real answer, and the memory that it then holds."""

import time
from statistics import median

import psutil

from supabill import project
from tests.bench.rig import HERE, Row, ratio, request, rig_of, rounds
from tests.support import cache

ROUNDS = 9


def measure():
    python = cache.clean_venv(project.MAIN.with_name("requirements.txt")) / "python"
    resident = {}

    def start(target, first_request, **options):
        server = rig.function(target, python=python, **options)
        began = time.perf_counter()
        with server:
            rig.send(server.url, [first_request])
            seconds = time.perf_counter() - began
            master = psutil.Process(server.process.child.pid)
            # The worker shares most of its pages with its master, and those count once.
            own = sum(worker.memory_full_info().uss for worker in master.children())
            resident[target] = (master.memory_info().rss + own) / 1e6
        return seconds

    with rig_of(1000) as rig:
        times = rounds(
            ROUNDS,
            hello=lambda: start(
                "hello", request("GET", "/", {}), source=HERE / "peers" / "hello.py"
            ),
            publish_asset=lambda: start("publish_asset", rig.publishing()),
            stripe_webhook=lambda: start("stripe_webhook", rig.webhook(rig.renewal())),
        )

    for target, most in (("publish_asset", 2), ("stripe_webhook", 2.5)):
        name, value = target.replace("_", "-"), ratio(times[target], times["hello"])
        seconds = f"{median(times[target]):.2f} / {median(times['hello']):.2f} s"
        yield Row(
            f"cold start, {name} / hello world",
            f"{value:.2f} ({seconds})",
            f"at most {most}",
            value <= most,
        )
        yield Row(
            f"resident, {name}",
            f"{resident[target]:.0f} MB",
            "under 100 MB",
            resident[target] < 100,
        )
