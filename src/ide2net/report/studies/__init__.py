"""Each pipeline's report, by the name that `study=` takes.

A report is a function `report(results, out, style)`. It reads the pipeline's folder `results`,
writes figures in the given `style`, tables and report.html into the folder `out`, and returns
the files that it wrote.
"""

from ide2net.report.studies.ablation import ablation
from ide2net.report.studies.arrays import arrays
from ide2net.report.studies.estimation import estimation
from ide2net.report.studies.extension import extension
from ide2net.report.studies.paper import paper
from ide2net.report.studies.power import power
from ide2net.report.studies.pretrained import pretrained
from ide2net.report.studies.psk import psk
from ide2net.report.studies.quick import quick
from ide2net.report.studies.rates import rates
from ide2net.report.studies.receivers import receivers
from ide2net.report.studies.recipe import recipe
from ide2net.report.studies.robustness import robustness
from ide2net.report.studies.systems import systems
from ide2net.report.studies.transmitter import transmitter
from ide2net.report.studies.wideband import wideband

STUDIES = {
    "paper": paper,
    "quick": quick,
    "ablation": ablation,
    "arrays": arrays,
    "pretrained": pretrained,
    "extension": extension,
    "systems": systems,
    "receivers": receivers,
    "psk": psk,
    "wideband": wideband,
    "transmitter": transmitter,
    "power": power,
    "rates": rates,
    "estimation": estimation,
    "robustness": robustness,
    "recipe": recipe,
}
