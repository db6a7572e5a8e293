"""What is particular to the City of Chicago's Traffic Tracker."""

SOURCE = "City of Chicago Traffic Tracker"

# The City's terms ask for these words, unchanged, wherever its data shows.
NOTICE = (
    "This site provides applications using data that has been modified for use from its original source, "
    "www.cityofchicago.org, the official website of the City of Chicago. The City of Chicago makes no claims "
    "as to the content, accuracy, timeliness, or completeness of any of the data provided at this site. The "
    "data provided at this site is subject to change at any time. It is understood that the data provided at "
    "this site is being used at one's own risk."
)
