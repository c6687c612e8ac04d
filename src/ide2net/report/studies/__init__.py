"""Each pipeline's report, by the name that `study=` takes."""

from ide2net.report.studies import small
from ide2net.report.studies.ablation import ablation
from ide2net.report.studies.arrays import arrays
from ide2net.report.studies.paper import paper
from ide2net.report.studies.wideband import wideband

_REPORTS = [paper, ablation, arrays, small.pretrained, small.extension, small.systems]
_REPORTS += [small.receivers, small.psk, wideband, small.robustness, small.recipe]
STUDIES = {report.__name__: report for report in _REPORTS}
