"""Timing contenders in turns. Each has its own process, so their OpenGL contexts never meet."""

from __future__ import annotations

import gc
import multiprocessing
import statistics
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from typing import TypeAlias, TypeVar

Work: TypeAlias = Callable[[], object]
Contender: TypeAlias = Callable[[], Work]  # sets up, untimed, and returns one frame's work
_Result = TypeVar("_Result")

ROUNDS = 7
_TURN_SECONDS = 0.15
_work: Work  # of this process's contender


def _prepare(contender: Contender) -> None:
    global _work
    _work = contender()
    _work()


def _take_turn() -> float:
    seconds: list[float] = []
    while len(seconds) < 2 or sum(seconds) < _TURN_SECONDS:
        start = time.perf_counter()
        _work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def _process() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def in_turns(contenders: Mapping[str, Contender], launches: int = 1) -> dict[str, float]:
    """Return each contender's median milliseconds. Only one runs at a time.

    A process can be lucky all its life in where its threads land, so short frames want several
    `launches`.
    """
    turns = [turn for _ in range(launches) for turn in _turns(contenders)]
    return {name: 1000 * statistics.median(turn[name] for turn in turns) for name in contenders}


def _turns(contenders: Mapping[str, Contender]) -> list[dict[str, float]]:
    with ExitStack() as stack:
        processes = {name: stack.enter_context(_process()) for name in contenders}
        for name, process in processes.items():
            process.submit(_prepare, contenders[name]).result()
        return [
            {name: process.submit(_take_turn).result() for name, process in processes.items()}
            for _ in range(ROUNDS)
        ]


def in_fresh_process(function: Callable[[], _Result]) -> _Result:
    with _process() as process:
        return process.submit(function).result()


def cpu_seconds(job: Callable[[], object]) -> float:
    gc.collect()
    start = time.process_time()
    job()
    return time.process_time() - start
