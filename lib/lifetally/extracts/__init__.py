"""The cells of an extract's files, as typed records.

`discovery` finds the files, `inspection` settles the `layout` of each, `pieces` plans the work,
and `reader` makes the `records`. Import each module directly: this one stays light.
"""
