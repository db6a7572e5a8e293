"""Before and after, and the heat maps."""

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.bootstrap import redraw, redrawn_percentiles
from robustsp.studies.roads.change import Question, compare, halves, read_dates
from robustsp.studies.roads.readings import Readings
from robustsp.studies.roads.segments import segments_of
from tests.studies.roads.made_up import chain, stamps


def compared(data, measure, ranges=None):
    before, after = map(read_dates, ranges or halves(data.timestamps).values())
    return compare(data, Question(before, after, measure), workers=1)


@pytest.mark.parametrize("count", [1, 7, 900])
def test_redrawn_percentiles_are_those_of_the_repeated_values(count):
    random, counts = np.random.default_rng(count), redraw(6, 30, 0)
    values, day_of = random.integers(50, size=count).astype(float), random.integers(6, size=count)
    for draw, found in zip(counts.T, redrawn_percentiles(values, day_of, counts, [50, 95]).T, strict=True):
        repeated = np.repeat(values, draw[day_of].astype(int))
        expected = np.quantile(repeated, [0.5, 0.95], method="inverted_cdf") if len(repeated) else np.nan
        np.testing.assert_equal(found, expected)


def test_whole_bad_days_are_no_change_and_a_lasting_one_is():
    when, random = stamps(40, "4h"), np.random.default_rng(0)
    days = np.repeat(random.lognormal(0, 0.2, (40, 200)), 6, axis=0)
    minutes = days * random.lognormal(0, 0.05, days.shape)
    minutes[120:, :2] *= [1.6, 1 / 1.6]
    verdicts = compared(chain(minutes, when), "mean_s")["verdict"]
    assert verdicts[:2].tolist() == ["worse", "better"]
    # About one in twenty; nearly half, if single readings were redrawn.
    assert 2 <= (verdicts[2:] != "unclear").sum() <= 20


@pytest.mark.parametrize("measure", ["lottr", "tttr", "buffer_index", "p95_s"])
def test_each_range_has_the_figure_that_it_would_have_alone(measure):
    when, random = stamps(20, "1h"), np.random.default_rng(0)
    observed = random.random((480, 3)) < 0.6
    observed[72:240, 2] = False
    data = chain(random.lognormal(0, 0.4, (480, 3)), when, observed)
    table = compared(data, measure)
    for column, part in {"before": slice(240), "after": slice(240, None)}.items():
        np.testing.assert_allclose(table[column], rsp.reliability(data.take(part))[measure])
    assert table["change_low"].isna().tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("after", "words"),
    [
        ("2024-03-10/2024-03-20", "start later"),
        ("2024-03-22/2024-04-20", "on 2 of"),
        ("2024-03-20/", "last date"),
    ],
)
def test_ranges_that_cannot_be_compared_are_refused(after, words):
    with pytest.raises(rsp.WindowError, match=words):
        compared(chain(np.ones((480, 1)), stamps(20, "1h")), "mean_s", ("2024-03-04/2024-03-10", after))


def test_heat_maps_show_a_bottleneck_where_and_when_it_is_and_leave_gaps_blank():
    when = stamps(3, "1h").delete(slice(24, 48))
    minutes, observed = np.ones((48, 3)), np.ones((48, 3), bool)
    minutes[when.hour == 8, 1] = 4
    observed[when.hour == 3, 1] = False
    readings = Readings(chain(minutes, when, observed))
    days = readings.day_by_time([1])
    assert days.shape == (24, 3) and days.loc[480].fillna(0).tolist() == [240, 0, 240]
    assert days.loc[180].isna().all()
    along = readings.position_by_time([[0], [1], [2]], "mon-fri")
    assert along[480].tolist() == [1, 4, 1] and along[180].isna().tolist() == [False, True, False]


def test_a_street_is_followed_one_way_in_driving_order():
    ends = [(2, 3), (1, 2), (2, 1), (3, 2), (3, 4), (4, 3), (3, 9)]
    arcs = pd.DataFrame(ends, columns=["tail", "head"]).assign(street=["Main"] * 6 + ["Side"])
    segments = segments_of(rsp.Network(arcs))
    assert segments.street_through(0) == [1, 0, 4]
    assert segments.street_through(segments.reverse_of(0)) == [5, 3, 2]


def test_a_road_without_a_street_is_followed_straight_on():
    arcs = pd.DataFrame([(0, 1), (1, 3), (1, 2), (2, 1)], columns=["tail", "head"])
    nodes = pd.DataFrame({"node": range(4), "lon": [0, 0.01, 0.02, 0.01], "lat": [0, 0, 0, 0.01]})
    assert segments_of(rsp.Network(arcs, nodes)).street_through(0) == [0, 2]
    assert segments_of(rsp.Network(arcs)).street_through(0) == [0]


def test_an_export_s_street_is_followed_through_its_east_and_west_parts(shared_data):
    segments = segments_of(rsp.import_data(shared_data / "npmrds-roosevelt").network)
    street = segments.street_through(0)
    assert len(street) == 12 and len({segments.names[segment].split()[-1] for segment in street}) == 1
    assert (segments.heads[street[:-1]] == segments.tails[street[1:]]).all()
