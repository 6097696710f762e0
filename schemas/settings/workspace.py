"""Settings of a workspace: `lakestock.toml`."""

import codecs
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from schemas.faults import suggest
from schemas.measures import CONVERSIONS
from schemas.settings.base import Settings, Text
from schemas.tables import TABLES


class Across(Settings):
    """For a file with ages, years or fleets across its columns."""

    headers: Text = Field(description="The table's column that the headers hold, such as `age`.")
    cells: Text = Field(description="The table's column that the cells hold, such as `proportion`.")


class Source(Settings):
    """How some files in the inbox become rows of a table."""

    files: Text = Field(description="A name or pattern such as `creel_*.xlsx`, in any case.")
    table: Text = Field(description="The table that they feed.")
    columns: dict[str, Text] = Field(
        {}, description="The file's header for each column. These must be there; others are found by name."
    )
    constants: dict[str, str | int | float | bool] = Field(
        {}, description="A value for a column that the file lacks, such as its unit."
    )
    measures: dict[str, Text] = Field({}, description='What a column is in, such as `{ yield_kg = "lb" }`.')
    codes: dict[str, Text] = Field({}, description="The file's spelling of a unit or fleet, and yours.")
    across: Across | None = Field(None, description="Read a table that runs across the columns.")
    sheet: Text | None = Field(None, description="Default: the one sheet that has the columns.")
    decimal: Literal[".", ","] | None = Field(None, description="Default: as the file's numbers show.")
    encoding: Text | None = Field(None, description="Default: UTF-8 or UTF-16, or else Windows-1252.")
    optional: bool = Field(False, description="It is no fault if no file matches.")

    @field_validator("table")
    @classmethod
    def _known_table(cls, table: str) -> str:
        if table not in TABLES:
            raise ValueError(f'there is no table "{table}". {suggest(table, TABLES)}')
        return table

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str) -> str:
        try:
            "".encode(codecs.lookup(encoding).name)
        except LookupError:
            raise ValueError(f'there is no encoding "{encoding}". Try "utf-8" or "cp1252".') from None
        return encoding

    @model_validator(mode="after")
    def _known_columns(self) -> Self:
        columns = TABLES[self.table].columns
        named = [
            *self.columns,
            *self.constants,
            *([self.across.headers, self.across.cells] if self.across else []),
        ]
        for name in (*named, *self.measures):
            if name not in columns:
                raise ValueError(f'table {self.table} has no column "{name}". {suggest(name, columns)}')
            if named.count(name) > 1:
                raise ValueError(f'"{name}" is given twice among `columns`, `constants` and `across`. Keep one.')
        for name, measure in self.measures.items():
            choices = CONVERSIONS.get(columns[name].measure or "", {})
            if not choices:
                raise ValueError(f'"{name}" has no measure to convert. Remove it from `measures`.')
            if measure not in choices:
                raise ValueError(f'"{name}" cannot be given in "{measure}". {suggest(measure, choices)}')
        return self


class WorkspaceSettings(Settings):
    """`lakestock.toml`."""

    title: Text = Field("Harvest limits", description="The report's title.")
    credit: str = Field("", description="Who made the data; shown in the report.")
    show_weights_in: Literal["kg", "lb"] = Field("kg", description="On the screen and in the report.")
    sources: dict[str, Source] = Field({}, description="The inbox's files, by a name of your choice.")
    other_units: list[Text] = Field([], description="Units and stocking places in the data that have no file.")
    other_fleets: list[Text] = Field([], description="Fleets and surveys in the data that no model uses.")
    defaults: dict[str, Any] = Field({}, description="Settings that every unit with a model starts from.")
    species_defaults: dict[str, dict[str, Any]] = Field({}, description="The same, by species.")
