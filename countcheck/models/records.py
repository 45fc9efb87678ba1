"""A problem as plain data, for the saved session of a model that cannot be built again from a formula."""

from dataclasses import replace

import numpy as np

from ..data.response import Response
from ..families import Family, get_family
from ..support.errors import text_argument
from .abilities import LoadArray, Record, StoreArray
from .parts import Block
from .problem import Problem

_SETTINGS = ("link", "values", "zero_link", "zero_shape", "power", "scaled")


def family_record(family: Family) -> Record:
    return {"name": family.kind.name, **{name: getattr(family, name) for name in _SETTINGS}}


def restored_family(record: Record) -> Family:
    settings = {name: record[name] for name in _SETTINGS[2:] if name in record}
    return replace(get_family(record["name"], record["link"]), values=tuple(record["values"]), **settings)


def problem_record(problem: Problem, store: StoreArray) -> Record:
    """Enough to predict and to refit; the columns' names and scales are not kept."""
    return {
        "family": family_record(problem.family),
        "blocks": [
            {
                "name": block.name,
                "basis": store(block.basis),
                "offset": store(block.offset),
                "constant": block.is_constant,
            }
            for block in problem.blocks
        ],
        **{name: store(getattr(problem, name)) for name in ("weights", "trials", "penalty")},
    }


def restored_problem(record: Record, array: LoadArray) -> Problem:
    def block(each: Record) -> Block:
        basis, name = array(each["basis"]), text_argument("A part", each["name"])
        width = basis.shape[1]
        names = [str(j) for j in range(width)]
        return Block(
            name,
            basis,
            np.eye(width),
            np.zeros(width),
            names,
            names,
            [],
            array(each["offset"]),
            [],
            bool(each["constant"]),
        )

    blocks = tuple(map(block, record["blocks"]))
    arrays = {name: array(record[name]) for name in ("weights", "trials", "penalty")}
    return Problem(restored_family(record["family"]), blocks, len(blocks[0].basis), **arrays)


def response_record(response: Response, store: StoreArray) -> Record:
    return {
        "name": response.name,
        "levels": response.levels,
        "values": store(response.values),
        "trials": store(response.trials),
    }


def restored_response(record: Record, array: LoadArray) -> Response:
    levels = tuple(text_argument("A level", each) for each in record["levels"])
    return Response(text_argument("A name", record["name"]), array(record["values"]), array(record["trials"]), levels)
