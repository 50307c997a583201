"""XTbML, the XML in which the Society of Actuaries publishes tables and scales."""

import re
from collections.abc import Sequence
from typing import NoReturn
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement
from xml.parsers import expat

import pandas as pd
import xarray as xr

from mortbridge.actuarial.stated import Stated, sex_named
from mortbridge.errors import DataError, require_choice
from mortbridge.readers.opening.unpack import File
from mortbridge.results.files import PathLike, replacing

#: A tree takes many times the memory of its text. The largest published file has under 2 MB.
MOST_BYTES = 20_000_000
#: The codes of `ContentType` for the mortality of healthy, disabled, insured and group lives, annuitants and
#: populations, and for generational, life and statutory tables.
MORTALITY = {"1", "2", "3", "4", "57", "78", "83", "84", "85"}
PROJECTION_SCALE = "22"

_HANDLED = "read_table takes q by age, or improvement by age and year."
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")


def is_xml(file: File) -> bool:
    """Whether the first character is `<`, in UTF-8 or UTF-16."""
    return file.content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"<")


def read(file: File, part: int | None, has_units: bool) -> Stated:
    """The only table of a file, or number `part`. `has_units` says that the user gave its units."""
    root = _parse(file)
    content = root.find("ContentClassification/ContentType")
    tables = root.findall("Table")
    if root.tag != "XTbML" or content is None or not tables:
        raise DataError(f"{file.name} is XML or a web page, but no XTbML table. Download the table as XML.")
    name = (root.findtext("ContentClassification/TableName") or "").strip()
    place = f"{file.name} ({name})" if name else file.name
    code = content.get("tc")
    if code not in {*MORTALITY, PROJECTION_SCALE}:
        raise DataError(f"{place} is a table of {(content.text or 'no stated kind').strip()}. {_HANDLED}")
    if code != PROJECTION_SCALE and re.search(r"\bfactors\b", name.casefold()):
        raise DataError(f"{place} is a table of factors. {_HANDLED}")
    descriptions = [" ".join((table.findtext("MetaData/TableDescription") or "").split()) for table in tables]
    sex = sex_named(name)
    if part is not None:
        index = require_choice("part", part, range(1, len(tables) + 1)) - 1
        tables = [tables[index]]
        name = descriptions[index] or name
        sex = sex_named(name) or sex
    axes = [_axes(table) for table in tables]
    if any("duration" in names for names in axes):
        raise DataError(
            f"{place} is a select table, or select-and-ultimate: its rates depend on duration. {_HANDLED} "
            "If it has ultimate rates, choose them by their number, as in part=2."
        )
    if len(tables) > 1:
        listed = "; ".join(f"{number}: {text[:150]}" for number, text in enumerate(descriptions[:20], 1))
        raise DataError(f"{place} holds {len(tables)} tables. Choose one, as in part=1, from {listed}")
    dims = axes[0]
    kind = "improvement" if code == PROJECTION_SCALE else "q"
    if kind == "q" and "year" in dims:
        raise DataError(f"{place} is a generational table, of q by age and year. {_HANDLED}")
    if dims != ["age"] and sorted(dims) != ["age", "year"]:
        raise DataError(f"{place} is a table by {' and '.join(dims) or 'no axis'}. {_HANDLED}")
    try:
        scaling = float(tables[0].findtext("MetaData/ScalingFactor") or 0)
        cells = pd.DataFrame(_cells(tables[0], len(dims)), columns=[*dims, "value"])
    except (KeyError, ValueError) as error:
        raise DataError(f"{place} has a label or a rate that is no number ({error}). Mend it.") from error
    if scaling and not has_units:
        raise DataError(
            f"{place} has a ScalingFactor of {scaling:g}, so its numbers are not plain fractions. Say what "
            'they are, as in units="per mille".'
        )
    if sex:
        cells["sex"] = sex
    return Stated(place, cells, kind, name=name, simulated="(simulated data)" in name)


def _parse(file: File) -> Element:
    """The tree of a file. Entities can only be declared in a DOCTYPE, so none is allowed."""
    if len(file.content) > MOST_BYTES:
        raise DataError(
            f"{file.name} is past the limit of {MOST_BYTES / 1e6:g} MB for XML. Check that it is one table."
        )

    def refuse(*_: object) -> NoReturn:
        raise DataError(
            f"{file.name} has a DOCTYPE, which may declare entities and which XTbML does not use. Download "
            "the table as XML, or delete that declaration."
        )

    builder = ElementTree.TreeBuilder()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(file.content, True)
    except DataError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise DataError(f"{file.name} is damaged or cut short ({error}). Download it again.") from error
    return builder.close()


def _axes(table: Element) -> list[str]:
    # Published files spell these in several ways.
    spellings = {"attained age": "age", "years": "year", "duation": "duration"}
    names = [axis.get("id", "").strip().casefold() for axis in table.findall("MetaData/AxisDef")]
    return [spellings.get(name, name) for name in names]


def _cells(table: Element, axes: int) -> list[tuple[float, ...]]:
    cells = []
    for axis in table.findall("Values/Axis"):
        outer = [int(axis.attrib["t"])] if axes == 2 else []
        for cell in axis.iter("Y"):
            if cell.text and cell.text.strip():
                cells.append((*outer, int(cell.attrib["t"]), float(cell.text)))
    return cells


def write_scale(improvement: xr.DataArray, name: str, notes: Sequence[str], path: PathLike) -> None:
    """Write one population's scale, with every digit."""
    root = Element("XTbML")
    about = SubElement(root, "ContentClassification")
    _add(about, TableIdentity=0, ProviderDomain="", ProviderName="", TableReference="Made with mortbridge")
    SubElement(about, "ContentType", tc=PROJECTION_SCALE).text = "Projection Scale"
    _add(about, TableName=name, TableDescription=name, Comments=" ".join(notes), KeyWord="Projection Scale")
    table = SubElement(root, "Table")
    metadata = SubElement(table, "MetaData")
    _add(metadata, ScalingFactor=0)
    SubElement(metadata, "DataType", tc="2").text = "Floating Point"
    SubElement(metadata, "Nation", tc="0").text = "Unknown"
    _add(metadata, TableDescription=name)
    for dim, code, scale_type in (("age", "3", "Age"), ("year", "2", "Ordinal Date")):
        if dim in improvement.dims:
            labels = improvement[dim].values
            axis = SubElement(metadata, "AxisDef", id=dim.title())
            SubElement(axis, "ScaleType", tc=code).text = scale_type
            _add(axis, AxisName=dim.title(), MinScaleValue=labels[0], MaxScaleValue=labels[-1], Increment=1)
    values = SubElement(table, "Values")
    if "year" in improvement.dims:
        for row in improvement.transpose("age", "year"):
            _add_rates(SubElement(values, "Axis", t=str(row["age"].item())), row.to_series())
    else:
        _add_rates(values, improvement.to_series())
    ElementTree.indent(root)
    with replacing(path) as scratch:
        ElementTree.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)


def _add(parent: Element, **texts: object) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag).text = _NOT_IN_XML.sub(" ", str(text))


def _add_rates(parent: Element, rates: pd.Series) -> None:
    axis = SubElement(parent, "Axis")
    for label, rate in rates.items():
        SubElement(axis, "Y", t=str(label)).text = repr(float(rate))
