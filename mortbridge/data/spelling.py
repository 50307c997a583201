"""How labels are spelled, in files and in arguments alike."""

import re
import unicodedata

#: The words for each sex, as `key` gives them.
SEXES = {
    **dict.fromkeys(("female", "females", "f", "w", "woman", "women", "femme", "femmes"), "female"),
    **dict.fromkeys(("weiblich", "frauen", "mujer", "mujeres", "feminin"), "female"),
    **dict.fromkeys(("male", "males", "m", "man", "men", "homme", "hommes"), "male"),
    **dict.fromkeys(("mannlich", "manner", "hombre", "hombres", "masculin"), "male"),
}
#: The numbers of the sexes in ISO 5218.
SEX_CODES = {"1": "male", "2": "female"}


def key(text: object) -> str:
    """A name without letter case, accents or punctuation: `Age Group ` gives `age_group`."""
    letters = unicodedata.normalize("NFKD", str(text)).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", "_", plain).strip("_")
