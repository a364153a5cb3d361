"""`userdir users`."""

import json
import sys
from contextlib import nullcontext
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Annotated, Literal

import typer

from cli.commands.options import AppOption, AsJson, targeted
from cli.failures import SOME_LEFT_OUT, Failure
from cli.output import note, print_json, show
from cli.target import Target, find_app
from cli.transfer import exports
from cli.transfer.cells import DateOrder, Hints
from cli.transfer.imports import import_files
from domain.errors import NotFound
from domain.users import UserRef
from storage.history import History
from storage.retries import BULK_FAULTS
from storage.user_reads import Torn, UserReader

commands = typer.Typer(no_args_is_help=True, help="Move users in and out, and see their history.")

_HINTS = "Values that can be read in two ways"


@commands.command("import")
@targeted
def import_users(
    target: Target,
    app: AppOption,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The files, or - for standard input.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check and count, but write nothing.")] = False,
    workers: Annotated[int, typer.Option(min=1, max=64, help="How many users are written at once.")] = 8,
    date_order: Annotated[
        DateOrder | None,
        typer.Option(help="Whether 03/04/1990 has the day or the month first.", rich_help_panel=_HINTS),
    ] = None,
    phone_region: Annotated[
        str | None, typer.Option(metavar="CODE", help="The country of numbers that name none.", rich_help_panel=_HINTS)
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The zone of times that name none.", rich_help_panel=_HINTS)
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The file's code page, such as cp1250.", rich_help_panel=_HINTS)
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Import users from userdir, Userdocks, Auth0, Cognito or a spreadsheet's CSV.

    The format is recognised. Users are matched by id, then by email, so a second run duplicates nobody.

    A bad row is reported and the others go in; the exit status is then 3.
    """
    hints = Hints.checked(date_order, phone_region, timezone, encoding)
    db = target.database(BULK_FAULTS)
    summary = import_files(db, find_app(db, app), files, hints, workers=workers, dry_run=dry_run)
    if dry_run:
        note("Dry run: nothing was written.")
    columns = {name: name.title() for name in ("created", "updated", "unchanged", "rejected")}
    show(asdict(summary) | {"dryRun": dry_run}, columns, as_json=as_json)
    if summary.rejected:
        raise typer.Exit(SOME_LEFT_OUT)


@commands.command("export")
@targeted
def export_users(
    target: Target,
    app: AppOption,
    form: Annotated[Literal["jsonl", "csv"], typer.Option("--format", help="JSON Lines, or CSV for Excel.")] = "jsonl",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here instead of standard output.")
    ] = None,
) -> None:
    """Export an app's users, oldest first, in a form that `users import` reads back."""
    db = target.database(BULK_FAULTS)
    reader = UserReader(db, find_app(db, app).uuid)
    write = exports.write_csv if form == "csv" else exports.write_json_lines
    left_out: list[Torn] = []
    with exports.replacing(output) if output else nullcontext(sys.stdout) as file:
        write(exports.items_of(reader, left_out), file)
    if left_out:
        raise typer.Exit(SOME_LEFT_OUT)


@commands.command()
@targeted
def history(
    target: Target,
    app: AppOption,
    user: Annotated[str, typer.Argument(metavar="USER", help="The user's id or email.")],
    limit: Annotated[int | None, typer.Option(min=1, help="Show only this many entries.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show who changed a user, when, and what the values were before. Newest first."""
    db = target.database()
    try:
        view = UserReader(db, find_app(db, app).uuid).get(UserRef.parse(user))
    except NotFound:
        raise Failure(f"The app has no user {user}.") from None
    if not db.settings.history_days:
        note("This deployment keeps no history: HistoryDays is 0.")
    entries = list(islice(History(db, view.user).all(), limit))
    if as_json:
        print_json(entries)
        return
    rows = [
        {
            "version": entry["version"],
            "time": entry["time"],
            "by": entry["keyId"] or entry["command"],
            "field": change["field"],
            **{side: _compact(change[side]) for side in ("before", "after")},
        }
        for entry in entries
        for change in entry["changes"]
    ]
    show(rows, {name: name.title() for name in ("version", "time", "by", "field", "before", "after")}, as_json=False)


def _compact(value: object) -> object:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
