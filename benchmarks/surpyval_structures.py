"""``surpyval_structures.py DATA.json``: print the seconds of SurPyval's point estimates."""

import json
import sys
import timeit
from pathlib import Path

import surpyval as sp

cases = json.loads(Path(sys.argv[1]).read_text())
fits = {
    "defective": lambda x, c, n: sp.Weibull.fit(x, c, [int(count) for count in n], lfp=True),
    "mixture": lambda x, c, n: sp.MixtureModel(sp.Weibull, 2).fit(x, c),
}
seconds = {
    name: sorted(timeit.repeat(lambda f=fit, n=name: f(*cases[n]["data"]), number=1, repeat=5))[2]
    for name, fit in fits.items()
}
print(json.dumps(seconds))
