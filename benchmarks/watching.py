"""How soon a subscriber hears of another process's change, and what waiting costs: python benchmarks/watching.py"""

import asyncio
import os
import random
import statistics
import sys
import tempfile
from time import perf_counter

import psutil
from mcp import Client, StdioServerParameters

import taskwave

CHANGES = 40
IDLE_SECONDS = 30


async def share_of_a_core(server: psutil.Process) -> float:
    before = sum(server.cpu_times()[:2])
    await asyncio.sleep(IDLE_SECONDS)
    return (sum(server.cpu_times()[:2]) - before) / IDLE_SECONDS


async def main(folder: str) -> None:
    arguments = ["-m", "taskwave", "serve", "--project", folder]
    command = StdioServerParameters(command=sys.executable, args=arguments, env=dict(os.environ))
    dice, delays = random.Random(0), []
    async with taskwave.open(folder) as plan, Client(command) as client:
        await plan.call("create_tasks", tasks=[f"Task {n}" for n in range(1000)])
        (server,) = psutil.Process().children()
        await client.list_resources()  # the handshake is answered while the server is still starting
        alone = await share_of_a_core(server)
        async with client.listen(resource_subscriptions=["taskwave://overview"]) as updates:
            watched = await share_of_a_core(server)
            for n in range(1, CHANGES + 1):
                await asyncio.sleep(dice.random() / 2)
                await plan.call("finish_task", id=n)
                began = perf_counter()
                await anext(updates)
                delays.append(perf_counter() - began)
    print(
        f"Heard after {statistics.median(delays) * 1e3:.0f} ms at the median and {max(delays) * 1e3:.0f} ms at worst."
    )
    print(f"An idle server uses {alone:.2%} of a core, and {watched:.2%} with a subscriber.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["TASKWAVE_BACKUPS"] = os.path.join(scratch, "automatic-backups")
        asyncio.run(main(scratch))
