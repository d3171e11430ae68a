"""Every study, by its name, in the order in which they run."""

from . import fosdick_arrays, fosdick_networks, gerard_hoff, hoff, volfovsky_hoff, zhou

STUDIES = {
    study.name: study
    for module in (hoff, fosdick_arrays, fosdick_networks, volfovsky_hoff, gerard_hoff, zhou)
    for study in module.STUDIES
}
