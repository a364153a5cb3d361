"""From a row of any format to a checked record."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from cli.transfer import cells
from cli.transfer.cells import Hints, Unclear
from cli.transfer.columns import ADDRESS, columns_by_field
from cli.transfer.rows import Row
from domain.apps import App
from domain.errors import Invalid, Problem
from domain.model import parse
from domain.records import UserRecord
from domain.users import Status

_FLAGS = (*Status.wire_names(), "isEnabled")
_READERS: dict[str, Callable[[Any, Hints], Any]] = {
    **dict.fromkeys(_FLAGS, cells.flag),
    **dict.fromkeys(("createdAt", "updatedAt"), cells.moment),
    **dict.fromkeys(("addresses", "userTags", "tenantsAsAdmin", "tenantsAsUser"), cells.nested),
    "birthdate": cells.birthdate,
    "phoneNumber": cells.phone_number,
    "address.country": cells.country,
}
_ADDRESS_DEFAULTS = {"name": "main", "type": "other"}


class BadRow(Exception):
    """Its text names each column that is wrong, and why."""


@dataclass(frozen=True)
class Candidate:
    record: UserRecord
    # The address came from columns, which have no room for the user's others.
    keep_addresses: bool


def _columns(row: Row) -> dict[str, str]:
    """The one column that is read for each field: the first that is filled in."""
    return {
        field: next((heading for heading in headings if row.values[heading] not in ("", None)), headings[0])
        for field, headings in columns_by_field(tuple(row.values)).items()
    }


def unused_columns(row: Row) -> list[str]:
    used = set(_columns(row).values())
    return [heading for heading, value in row.values.items() if heading not in used and value not in ("", None)]


def candidate_of(row: Row, app: App, hints: Hints) -> Candidate:
    if row.unreadable:
        raise BadRow(row.unreadable)
    columns = _columns(row)
    hints = replace(hints, date_order=hints.date_order or "mdy") if row.month_first else hints

    fields: dict[str, Any] = {}
    causes: dict[str, str] = {}
    for field, heading in columns.items():
        value = row.values[heading]
        value = value.strip() if isinstance(value, str) else value
        if value in ("", None):
            if row.blank_clears and field not in _FLAGS and not field.startswith(ADDRESS):
                fields[field] = None
            continue
        try:
            fields[field] = _READERS[field](value, hints) if field in _READERS else value
        except (Unclear, Invalid) as error:
            causes[heading] = str(error)

    _translate(fields, columns)
    address = {field.removeprefix(ADDRESS): fields.pop(field) for field in list(fields) if field.startswith(ADDRESS)}
    # A sheet often fills in the country or the type for everyone, also for those with no address.
    has_address = bool(address.keys() - {"country", *_ADDRESS_DEFAULTS})
    if has_address:
        fields["addresses"] = [_ADDRESS_DEFAULTS | address]
    try:
        record = parse(UserRecord, fields, app)
        if not causes:
            return Candidate(record, keep_addresses=has_address)
    except Invalid as error:
        for problem in error.problems:
            causes.setdefault(_column_of(problem, columns, has_address), _cause(problem, has_address))
    raise BadRow(" ".join(f'Column "{column}": {cause}' for column, cause in causes.items()))


def _translate(fields: dict[str, Any], columns: dict[str, str]) -> None:
    """What other directories say in another way."""
    if "isEnabled" in fields:
        enabled = fields.pop("isEnabled")
        fields["isDisabled"] = fields.get("isDisabled", False) or not enabled
    # Cognito fills `Username` with the id or the email where a pool has no user names.
    is_cognito = columns.get("preferredUsername") in ("Username", "cognito:username")
    if is_cognito and fields.get("preferredUsername") in (fields.get("sub"), fields.get("email")):
        fields.pop("preferredUsername", None)


def _column_of(problem: Problem, columns: dict[str, str], has_address: bool) -> str:
    field = problem.field
    if has_address and field.startswith("addresses[0]."):
        field = ADDRESS + field.removeprefix("addresses[0].").removesuffix("Uuid")
    return columns.get(field, field.removeprefix(ADDRESS))


def _cause(problem: Problem, has_address: bool) -> str:
    if problem.code in ("required", "blank") or (problem.code == "needs_code" and has_address):
        return "This needs a value."
    if problem.code == "not_one_of" and problem.field.endswith(".type"):
        return f"{problem.detail()} `userdir apps register --type` adds another."
    return problem.detail()
