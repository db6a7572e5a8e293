"""Turns our docstrings into Markdown for the reference.

A parser of numpy's style would read the prose under Returns as types, and give `a, b` the type of `a` twice.
"""

import re

import griffe

import robustsp


class AsMarkdown(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            text = re.sub(r"(?m)^(\w+)\n-{3,}$", r"**\1**\n", obj.docstring.value)
            text = re.sub(r"(?m)^([\w*][\w*, ]*)\n    ", r"- `\1`: ", text)
            obj.docstring.value = re.sub(r"(?ms)^>>> .*?(?=\n\n|\Z)", r"```pycon\n\g<0>\n```", text)

    def on_package(self, *, pkg, **_):
        """Name the public names, which the package lists only when it runs."""
        pkg.exports = robustsp.__all__
