"""A made-up town of three roads, whose travel times can be worked out by hand."""

import numpy as np

ARCS = """\
arc,tail,head,street,length_mi
7,1,2,Århusvej,1.0
12,2,3,Østergade,2.0
1345,1,3,Søndre Allé,1.5
"""
NODES = """\
node,lon,lat
1,10.2,56.15
2,10.22,56.15
3,10.21,56.165
"""
LONG = """\
time,arc,speed_mph
2024-03-04 08:00:00,7,30
2024-03-04 08:00:00,12,37.5
2024-03-04 08:00:00,1345,15
2024-03-14 17:30:00,7,12.5
2024-03-14 17:30:00,12,60
2024-03-14 17:30:00,1345,45
"""
WIDE = """\
time,7,12,1345
2024-03-04 08:00:00,30,37.5,15
2024-03-14 17:30:00,12.5,60,45
"""
MINUTES = [[2.0, 3.2, 6.0], [4.8, 2.0, 2.0]]
STAMPS = ["2024-03-04 08:00", "2024-03-14 17:30"]


def stamps(data):
    return data.timestamps.strftime("%Y-%m-%d %H:%M").tolist()


def notes(data):
    return "\n".join(data.report["notes"])


def assert_town(data):
    np.testing.assert_allclose(data.minutes, MINUTES)
    assert stamps(data) == STAMPS
    assert data.report["rows_dropped"] == {}
