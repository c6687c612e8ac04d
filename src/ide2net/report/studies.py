"""Each pipeline's report, by the name that `study=` takes."""

from ide2net.report.paper import paper

STUDIES = {"paper": paper}
