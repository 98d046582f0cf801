"""Point queries beside open streams, trades and long replays, and memory over ten minutes."""

import asyncio
import sys
import tempfile
import time
from itertools import count
from pathlib import Path
from random import Random

import grpc
import numpy as np

from benchmarks import live
from benchmarks.jobs import INDEX, Job
from benchmarks.ledgers import in_one_import
from benchmarks.processes import ledger_server, memory_mb, serving
from benchmarks.queries import stub
from indexledger import Ledger


def _query_ms(address: str, dates: list[str], until: float) -> list[float]:
    random, times = Random(8), []
    with grpc.insecure_channel(address) as channel:
        levels = stub(channel, "ListLevels")
        while time.time() < until:
            day, started = random.choice(dates), time.perf_counter()
            assert levels(index=INDEX, start=day, end=day).levels
            times.append((time.perf_counter() - started) * 1e3)
            time.sleep(0.02)
    return times[10:]


def _replay_until(address: str, day: str, until: float) -> int:
    """Each reads the whole log again, and replays it with no cache."""
    with Ledger(server=address) as ledger:
        return next(
            n
            for n in count()
            if time.time() > until or not ledger.reconstruct(INDEX, on=day)[0].matches
        )


async def _measure(pid: int, address: str, dates: list[str], minutes: int, size: live.Size) -> None:
    await asyncio.to_thread(_query_ms, address, dates, time.time() + 5)
    idle = await asyncio.to_thread(_query_ms, address, dates, time.time() + 20)
    start = time.time() + 10
    batches, until = live.encoded_batches(size, start, minutes * 60, 0), start + minutes * 60
    seen: list[tuple[float, float, int]] = []
    streams = [asyncio.create_task(live.subscribe(address, seen)) for _ in range(size.subscribers)]
    await asyncio.sleep(start - time.time())
    work = asyncio.gather(
        asyncio.to_thread(_query_ms, address, dates, until),
        asyncio.to_thread(_replay_until, address, dates[-1], until),
        live.send(address, batches, start),
    )
    memory = []
    for _ in range(minutes):
        samples = []
        for _second in range(60):
            await asyncio.sleep(1)
            samples.append(memory_mb(pid, "VmRSS"))
        memory.append(f"{np.median(samples):.0f}")
    loaded, replays, _ = await work
    assert not any(stream.done() for stream in streams)
    for name, times in (("idle", idle), ("loaded", loaded)):
        print(
            f"One level, {name}: median {np.median(times):.2f} ms, 99th percentile "
            f"{np.percentile(times, 99):.1f} ms"
        )
    print(
        f"{len(streams)} streams got {len(seen):,} batches of ticks, beside {replays} long replays"
    )
    print(f"Memory in each minute, MB: {', '.join(memory)}")


def main(minutes: int = 10) -> None:
    job, size = Job(), live.Size(securities=500, indices=10, members=100, subscribers=200, rate=500)
    with tempfile.TemporaryDirectory() as folder:
        db = in_one_import(str(Path(folder) / "soak.db"), *job.plain())
        live.prepare(db, size)
        with Ledger(db) as ledger:
            ledger.publish(INDEX, through=job.dates[-1])
        with serving(*ledger_server(db)) as (pid, address):
            asyncio.run(_measure(pid, address, [str(day) for day in job.dates], minutes, size))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
