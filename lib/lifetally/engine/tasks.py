"""Plain Python run on the engine's executors, for the work that Arrow does better than they."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema

from lifetally.engine.session import ENGINE_FAULTS, Engine
from lifetally.errors import InputError

Task = Callable[[], Iterable[pa.RecordBatch]]


def spread(engine: Engine, tasks: Sequence[Task], schema: pa.Schema) -> DataFrame:
    """The rows that the tasks give. They run each time that the frame is computed."""
    count = max(1, min(len(tasks), engine.max_tasks or len(tasks)))
    lots = {lot: tasks[lot::count] for lot in range(count)}
    numbers = engine.spark.range(0, count, 1, count)
    return numbers.mapInArrow(partial(_do, lots), from_arrow_schema(schema))


@contextmanager
def refusals() -> Iterator[None]:
    """Raise on the driver the `InputError` with which a task refused its input."""
    try:
        yield
    except ENGINE_FAULTS as fault:
        if carried := re.search(r"<refused ([0-9a-f]+)>", str(fault)):
            raise InputError(*json.loads(bytes.fromhex(carried[1]))) from None
        raise


def _do(
    lots: Mapping[int, Sequence[Task]], numbers: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    try:
        for batch in numbers:
            for lot in batch["id"].to_pylist():
                for task in lots[lot]:
                    yield from task()
    except InputError as error:
        # Each engine wraps an exception in text of its own, which hexadecimal survives.
        raise RuntimeError(f"<refused {json.dumps(error.problems).encode().hex()}>") from None
    finally:
        # The engine has an allocator of its own, which cannot use what Arrow keeps.
        pa.default_memory_pool().release_unused()
