import argparse
import json
import pickle

import pytest

from robustsp.cli import as_flags, import_
from robustsp.errors import DataError, Message, Remedy, as_keyword, worded

ERROR = DataError("No unit.", Remedy("unit", ["mph", "kmh"]), Remedy("trust_units", [True], "If it is right"))


def flags_of(add_arguments):
    add_arguments(parser := argparse.ArgumentParser())
    return as_flags(parser)


def test_the_library_names_keywords():
    assert str(ERROR) == "No unit. Pass unit='mph' or 'kmh'. If it is right, pass trust_units=True."


@pytest.mark.parametrize(
    ("remedy", "words"),
    [
        (Remedy("unit", ["mph", "kmh"]), "pass --unit mph or kmh"),
        (Remedy("day_first", [False, True]), "pass --month-first or --day-first"),
        (Remedy("header", [True, False]), "pass --header or --no-header"),
        (Remedy("tolerance_mi"), "pass --tolerance"),
        (Remedy("step", [None]), "leave --step out"),
        (Remedy("columns", [{"tail": "NAME", "head": "NAME"}]), "pass --column tail=NAME --column head=NAME"),
        (Remedy("ignore", [["one way"], ["dir"]]), 'pass --ignore "one way" or dir'),
        (Remedy("meanings", [{"flow": {"FT": "?", "N": "?"}}]), 'pass --meaning "flow:FT=?,N=?"'),
    ],
)
def test_a_command_names_its_flags(remedy, words):
    assert flags_of(import_.add_arguments)(remedy) == words


def test_a_command_is_not_told_to_pass_a_flag_or_a_value_that_it_lacks():
    other = flags_of(lambda parser: parser.add_argument("--distance", dest="unit", choices=["km", "mi"]))
    assert worded(ERROR, other) == "No unit."


def test_remedies_survive_pickles_json_and_a_place_put_in_front():
    flags = flags_of(import_.add_arguments)
    copies = [
        pickle.loads(pickle.dumps(ERROR)),
        pickle.loads(pickle.dumps(ERROR.message)),
        Message.from_json(json.loads(json.dumps(ERROR.message.to_json()))),
    ]
    assert type(copies[0]) is DataError
    for copy in copies:
        assert str(copy) == worded(copy, as_keyword) == str(ERROR)
        assert worded(copy, flags) == "No unit. Pass --unit mph or kmh. If it is right, pass --trust-units."
    assert worded(ERROR.within("a.csv"), flags) == f"a.csv: {worded(ERROR, flags)}"
