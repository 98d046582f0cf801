"""The gRPC server: handlers, access control, limits, metrics, and the work that nobody calls for.

What an RPC does is in `usecases`, and how its answer is encoded is in `wire`. Start with
`serving.py` for the life of a server, then `handlers.py` for the life of a call. The work in the
background is in `follower.py`, `ticker.py`, `closer.py`, `courier.py` and `concerns.py`.
"""
