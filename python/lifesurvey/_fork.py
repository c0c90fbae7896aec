"""Polars and the compiled library keep threads, which a forked child lacks and would wait for forever."""

import os

_used_in: list[int] = []


def refuse_forked() -> None:
    """Notes that this process has threads now, unless its parent already had them."""
    if not _used_in:
        _used_in.append(os.getpid())
    if _used_in[0] != os.getpid():
        raise RuntimeError(
            "this process was forked after its parent had used lifesurvey, and would hang; "
            'expected a pool from multiprocessing.get_context("spawn")'
        )
