from itertools import pairwise

import numpy as np
import plotly.graph_objects as go
import pytest
import shapely

import robustsp as rsp
from robustsp import solvers
from robustsp.dashboard.pages.method import hardest_trip
from robustsp.figures.method_search import narration, step_figure
from robustsp.figures.method_sets import (
    FOUR_POINTS,
    NEW_POINTS,
    STEPS,
    Plane,
    drawn_kinds,
    growing_sizes,
    set_panels,
    telling_pair,
)
from tests.studies.roads.made_up import chain
from tests.studies.towns import roads

CLOUD = np.random.default_rng(0).lognormal(size=(60, 2)) @ [[1, 3], [0, 5]]


@pytest.mark.parametrize("points", [FOUR_POINTS, CLOUD])
@pytest.mark.parametrize("kind", drawn_kinds())
def test_a_set_grows_from_the_mean_and_reaches_its_worst_case(kind, points):
    plane, data = Plane(points), rsp.Dataset.from_arrays("ab", "bc", points)
    sets = [kind(size) for size in growing_sizes(kind, len(points))]
    outlines = [plane.outline(chosen) for chosen in sets]

    np.testing.assert_allclose(outlines[0] - points.mean(axis=0), 0, atol=1e-4)
    for chosen, outline in zip(sets, outlines, strict=True):
        assert outline.sum(axis=1).max() == pytest.approx(chosen.worst_cost(data, [0, 1]), rel=2e-3)
    for inner, outer in pairwise(shapely.MultiPoint(outline).convex_hull for outline in outlines):
        assert outer.buffer(0.02).contains(inner)


def test_the_outlines_are_the_sets_as_defined():
    plane, mean = Plane(CLOUD), CLOUD.mean(axis=0)
    box = shapely.Polygon(plane.outline(rsp.Interval(1)))
    assert box.area == pytest.approx(np.ptp(CLOUD, axis=0).prod(), rel=1e-4)
    hull = shapely.Polygon(plane.outline(rsp.ConvexHull(0.5)))
    assert hull.area == pytest.approx(shapely.MultiPoint(CLOUD).convex_hull.area / 4, rel=0.01)
    assert shapely.Polygon(plane.outline(rsp.Budget(1))).area == pytest.approx(
        (CLOUD.max(axis=0) - mean).prod() / 2, rel=1e-4
    )
    covariance = np.cov(CLOUD.T, bias=True)
    for chosen, shape in [
        (rsp.Ellipsoid(3), covariance),
        (rsp.AxisEllipsoid(3), np.diag(np.diag(covariance))),
    ]:
        offsets = plane.outline(chosen) - mean
        np.testing.assert_allclose((offsets @ np.linalg.inv(shape) * offsets).sum(axis=1), 3, rtol=1e-3)


@pytest.mark.parametrize("points", [np.ones((5, 2)), np.array([[1.0, 0], [2, 0]]), np.array([[1.0, 2]])])
def test_constant_roads_and_single_scenarios_can_be_drawn(points):
    for panel in set_panels(points, points[1:], ("<b>", "B")):
        assert go.Figure(panel["figure"]).layout.xaxis.title.text == "&lt;b&gt; (min)"
        assert len(panel["steps"]) == STEPS + 1
        assert all(
            np.isfinite([step["changes"]["set"][axis] for axis in "xy"]).all() for step in panel["steps"]
        )


def test_new_days_fall_outside_even_the_whole_hull():
    hull = set_panels(FOUR_POINTS, NEW_POINTS, ("A", "B"))[0]
    assert hull["steps"][-1]["changes"]["held-out"]["selectedpoints"] == [1, 2]
    assert hull["steps"][0]["caption"].endswith("Of 3 held out: 3 outside, 3 slower than ★")
    assert hull["steps"][-1]["caption"].endswith("Of 3 held out: 2 outside, 1 slower than ★")


def test_the_first_roads_shown_are_neither_twins_nor_constant():
    first, other = np.random.default_rng(0).normal(10, 1, (2, 200))
    assert telling_pair(np.column_stack([np.ones(200), first, 2 * first, first + 2 * other])) in [
        (1, 3),
        (2, 3),
    ]


def test_the_steps_show_the_trace():
    means, spreads = np.array([10, 10.5, 11.5, 14]), np.array([4, 2, 0.8, 0])
    data = roads(means + np.tile([[1], [-1]], (4, 1)) * spreads)
    steps = solvers.trace(data, "s", "t", 1)

    for index, step in enumerate(steps):
        traces = {trace.name: trace for trace in go.Figure(step_figure(steps, index)).data}
        parabola, best = traces["Would improve"], traces["Best so far"]
        np.testing.assert_allclose(np.add(parabola.x, np.sqrt(parabola.y)), step.objective)
        assert best.x[0] + best.y[0] ** 0.5 == pytest.approx(step.objective)
        assert [x for x in traces["Open intervals"].x if x] == [
            end for span in step.intervals for end in span
        ]
        assert len([x for x in traces["Unexplored"].x if x]) == 4 * len(step.triangles)
        weight, line = step.variance_weight, traces["Searched along"]
        level = np.dot([1 - weight, weight], [line.x[:2], line.y[:2]])
        np.testing.assert_allclose(level, ((1 - weight) * means + weight * spreads**2).min())
        assert ("proven optimal" in narration(steps, index)[-1]) == (step is steps[-1])
    assert steps[-1].objective == pytest.approx(12.3)


def test_a_harder_trip_needs_no_road_that_is_avoided():
    data = chain(np.ones((8, 2)), observed=np.tile([True, False], (8, 1)))
    assert hardest_trip(None, data.with_unmeasured("avoid"), 5, 0) == ["0", "1"]
