"""Places, by one rule for the page, the command line and the API."""

from robustsp.trips.places.lines import joined, lines_of, nearest_road, on_globe
from robustsp.trips.places.locating import Place, both_directions, find_node, find_roads, locate
from robustsp.trips.places.names import place_names, road_name, road_names, street_names, streets_at, suggest
from robustsp.trips.places.obstacles import find_obstacle
