"""The lists of matches and of protein groups."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import polars as pl

from qcml import Parameter
from qcml.mztab import MzTab
from qcml_converters._mzidentml_writer.markup import Markup
from qcml_converters._mzidentml_writer.table import PASSES, RANK, Table, cells, term_of_column

_TITLE, _START_TIME, _RETENTION_TIME, _SECOND = "MS:1000796", "MS:1000016", "MS:1000894", "UO:0000010"
_LEADING, _NOT_LEADING, _GROUP_PASSES, _COUNT = "MS:1002401", "MS:1002402", "MS:1002415", "MS:1002404"
_CROSSLINKING, _ANY_SCORE = "MS:1002508", "MS:1001143"
_PROTEIN_COLUMNS = ("accession", "description", "ambiguity_members", "database", "database_version")


class Matches:
    def __init__(self, document: MzTab, table: Table, xml: Markup) -> None:
        self._xml, self._matches = xml, table.matches()
        self._values = {name: _term_for(name, document, "psm") for name in table.others}
        for column, (accession, name) in self._values.items():
            # mzTab does not keep the linked residues, so these terms would promise pairs that are not there.
            if xml.known.is_a(accession, _CROSSLINKING):
                self._values[column] = ("", f"{name} ({accession})")
        scores = [name for name in self._values if name.startswith("search_engine_score")]
        # OpenMS skips a match whose scores are all userParams.
        has_term = any(xml.is_term(self._values[name][0]) for name in scores)
        self._nameless_score = scores[0] if scores and not has_term else None
        if self._nameless_score:
            name = self._values[self._nameless_score][1]
            xml.note(
                "stand-in", f'the general term {_ANY_SCORE} for the score "{name}", which has no PSI-MS term'
            )
        self._title = next((name for name, term in self._values.items() if term[0] == _TITLE), None)
        self._values.pop(self._title or "", None)
        if (
            table.rows["search_engine"].n_unique() > 1
            or table.rows["search_engine"].str.contains(r"\]\s*\|").any()
        ):
            xml.note(
                "carried",
                "each match names its search engines in a userParam, since the protocol names only one",
            )
            self._values["search_engine"] = ("", "search_engine")
        units = [each for each in document.metadata.get("colunit-psm") or () if isinstance(each, tuple)]
        self._time_unit = next(
            (unit.accession for column, unit in units if column == "retention_time"), _SECOND
        )
        for column, what in (
            ("charge", "0 for a PSM's charge"),
            ("exp_mass_to_charge", "NaN for a PSM's experimental m/z"),
        ):
            if count := self._matches[column].null_count():
                xml.note("stand-in", f"{what}, which the source does not give", count)
        if count := self._matches["evidence"].null_count():
            xml.note("missing", "a PSM names no protein", count)
        if self._matches[PASSES].has_nulls() and self._matches[PASSES].is_not_null().any():
            xml.note(
                "assumed", "a PSM with no word on the threshold passes it", self._matches[PASSES].null_count()
            )

    def __iter__(self) -> Iterator[str]:
        xml = self._xml
        yield xml.start("SpectrumIdentificationList", id="matches")
        rows = (
            self._ranked()
            .sort("result", pl.col(RANK).cast(pl.Int64), maintain_order=True)
            .iter_rows(named=True)
        )
        for number, group in groupby(rows, lambda row: row["result"]):
            first = (matches := list(group))[0]
            times = {each["retention_time"] for each in matches}
            children = [self._item(each, has_own_time=len(times) > 1) for each in matches]
            titles = dict.fromkeys(each[self._title] for each in matches) if self._title else {}
            children += [xml.term(_TITLE, title) for title in titles if title]
            if len(times) == 1 and first["retention_time"]:
                children.append(xml.term(_START_TIME, first["retention_time"], self._time_unit))
            yield xml.element(
                "SpectrumIdentificationResult",
                children,
                id=f"result_{number}",
                spectrumID=first["spectrum"],
                spectraData_ref=f"ms_run_{first['run']}",
            )
        yield "</SpectrumIdentificationList>\n"

    def _ranked(self) -> pl.DataFrame:
        """mzTab has no ranks. The matches of one spectrum are ranked by a score whose direction is known."""
        matches, rank = self._matches, pl.lit(1)
        rivals = matches.filter(pl.col(RANK).is_null() & (pl.len().over("result") > 1))
        if rivals.height:
            scores = (
                (name, self._xml.known.get(term[0]))
                for name, term in self._values.items()
                if name.startswith("search_engine_score")
            )
            usable = [
                (name, term)
                for name, term in scores
                if term
                and term.higher_is_better is not None
                and not rivals[name].cast(pl.Float64, strict=False).has_nulls()
            ]
            how = "all have rank 1, since no score of known direction tells them apart"
            if usable:
                name, term = usable[0]
                values = pl.col(name).cast(pl.Float64, strict=False)
                rank = (
                    values.rank("dense", descending=bool(term.higher_is_better)).over("result").fill_null(1)
                )
                how = f"are ranked by {term.name}"
            self._xml.note("assumed", f"the PSMs of one spectrum {how}", rivals.height)
        return matches.with_columns(pl.col(RANK).fill_null(rank.cast(pl.String)))

    def _item(self, row: dict[str, Any], has_own_time: bool) -> str:
        xml = self._xml
        children = [
            f'<PeptideEvidenceRef peptideEvidence_ref="evidence_{each}"/>\n' for each in row["evidence"] or ()
        ]
        children += [
            xml.term(term[0], row[column], name=term[1])
            for column, term in self._values.items()
            if row[column]
        ]
        if self._nameless_score and row[self._nameless_score]:
            children.append(xml.term(_ANY_SCORE, row[self._nameless_score]))
        if has_own_time and row["retention_time"]:
            children.append(xml.term(_RETENTION_TIME, row["retention_time"], self._time_unit))
        return xml.element(
            "SpectrumIdentificationItem",
            children,
            id=f"match_{row['match']}",
            name=row["PSM_ID"],
            peptide_ref=f"peptide_{row['peptide']}",
            rank=row[RANK],
            chargeState=row["charge"] or 0,
            experimentalMassToCharge=row["exp_mass_to_charge"] or "NaN",
            calculatedMassToCharge=row["calc_mass_to_charge"],
            passThreshold=row[PASSES] or "true",
        )


def protein_groups(document: MzTab, table: Table, xml: Markup) -> list[str]:
    """A group for each row of the protein section. mzIdentML has no place for a protein without a match."""
    if "PRT" not in document:
        return []
    rows = cells(document["PRT"], _PROTEIN_COLUMNS)
    filled = [
        name for name in rows.columns if name not in _PROTEIN_COLUMNS and rows[name].is_not_null().any()
    ]
    scores = {
        name: _term_for(name, document, "protein")
        for name in filled
        if name.startswith("best_search_engine_score")
    }
    for name in dict.fromkeys(re.sub(r"\[\d+\]", "[n]", name) for name in filled if name not in scores):
        xml.note("dropped", f"the protein column {name}")
    support: dict[str, dict[int, dict[int, list[int]]]] = {}
    columns = ("accession", "protein", "evidence", "match")
    for accession, protein, evidence, match in (
        table.placed.select(columns).unique(maintain_order=True).iter_rows()
    ):
        support.setdefault(accession, {}).setdefault(protein, {}).setdefault(evidence, []).append(match)
    groups: list[str] = []
    for row in rows.iter_rows(named=True):
        if row["accession"] not in support:
            xml.note("dropped", "a protein row whose accession no PSM names")
            continue
        name, members = f"group_{len(groups) + 1}", []
        others = [each.strip() for each in (row["ambiguity_members"] or "").split(",") if each.strip()]
        for accession in dict.fromkeys([row["accession"], *others]):
            if accession not in support:
                xml.note("dropped", "a member of a protein group that no PSM names")
            terms = [xml.term(_LEADING if accession == row["accession"] else _NOT_LEADING)]
            if accession == row["accession"]:
                terms += [
                    xml.term(term[0], row[column], name=term[1])
                    for column, term in scores.items()
                    if row[column]
                ]
            for protein, evidence in support.get(accession, {}).items():
                identity = {"id": f"{name}_protein_{protein}", "dBSequence_ref": f"protein_{protein}"}
                children = [*_hypotheses(evidence, xml), *terms]
                members.append(
                    xml.element("ProteinDetectionHypothesis", children, **identity, passThreshold="true")
                )
        groups.append(
            xml.element("ProteinAmbiguityGroup", [*members, xml.term(_GROUP_PASSES, "true")], id=name)
        )
    if groups:
        xml.note("assumed", "the search engine inferred the proteins, and every protein row passes")
        groups.append(xml.term(_COUNT, len(groups)))
    return groups


def _hypotheses(evidence: dict[int, list[int]], xml: Markup) -> Iterator[str]:
    for number, matches in evidence.items():
        items = (
            f'<SpectrumIdentificationItemRef spectrumIdentificationItem_ref="match_{each}"/>\n'
            for each in matches
        )
        yield xml.element("PeptideHypothesis", items, peptideEvidence_ref=f"evidence_{number}")


def _term_for(column: str, document: MzTab, level: str) -> tuple[str, str]:
    """The accession and name under which a column's values are written."""
    score = document.metadata.get(f"{level}_{column.removeprefix('best_')}")
    return (score.accession, score.name) if isinstance(score, Parameter) else term_of_column(column)
