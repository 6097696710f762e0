"""A job sent to another process or machine, with all that it reads. The worker needs no disk and no Prefect."""

import os
import pickle
import platform
import threading
from dataclasses import dataclass
from pathlib import Path

from schemas.faults import LakestockError
from tasks.code_version import reach
from tasks.job import Job, perform
from warehouse.inbox import InboxFile
from warehouse.records import Receipt, Recipe
from warehouse.store import Blob, Store

# A fit's buffers are shared within a process, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()
_KEEPING = threading.Lock()  # Windows cannot replace a file from two threads at once


class WorkersFailed(LakestockError):
    """The fault is the workers', and no step's."""


@dataclass(frozen=True)
class Parcel:
    function: str
    versions: dict[str, str]  # of the code and the libraries
    job: bytes  # pickled, so that a worker with other code can say so before it tries to read it
    objects: dict[str, bytes]


@dataclass(frozen=True)
class Reply:
    receipt: str
    objects: dict[str, bytes]


def _versions(recipe: Recipe) -> dict[str, str]:
    return recipe.code | recipe.libraries


def packed(store: Store, job: Job) -> Parcel:
    read = [stored for given in job.inputs.values() if not isinstance(given, InboxFile) for stored in given[1]]
    objects = {stored.file: store.content(stored) for stored in read}
    return Parcel(job.recipe.function, _versions(job.recipe), pickle.dumps(job), objects)


def _put(store: Store, objects: dict[str, bytes]) -> None:
    for file, content in objects.items():
        if store.put(Blob(content, Path(file).suffix)).file != file:
            raise WorkersFailed("A table was damaged on its way to or from a worker.")


def _require_same_code(parcel: Parcel) -> None:
    """Or its numbers would be cached under code that did not make them."""
    code, libraries = reach(parcel.function.partition(":")[0])
    here = code | reach(perform.__module__)[0] | libraries
    if differing := sorted(name for name in here | parcel.versions if here.get(name) != parcel.versions.get(name)):
        listed = ", ".join(differing[:3]) + (f" and {len(differing) - 3} more" if len(differing) > 3 else "")
        raise WorkersFailed(
            f"The worker on {platform.node()} has another version of {listed}. "
            "Install the same Lakestock and libraries there, and start it again."
        )


def work(parcel: Parcel) -> Reply | Exception:
    """On the worker. What the step itself raises is returned, so that it is not taken for the worker's failure."""
    with _ONE_AT_A_TIME:
        _require_same_code(parcel)
        store = Store(Path(os.devnull), trial=True)
        _put(store, parcel.objects)
        try:
            receipt = perform(store, pickle.loads(parcel.job))
        except Exception as error:
            return error
        return Reply(receipt.model_dump_json(), {each.file: store.content(each) for each in receipt.outputs.values()})


def kept(store: Store, reply: Reply | Exception) -> Receipt:
    """Back at the workspace."""
    if isinstance(reply, Exception):
        raise reply
    receipt = Receipt.model_validate_json(reply.receipt)
    with _KEEPING:
        _put(store, reply.objects)
        store.put_receipt(receipt)
        store.remember(receipt.recipe.key, receipt.step_id)
    return receipt
