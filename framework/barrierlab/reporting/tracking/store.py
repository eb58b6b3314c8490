"""A connection to an MLflow store that rides out short outages."""

import functools
import os
import re
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import requests
import sqlalchemy
import tenacity
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from barrierlab.core.passwords import concealed
from barrierlab.errors import InputError
from barrierlab.reporting.tracking import database
from barrierlab.reporting.tracking.settings import Tracking

# An address that has never answered is more likely wrong than briefly away.
_FIRST_OUTAGE_SECONDS, _OUTAGE_SECONDS = 2, 20
_FIRST_REQUEST_SECONDS, _REQUEST_SECONDS = "6", "30"
_TIMEOUT = "MLFLOW_HTTP_REQUEST_TIMEOUT"
_USERS_TIMEOUT = os.environ.get(_TIMEOUT)
# MLflow words a server's status in several ways, and keeps it nowhere but in the message.
_BUSY = re.compile(
    r"(?:too many |error code |^)(408|429|50[0234])\b"
    r"|^(?:TEMPORARILY_UNAVAILABLE|REQUEST_LIMIT_EXCEEDED|INTERNAL_ERROR)"
)
_REFUSAL = re.compile(r"error code (\d+) != \d+\. Response body: '(.*)'")
_LOST = (
    *(requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError),
    *(sqlalchemy.exc.OperationalError, sqlalchemy.exc.InterfaceError),
)


class Store:
    """Has the methods of `MlflowClient`, each repeated while the store is busy or briefly away.

    A missing SQLite store is created, and a moved one is pointed at the artifacts beside it.

    Attributes:
        client: For a request that must not be repeated blindly.
        experiment: The experiment that `tracking` names, or None while there is none.
    """

    def __init__(self, tracking: Tracking) -> None:
        self.tracking, self._has_answered = tracking, False
        os.environ["MLFLOW_HTTP_REQUEST_MAX_RETRIES"] = "0"  # Its own would create a run twice.
        os.environ[_TIMEOUT] = _USERS_TIMEOUT or _FIRST_REQUEST_SECONDS
        os.environ.setdefault("PGCONNECT_TIMEOUT", _FIRST_REQUEST_SECONDS)
        file = tracking.database
        if file and not (file.exists() and file.stat().st_size):
            database.create_store(file)
        if tracking.address.startswith(("sqlite", "postgresql", "mysql", "mssql")):
            self.retry(database.require_current_schema, tracking.address)
        if file and os.access(file, os.W_OK) and os.access(file.parent, os.W_OK):
            self.retry(database.follow_move, file)
        self.client = MlflowClient(tracking.address)
        self.experiment = self.retry(self._find_experiment)
        os.environ[_TIMEOUT] = _USERS_TIMEOUT or _REQUEST_SECONDS

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return functools.partial(self.retry, getattr(self.client, name))

    def retry(self, request: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Make a request that can safely be made twice, until it works or the outage is long."""

        def is_too_long(state: Any) -> bool:
            is_known = self._has_answered or _BUSY.search(str(state.outcome.exception()))
            limit = _OUTAGE_SECONDS if is_known else _FIRST_OUTAGE_SECONDS
            return state.seconds_since_start > limit

        result = tenacity.Retrying(
            retry=tenacity.retry_if_exception(is_outage),
            wait=tenacity.wait_exponential(0.1, max=1),
            stop=is_too_long,
            reraise=True,
        )(request, *arguments, **options)
        self._has_answered = True
        return result

    def _find_experiment(self) -> Any:
        number = self.tracking.experiment_id
        if number is None:
            return self.client.get_experiment_by_name(str(self.tracking.experiment))
        return self.client.get_experiment(number)

    def open_experiment(self) -> str:
        """The id of the experiment to log in, which is created if it is missing."""
        if self.experiment is None:
            file = self.tracking.database
            artifacts = file and (file.parent / database.ARTIFACTS).as_uri()
            try:
                self.create_experiment(str(self.tracking.experiment), artifacts)
            except MlflowException as error:
                # Another command may have been quicker, or an attempt that seemed to fail.
                if error.error_code != "RESOURCE_ALREADY_EXISTS":
                    raise
            self.experiment = self.retry(self._find_experiment)
        if self.experiment.lifecycle_stage != "active":
            raise InputError("the experiment was deleted; name another with tracking.experiment")
        return str(self.experiment.experiment_id)

    def runs(self, experiments: Sequence[str], tag: str, value: str | None = None) -> list[Any]:
        """All the runs with a tag, of this value or of any, the newest first."""
        query = f"tags.`{tag}` != ''" if value is None else f"tags.`{tag}` = '{value}'"
        return list(all_pages(self.search_runs, list(experiments), query))


def all_pages(search: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
    """All that one of MLflow's searches finds."""
    page = search(*arguments)
    yield from page
    while page.token:
        page = search(*arguments, page_token=page.token)
        yield from page


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def is_outage(error: BaseException) -> bool:
    """Whether the same request may work later."""
    causes = list(_causes(error))
    if any(isinstance(each, sqlite3.Error) for each in causes):
        return "locked" in str(error)
    if any(isinstance(each, requests.exceptions.SSLError) for each in causes):
        return False
    return any(isinstance(each, _LOST) or _BUSY.search(str(each)) for each in causes)


def cause_of(error: BaseException) -> str:
    """What went wrong, in the words of the server or the database where it gave any."""
    if isinstance(error, InputError):
        return str(error)
    if is_outage(error):
        *_, error = _causes(error)
    text = " ".join(str(error).split()) or type(error).__name__
    refusal = _REFUSAL.search(text)
    if refusal:
        text = f"it answers {refusal[1]}: {re.sub('<[^>]*>', ' ', refusal[2])}"
    text = concealed(text).partition(" (Background on")[0][:200]
    if re.match("it answers 401|UNAUTHENTICATED", text):
        text += "; set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD"
    return text
