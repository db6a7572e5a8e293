"""Background work, in two halves.

A job is a Dash background callback. It runs in a thread of the server, so it starts at once, and it reads the
cache and builds figures. It hands whatever solves to tasks: top-level functions with typed arguments, which
run in long-lived worker processes, on this machine or on Celery's, where they can be killed.
"""

from robustsp.dashboard.jobs.job import Job
from robustsp.dashboard.jobs.manager import Jobs
from robustsp.dashboard.jobs.tasks import Cancelled, JobError, Workspace
from robustsp.workers import task
