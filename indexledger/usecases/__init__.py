"""Use cases, each written once. The CLI, the Python API and gRPC all reach them here."""
