"""A connection to an MLflow store that rides out short outages. For the child processes only."""

import os
import re
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from filelock import FileLock

from barrierlab.core.passwords import concealed
from barrierlab.errors import InputError
from barrierlab.reporting.tracking import database as sqlite
from barrierlab.reporting.tracking.settings import Tracking

_Answer = TypeVar("_Answer")
_OUTAGE_SECONDS = 20
_FIRST_CONTACT_SECONDS = 2
_REQUEST_SECONDS = {"first": "6", "later": "30"}
# MLflow words a busy server's status in several ways, and keeps it nowhere but in the message.
_BUSY = re.compile(
    r"(?:too many |error code |^)(408|429|50[0234])\b|TEMPORARILY_UNAVAILABLE|database is locked"
    r"|REQUEST_LIMIT_EXCEEDED|^INTERNAL_ERROR"
)


class Store:
    """An MLflow client whose requests are repeated while the store is busy or briefly away.

    A missing SQLite store is created, and a moved one is pointed at the artifacts beside it.

    Attributes:
        experiment: The experiment that `tracking` names, or None while there is none.
    """

    def __init__(self, tracking: Tracking) -> None:
        from mlflow import MlflowClient

        self.tracking, self._has_answered = tracking, False
        # MLflow would repeat a request blindly, and so create a run twice.
        os.environ["MLFLOW_HTTP_REQUEST_MAX_RETRIES"] = "0"
        timeout = os.environ.get("MLFLOW_HTTP_REQUEST_TIMEOUT")
        os.environ["MLFLOW_HTTP_REQUEST_TIMEOUT"] = timeout or _REQUEST_SECONDS["first"]
        try:
            self._prepare()
            self.client: Any = MlflowClient(tracking.address)
            self.experiment = self.retry(self._find_experiment)
        finally:
            os.environ["MLFLOW_HTTP_REQUEST_TIMEOUT"] = timeout or _REQUEST_SECONDS["later"]

    def _prepare(self) -> None:
        address = self.tracking.address
        if database := self.tracking.database:
            if not database.exists() or not database.stat().st_size:
                database.parent.mkdir(parents=True, exist_ok=True)
                with FileLock(f"{database}.lock", timeout=100):
                    if not database.exists() or not database.stat().st_size:
                        sqlite.create_store(database)
            self.retry(sqlite.require_current_schema, address)
            try:
                self.retry(sqlite.follow_move, database)
            except sqlite3.OperationalError as error:
                if "readonly" not in str(error):  # A store that cannot be written can be shown.
                    raise
        elif address.startswith(("sqlite", "postgresql", "mysql", "mssql")):
            sqlite.require_current_schema(address)

    def _find_experiment(self) -> Any:
        from mlflow.exceptions import MlflowException

        if (number := self.tracking.experiment_id) is None:
            return self.client.get_experiment_by_name(str(self.tracking.experiment))
        try:
            return self.client.get_experiment(number)
        except MlflowException as error:
            if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
                raise
            raise InputError(
                f"MLFLOW_EXPERIMENT_ID={number} is not one of its experiments; unset it, or name "
                "one with tracking.experiment"
            ) from None

    def open_experiment(self) -> str:
        """The id of the experiment to log in, which is created if it is missing."""
        self.experiment = self.experiment or self.retry(self._find_or_create_experiment)
        if self.experiment.lifecycle_stage != "active":
            raise InputError("the experiment was deleted; name another with tracking.experiment")
        return str(self.experiment.experiment_id)

    def _find_or_create_experiment(self) -> Any:
        from mlflow.exceptions import MlflowException

        folder, tags = None, {}
        if database := self.tracking.database:
            folder = (database.parent / sqlite.ARTIFACTS).as_uri()
            tags = {sqlite.BESIDE_TAG: "true"}
        try:
            self.client.create_experiment(str(self.tracking.experiment), folder, tags)
        except MlflowException as error:
            # Another command may have been quicker, or an attempt that seemed to fail.
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise
        return self._find_experiment()

    def retry(self, request: Callable[..., _Answer], *args: Any, **options: Any) -> _Answer:
        """Make a request that can safely be made twice, until it works or the outage is long."""
        start, pause = time.monotonic(), 0.1
        while True:
            try:
                answer = request(*args, **options)
            except Exception as error:
                # An address that has never answered is more likely wrong than briefly away.
                known = self._has_answered or _BUSY.search(str(error))
                patience = _OUTAGE_SECONDS if known else _FIRST_CONTACT_SECONDS
                if not is_outage(error) or time.monotonic() > start + patience:
                    raise
                time.sleep(pause)
                pause = min(2 * pause, 1)
            else:
                self._has_answered = True
                return answer

    def runs(self, experiments: Sequence[str], query: str) -> list[Any]:
        """All the runs that match a filter, the newest first."""
        return list(self._pages(self.client.search_runs, list(experiments), query))

    def experiments(self) -> list[str]:
        """The ids of all experiments."""
        return [each.experiment_id for each in self._pages(self.client.search_experiments)]

    def _pages(self, search: Callable[..., Any], *args: Any) -> Iterator[Any]:
        token = None
        while True:
            page = self.retry(search, *args, page_token=token)
            yield from page
            if not (token := page.token):
                return


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def is_outage(error: BaseException) -> bool:
    """Whether the same request may work later."""
    from requests import exceptions as http

    lost = (http.ConnectionError, http.Timeout, http.ChunkedEncodingError)
    return any(
        _BUSY.search(str(each)) or (isinstance(each, lost) and not isinstance(each, http.SSLError))
        for each in _chain(error)
    )


def cause_of(error: BaseException) -> str:
    """One line on what went wrong, without the password that an address may hold."""
    from requests import Timeout

    text = " ".join(str(error).split()) or type(error).__name__
    if isinstance(error, InputError):
        return text
    if busy := _BUSY.search(text):
        return f"it keeps answering {busy[1] or busy[0]}"
    if is_outage(error):
        waited = any(isinstance(each, Timeout) for each in _chain(error))
        return "no answer" if waited else "no connection"
    if re.search(r"error code 40[13]|UNAUTHENTICATED|PERMISSION_DENIED", text):
        return (
            "it refuses the login; set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, or "
            "MLFLOW_TRACKING_TOKEN"
        )
    return concealed(text).partition(" (Background on")[0][:200]
