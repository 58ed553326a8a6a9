"""A connection to a Dask scheduler."""

import logging
import sys
from typing import Any

from cycleplugins.errors import InputError, import_extra


def connect(address: str) -> Any:
    try:
        client = import_extra("distributed", "cluster").Client(address, set_as_default=False)
    except InputError:
        raise
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from error
    if not client.nthreads():
        print("cycleplugins: waiting for the cluster's first worker", file=sys.stderr)
    return client


def disconnect(client: Any) -> None:
    # A client that has lost its scheduler logs a long traceback as it gives up.
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        client.close()
    finally:
        logger.setLevel(level)
