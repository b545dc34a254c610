"""One survey, written in each layout under any names, is read as itself or asked about."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from simlab import Unsettled, read
from tests.simlab.files.uploads import upload, workbook

YEARS = range(2011, 2017)
USUAL = {
    "id": "ring",
    "date": "date",
    "year": "year",
    "fate": "fate",
    "seen": "seen",
    "birth": "birth year",
    "death": "death date",
    "history": "ch",
}
TRUE = {"coding": "single", "times": YEARS[0], "layout": "long"}


@dataclass
class Animal:
    name: str
    born: int
    seen: list[int]
    dead_by: int | None


def survey(random):
    """Animals seen in June and dying in February. The first is seen every year."""
    animals = [Animal("K500", 2009, list(YEARS), None)]
    for number in range(501, 501 + random.integers(4, 30)):
        marked = int(random.choice(YEARS[:-1]))
        dead_by = marked + int(random.geometric(0.35))
        seen = [y for y in YEARS if y == marked or (marked < y < dead_by and random.random() < 0.6)]
        found = dead_by in YEARS and random.random() < 0.5
        born = marked - int(random.integers(3))
        animals.append(Animal(f"K{number}", born, seen, dead_by if found else None))
    return animals


def encounters(animals, words):
    alive, dead = words
    rows = [(one.name, f"{year}-06-15", alive) for one in animals for year in one.seen]
    rows += [(one.name, f"{one.dead_by}-02-20", dead) for one in animals if one.dead_by]
    return pd.DataFrame(rows, columns=["id", "date", "fate"])


def with_fates(animals, words):
    return [encounters(animals, words)]


def with_births_and_deaths(animals, _):
    rows = [
        (one.name, f"{year}-06-15", one.born, f"{one.dead_by}-02-20" if one.dead_by else "")
        for one in animals
        for year in one.seen
    ]
    return [pd.DataFrame(rows, columns=["id", "date", "birth", "death"])]


def with_a_row_every_year(animals, _):
    rows = [
        (one.name, year, int(year in one.seen))
        for one in animals
        for year in range(one.seen[0], YEARS.stop)
    ]
    return [pd.DataFrame(rows, columns=["id", "year", "seen"])]


def in_three_tables(animals, _):
    rows = encounters(animals, "ad")
    again, dead = rows.duplicated("id"), rows.pop("fate") == "d"
    return [part for part in (rows[~again], rows[again & ~dead], rows[dead]) if len(part)]


def codes(one):
    return [2 if year == one.dead_by else int(year in one.seen) for year in YEARS]


def as_histories(animals, _):
    rows = [(one.name, "".join(map(str, codes(one)))) for one in animals]
    return [pd.DataFrame(rows, columns=["id", "history"])]


def as_matrix(animals, _):
    return [pd.DataFrame([(one.name, *codes(one)) for one in animals], columns=["id", *YEARS])]


def nonsense(random):
    return "".join(random.choice(list("bgkmpvz")) + random.choice(list("aiou")) for _ in range(4))


def disguised(table, random):
    """The table under other names, in another order, among other columns; and who is who."""
    names = {role: USUAL[role] if random.random() < 0.5 else nonsense(random) for role in USUAL}
    styles = ("{}", "X{}", "y{}", nonsense(random) + "{}", None)
    style = styles[random.integers(len(styles))]
    names |= {
        y: style.format(y % 100 if "y" in style else y) if style else nonsense(random)
        for y in YEARS
    }
    names = {role: names[role] for role in table.columns}
    table = table.rename(columns=names).sample(frac=1, random_state=random)
    animal, rows = pd.factorize(table[names["id"]])[0], len(table)
    extras = [
        {nonsense(random): random.choice(["north", "south"], rows)[animal]},
        {nonsense(random): random.normal(20, 3, rows).round(1)},
        {f"mass{at}": random.normal(20, 3, rows).round(1)[animal] for at in range(1, 8)},
    ]
    blocks = [[name] for role, name in names.items() if role not in YEARS]
    blocks += [[names[year] for year in YEARS if year in names]]
    for extra in (extra for extra in extras if random.random() < 0.5):
        table = table.assign(**extra)
        blocks.append(list(extra))
    return table[[name for at in random.permutation(len(blocks)) for name in blocks[at]]], names


def saved(table, container, name):
    if container == "workbook":
        return upload(workbook(data=[list(table), *table.to_numpy().tolist()]), name)
    return table if container == "frame" else upload(table.to_csv(index=False), name)


def answer(question, options, tables, words):
    """What someone who knows the survey would say, among the answers on offer."""
    if question.option == "columns":
        for entry in question.keys:
            label, _, role = entry.rpartition(":")
            names = tables[int(label[-1]) - 1 if label else 0]
            name = names.get(role, "none")
            if role == "occasions":
                name = f"{names[YEARS[0]]}:{names[YEARS[-1]]}"
            elif role == "date" and len(question.keys) == 1:
                name = names.get("date") or names["year"]
            if name != "none" or len(question.keys) == 1:
                assert name in question.choices or len(question.keys) > 1, question
                options["columns"][entry] = name
    elif question.option == "dead":
        for code in question.keys:
            if code in ("2", words[1], "table3"):
                options["dead"][code] = "natural"
            else:
                options["alive"][code] = "seen"
    else:
        options[question.option] = TRUE[question.option]


@settings(max_examples=50)
@given(
    st.integers(0, 2**32),
    st.sampled_from(
        [
            with_fates,
            with_births_and_deaths,
            with_a_row_every_year,
            in_three_tables,
            as_histories,
            as_matrix,
        ]
    ),
    st.sampled_from([("alive", "dead"), ("elossa", "kuollut"), ("7", "3")]),
    st.sampled_from(["text", "text", "frame", "workbook"]),
)
def test_a_survey_is_read_as_itself_or_asked_about(seed, layout, words, container):
    random = np.random.default_rng(seed)
    animals = survey(random)
    tables, names = zip(*(disguised(one, random) for one in layout(animals, words)), strict=True)
    files = [saved(table, container, f"table{at}") for at, table in enumerate(tables, 1)]
    options = {"columns": {}, "dead": {}, "alive": {}}
    for _ in range(12):
        try:
            data = read(files, **options)
            break
        except Unsettled as question:
            answer(question, options, names, words)
    else:
        data = read(files, **options)

    columns = [data.ids] if data.ids is not None else data.covariates.values()
    ids = next(list(column) for column in columns if "K500" in list(column))
    assert sorted(ids) == [one.name for one in animals]
    for one in animals:
        row = ids.index(one.name)
        assert (np.flatnonzero(data.sightings[row] > 0) + YEARS[0]).tolist() == one.seen
        dead_by = one.dead_by if layout is not with_a_row_every_year else None
        assert data.death[row] == (dead_by - YEARS[0] if dead_by else -1)
        if layout is with_births_and_deaths:
            assert data.age[row] == one.seen[0] - one.born
