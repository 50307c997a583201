"""The names that people give to columns, and the words that they put in them."""

import re
import unicodedata

#: The usual names of each column, the most telling first.
ROLES = {
    "year": (
        *("year", "calendar_year", "year_of_death", "death_year", "years", "yr", "time_period", "period"),
        *("time", "annee", "jahr", "ano", "anno"),
    ),
    "age": (
        *("age", "age_group", "agegroup", "age_band", "ageband", "agegrp", "age_grp", "age_class"),
        *("age_groups", "age_range", "age_at_death", "age_start", "age_lower", "ages", "alter", "edad", "x"),
    ),
    "width": ("width", "age_width", "age_interval", "ageinterval", "nx"),
    "sex": ("sex", "gender", "sexe", "geschlecht", "sexo"),
    "cause": (
        *("cause", "cause_of_death", "causeofdeath", "cause_name", "underlying_cause", "causes", "cod"),
        *("underlying_cause_of_death", "cause_group", "icd10", "icd_10", "icd", "icd_code", "icd10_code"),
        *("icd_10_code", "icd_chapter", "cause_code", "cause_id", "causa", "todesursache"),
    ),
    "deaths": (
        *("deaths", "death", "dx", "dxt", "ndx", "number_of_deaths", "death_count", "death_counts"),
        *("deaths_count", "n_deaths", "num_deaths", "no_of_deaths", "total_deaths", "dth", "deces"),
        *("sterbefalle", "defunciones", "d"),
    ),
    "exposure": (
        *("exposure", "exposures", "ext", "person_years", "personyears", "exposure_to_risk", "pyears"),
        *("central_exposure", "exposed_to_risk", "etr", "expo", "expos", "exp", "py", "population", "pop"),
        *("mid_year_population", "midyear_population", "population_size", "bevolkerung", "ex", "e"),
    ),
    "rate": ("mx", "mxt", "nmx"),
    "measure": ("measure", "variable", "indicator"),
    "value": ("value", "count", "counts", "number", "n"),
}
#: Columns that tell populations apart, whatever else the table holds.
POPULATIONS = frozenset(
    {
        *("country", "region", "state", "province", "county", "district", "area", "location", "geo", "city"),
        *("municipality", "territory", "education", "race", "ethnicity", "deprivation", "income", "imd"),
        *("occupation", "marital_status", "smoker", "smoking_status", "urbanization", "quintile", "decile"),
    }
)
SEXES = {
    **dict.fromkeys(("female", "females", "f", "w", "woman", "women", "femme", "femmes"), "female"),
    **dict.fromkeys(("weiblich", "frauen", "mujer", "mujeres", "feminin"), "female"),
    **dict.fromkeys(("male", "males", "m", "man", "men", "homme", "hommes"), "male"),
    **dict.fromkeys(("mannlich", "manner", "hombre", "hombres", "masculin"), "male"),
}
TOTALS = frozenset(
    {
        *("total", "totals", "all", "grand_total", "subtotal", "sub_total", "sum", "overall", "insgesamt"),
        *("both", "both_sexes", "all_sexes", "persons", "all_persons", "all_ages", "all_age", "all_years"),
        *("all_causes", "all_cause", "all_causes_of_death", "all_deaths", "total_deaths", "total_all_causes"),
        *("all_regions", "all_countries", "all_states", "all_races", "ensemble", "total_all_ages"),
    }
)
UNKNOWNS = frozenset({"unknown", "unk", "not_stated", "ns", "unspecified", "not_known", "unknown_age"})

_ROLE_OF = {name: role for role, names in ROLES.items() for name in names}
#: Words that mark a row as the header.
HEADER_WORDS = frozenset(
    {*_ROLE_OF, *POPULATIONS, "female", "male", "notes", "metric", "val", "frmat", "agf", "obs_value"}
    | {"code", "label", "measure_name", "metric_name", "crude_rate", "year_code"}
)


def key(text: object) -> str:
    """A name without letter case, accents or punctuation: `Age Group ` gives `age_group`."""
    letters = unicodedata.normalize("NFKD", str(text)).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", "_", plain).strip("_")


def stem(text: object) -> str:
    """The `key` of a name without what follows in brackets: `Age (years)` gives `age`."""
    return key(re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", str(text)))


def role_of(name: object) -> str | None:
    """What a column of this name holds, if it is a usual name."""
    return _ROLE_OF.get(stem(name))
