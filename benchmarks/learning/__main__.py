"""Print the constants as learned, beside the rounded ones in use."""

import warnings
from dataclasses import asdict, replace

import pandas as pd

import mortbridge as mb
from benchmarks.learning import causes, total
from benchmarks.measure import markdown
from mortbridge.projection.ensembles.constants import LEARNED

warnings.simplefilter("ignore", mb.MortbridgeWarning)
learned = causes.learn(causes.all_trials(), total.learn(total.all_trials()))
learned = replace(learned, excess_left=total.excess_left())
rows = [
    {"Constant": f"`{name}`", "Learned": f"{value:.3g}", "In use": f"{getattr(LEARNED, name):g}"}
    for name, value in asdict(learned).items()
]
print(markdown(pd.DataFrame(rows)))
