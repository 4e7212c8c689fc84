"""A journal as a sample set."""

import json
import math
from pathlib import Path

import numpy as np
import xarray as xr

from robustnb.errors import InputError
from robustnb.models.batch import Ledger
from robustnb.models.fingerprint import MADE_BY
from robustnb.models.journal.database import opened
from robustnb.models.journal.descriptions import Damaged
from robustnb.models.journal.records import DOUBLE, Records, checked
from robustnb.models.model import Model
from robustnb.models.response_variables import with_responses
from robustnb.samples.sample_set import FAILED, OK, PENDING, build_sample_set, quantity_variable
from robustnb.samples.stored_fields import in_pieces

_ALL = "SELECT point, id, layout, responses, message, checksum FROM runs ORDER BY id"


def read_journal(path: Path) -> xr.Dataset:
    """Each point once, in the order in which it was first asked for, finished or pending."""
    with opened(path) as database:
        database.execute("BEGIN")  # so that all is read as of one moment
        inputs, described = database.fact("inputs"), database.fact("responses")
        model = database.fact("model")
        rows = database.execute(_ALL).fetchall()
        if not rows or not inputs:
            raise InputError(f"The journal '{path}' holds no runs yet.")
        if model is None or described is None:
            raise Damaged("the description of its model is lost")
        records, ledger = Records(database), Ledger(len(rows))
        sizes = {name: math.prod(inputs[name]["shape"]) for name in sorted(inputs)}
        for place, (point, run, *stored) in enumerate(rows):
            if not isinstance(point, bytes) or len(point) != 8 * sum(sizes.values()):
                raise Damaged(f"the inputs of run {run} are incomplete")
            if record := checked(point, run, stored):
                ledger.add(records.outcome(record, place))

    points = np.frombuffer(b"".join(row[0] for row in rows), DOUBLE).reshape(len(rows), -1)
    blocks = np.split(points.copy(), np.cumsum(list(sizes.values()))[:-1], axis=1)
    variables = {}
    for name, each in inputs.items():
        values = blocks[list(sizes).index(name)].reshape(len(rows), *each["shape"])
        dims = tuple(f"{name}_point{axis or ''}" for axis in range(values.ndim - 1))
        variables[name] = quantity_variable(name, values, "input", dims=dims)
        variables[name].attrs |= in_pieces(each["attrs"])
    layout = ledger.usual_layout() or ()
    batch = ledger.close(layout, None)
    status = np.where(batch.ok, OK, PENDING)
    status[list(batch.messages)] = FAILED
    messages = [batch.messages.get(place, "") for place in range(len(rows))]
    design = build_sample_set(variables, status=status, messages=messages)
    mark = json.dumps(json.loads(model["fingerprint"]) | {"responses": list(batch.values)})
    attrs: dict[str, dict] = {name: {MADE_BY: mark} for name in batch.values}
    return with_responses(design, layout, batch.values, Model(dict, **described), attrs)
