"""Users' files, however they were saved, as typed values.

A file holds `sources`; a source has a `dialect`; its text is cut into `blocks` and split into
`cells`. `tabular` makes a table of those. For extracts, `inspection` settles a `layout`, `pieces`
plans the work and `reader` makes `records`. Import each module directly: this one stays light.
"""
