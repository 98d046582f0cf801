"""A stream of ticks, for subscribers."""

from collections.abc import Iterator

from indexledger.answers import TickBatch
from indexledger.usecases.context import Context
from indexledger.v1 import live_pb2 as pb
from indexledger.waiting import Wait
from projections.calculation.index import Index


def watch_ticks(context: Context, request: pb.WatchTicksRequest) -> Iterator[TickBatch | Wait]:
    market, frames = context.market(), context.live.frames
    wanted = frozenset(Index(market, id).id for id in request.indices)
    head = frames.refresh()
    start = context.position(request.after) if request.after else head

    def follow(position: int) -> Iterator[TickBatch | Wait]:
        while True:
            newest = frames.newest
            if found := frames.after(position):
                yield from (batch for frame in found if (batch := frame.batch(wanted)).ticks)
                position = found[-1].position
            elif request.until_head:
                return
            else:
                yield Wait("ticks", position := max(position, newest))

    return follow(start)
