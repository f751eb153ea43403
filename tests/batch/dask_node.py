"""A Dask scheduler, or a worker for the scheduler at the address given. Prints its own address.

Every port is on loopback, and the host is given so that Dask never looks for a route to the outside.
"""

import asyncio
import logging
import sys

from distributed import Scheduler, Worker

LOOPBACK = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}


async def main(scheduler=None):
    node = (
        Worker(scheduler, nthreads=1, local_directory=".", **LOOPBACK) if scheduler else Scheduler(**LOOPBACK)
    )
    async with node:
        print(node.address, flush=True)
        await node.finished()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    asyncio.run(main(*sys.argv[1:]))
