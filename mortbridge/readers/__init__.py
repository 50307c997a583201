"""From the files that people download to `MortalityData`.

`gather` turns files into tables: `opening` gives each `Sheet`, and one of the `formats` reads it into a
`Table`, with `cells` for its text and `crosstab` for its layout. `assemble` puts the tables on one `grid`,
and `arithmetic` checks there that no death counts twice.
"""

from mortbridge.readers.api import from_frame, read
from mortbridge.released_names import keep_module_paths

__all__ = ["from_frame", "read"]

keep_module_paths(
    __name__,
    {
        "age_groups": ["grid.age_groups"],
        "age_labels": ["cells.age_labels"],
        "choices": ["grid.choices"],
        "cube": ["grid.cube"],
        "decode": ["opening.decode"],
        "delimited": ["opening.delimited"],
        "exposure": ["grid.exposure"],
        "labels": ["cells.labels"],
        "limits": ["opening.limits"],
        "nesting": ["grid.nesting"],
        "numbers": ["cells.numbers"],
        "r_objects": ["opening.r_objects"],
        "totals": ["grid.totals"],
        "unpack": ["opening.unpack"],
        "vocabulary": ["cells.vocabulary"],
        "workbook": ["opening.workbook"],
    },
)
