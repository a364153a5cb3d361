"""The events function: the users table's stream in, `user.*` events out, at least once."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

from aws_lambda_powertools.utilities.batch import BatchProcessor, EventType, process_partial_response
from aws_lambda_powertools.utilities.batch.types import PartialItemFailureResponse
from aws_lambda_powertools.utilities.data_classes.dynamo_db_stream_event import DynamoDBRecord
from aws_lambda_powertools.utilities.typing import LambdaContext

from handlers import startup
from handlers.telemetry import count, describe, logger
from storage.clients import lambda_client
from storage.events import PUT_EVENTS_SIZE, UserEvent, event_of, publish

# Reporting every record as failed is an answer like any other: Lambda retries from the first.
processor = BatchProcessor(EventType.DynamoDBStreams, raise_on_entire_batch_failure=False)


class NotPublished(Exception):
    """Lambda is to deliver this record again."""


def _events(records: Sequence[dict[str, Any]]) -> Iterator[tuple[str, UserEvent | None]]:
    """Each record's sequence number and event, up to the first record that cannot be read."""
    for record in records:
        try:
            yield record["dynamodb"]["SequenceNumber"], event_of(record)
        except Exception as error:  # noqa: BLE001 (whatever the cause, the records before it must still go out)
            logger.error("unreadable stream record", extra=describe(error))
            return


def _publish_all(records: Sequence[dict[str, Any]]) -> set[str]:
    """The sequence numbers of the records that are dealt with.

    It stops at a failure. Lambda delivers everything from that record on again, so going on would only make duplicates.
    """
    found = list(_events(records))
    done = {number for number, event in found if event is None}
    pending = [(number, event) for number, event in found if event]
    published = 0
    for start in range(0, len(pending), PUT_EVENTS_SIZE):
        numbers, events = zip(*pending[start : start + PUT_EVENTS_SIZE], strict=True)
        errors = publish(lambda_client("events"), os.environ["EVENT_BUS"], events)
        done.update(number for number, error in zip(numbers, errors, strict=True) if error is None)
        published += errors.count(None)
        if any(errors):
            logger.error("events refused", extra={"codes": sorted(set(filter(None, errors)))})
            break
    count(EventsPublished=published, RecordsFailed=len(records) - len(done))
    return done


def lambda_handler(event: dict[str, Any], context: LambdaContext) -> PartialItemFailureResponse:
    # The batch utility hands over one record at a time and `PutEvents` takes ten, so publishing comes first.
    done = _publish_all(event["Records"])

    def confirm(record: DynamoDBRecord) -> None:
        if record["dynamodb"]["SequenceNumber"] not in done:
            raise NotPublished

    return process_partial_response(event, confirm, processor, context)


startup.finish(lambda: lambda_client("events"))
