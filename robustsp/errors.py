"""Every error that a user can cause. Messages name the cause and the way out."""


class RobustSPError(Exception):
    """The base of every error that a user can cause."""


class DataError(RobustSPError):
    """A file, a table or an array cannot be read as a network or as travel times."""


class DownloadError(RobustSPError):
    """A download failed, or what arrived is not what was asked for."""


class UnknownNodeError(RobustSPError):
    """A node id is not in the network."""


class NoPathError(RobustSPError):
    """No route leads from the origin to the destination."""


class SizeError(RobustSPError):
    """An uncertainty set's size is outside its range."""


class WindowError(RobustSPError):
    """A time window is unknown, selects nothing, or needs time stamps that the data lacks."""


class SplitError(RobustSPError):
    """The scenarios cannot be split as asked."""


class EngineError(RobustSPError):
    """An engine is unknown, not installed, or unable to solve this problem."""


class OptionError(RobustSPError):
    """Any other argument or setting has a value that cannot be used."""
