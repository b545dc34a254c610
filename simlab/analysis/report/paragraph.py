"""The analysis as a paragraph for a paper's methods, with the works that it rests on."""

from importlib.metadata import version

import numpy as np

from simlab.analysis.findings import Findings
from simlab.analysis.search import choices as c
from simlab.analysis.search.setting import EXACT_TIMES, SIGHTINGS, STATES, UNKNOWN_AGES

_WORKS = {
    "Colchero and Clark 2012": "Colchero and Clark (2012). Bayesian inference on age-specific "
    "survival for censored and truncated data. Journal of Animal Ecology.",
    "Gaillard et al. 2004": "Gaillard, Viallefont, Loison and Festa-Bianchet (2004). Assessing "
    "senescence patterns in populations of large mammals. Animal Biodiversity and Conservation.",
    "Koons et al. 2014": "Koons, Gamelon, Gaillard, Aubry, Rockwell, Klein, Choquet and Gimenez "
    "(2014). Methods for studying cause-specific senescence in the wild. Methods in Ecology and "
    "Evolution.",
    "Péron et al. 2010": "Péron, Crochet, Choquet, Pradel, Lebreton and Gimenez (2010). "
    "Capture-recapture models with heterogeneity to study survival senescence in the wild. Oikos.",
}
_MODELS = {
    SIGHTINGS: "capture-recapture models, conditional on first capture",
    STATES: "multistate capture-recapture models, conditional on first capture",
    UNKNOWN_AGES: "Bayesian capture-recapture models that sum over unknown times of birth and "
    "death (after Colchero and Clark 2012), corrected for animals that were never caught",
    EXACT_TIMES: "known-fate hazard models with late entry and right censoring",
}


def methods(found: Findings) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
    setting, chosen = found._setting, found._chosen
    assert chosen
    said = [
        f"We analysed {setting.data.animals:,.0f} animals over {setting.data.occasions} occasions "
        f"in simlab {version('simlab')}, with {_MODELS[setting.estimator]}."
    ]
    if setting.others:
        said.append("Each cause of death had a hazard of its own (Koons et al. 2014).")
    if np.isfinite(found.rate.estimate):
        said.append(
            f"We measured ageing as the slope of the log hazard from age {found.from_age:.3g}, a "
            "Gompertz rate among adults (Gaillard et al. 2004)."
        )
    if chosen.structure[c.HIDDEN] not in (None, c.NONE):
        said.append("Animals that differ unseen were given hidden states (Péron et al. 2010).")
    criterion = f"QAICc, with ĉ = {found.c_hat:.2f} from contingency tests of fit"
    said.append(
        f"Starting from a rich model, we compared {len(found._trials)} models one choice at a time "
        f"by {criterion if found.c_hat > 1 else 'AICc'}. The chosen model supposes the following."
        if found.structure
        else f"Of {len(found._trials)} models compared by AICc, the simplest did best."
    )
    said += found.structure
    if found.assumed:
        given = ", ".join(f"{key} = {value:g}" for key, value in found.assumed.items())
        said.append(f"From outside knowledge we fixed {given}.")
    if np.isfinite(found.rate.estimate):
        tried = found.turning_points().merge(found.threats()["key"].drop_duplicates())
        threats = ", ".join(tried["threat"].str.lower())
        said.append(
            "The 95% interval holds that of the chosen model, that of the model whose slope "
            "starts one age class later, and that of all the models "
            f"mixed by their Akaike weights. To test the result we refitted with each of these "
            f"fixed at several values: {threats}."
        )
    text = " ".join(said)
    return text, [work for cited, work in _WORKS.items() if cited in text]
