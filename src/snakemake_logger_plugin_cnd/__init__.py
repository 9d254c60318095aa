"""`snakemake --logger cnd`: in a terminal, one progress bar and the failures.

Snakemake finds this package by its name and imports it at every start, so it loads little.
"""

import logging
import os
import sys
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

# What Snakemake says before any job, which tells a user of this workflow nothing.
_CHATTER = ("Assuming ", "Building DAG", "Using shell", "Conda environments", "None")
_STOPPING = ("Terminating", "Will exit")
_FAILED_COMMAND = (
    "RuleException:\nCalledProcessError"  # The job's own error follows, and says more.
)
_LOG_LINES = 20


class LogHandler(LogHandlerBase):
    writes_to_stream = has_filter = has_formatter = True
    writes_to_file = needs_rulegraph = False

    def __post_init__(self) -> None:
        from cnd.study.progress import BAR

        _lend_cache_folder()
        self._bar = BAR
        try:
            self._borrow_usual_log()
        except (ImportError, AttributeError, TypeError):  # Those parts of Snakemake are private.
            self._usual_filter, self._usual = logging.Filter(), _PlainLog()

    def _borrow_usual_log(self) -> None:
        from snakemake.logging import ColorizingTextHandler, DefaultFilter, DefaultFormatter

        settings: Any = self.common_settings
        details = settings.debug_dag, settings.verbose, settings.dryrun, settings.printshellcmds
        self._usual_filter = DefaultFilter(settings.quiet, *details)
        self._usual = ColorizingTextHandler(
            settings.nocolor,
            sys.stdout if settings.stdout else sys.stderr,
            DefaultFormatter(settings.quiet, settings.show_failed_logs),
        )
        self._bar.is_wanted = sys.stderr.isatty() and not any(details)

    def emit(self, record: Any) -> None:
        event, bar = getattr(record, "event", None), self._bar
        if bar.is_shown and event == LogEvent.JOB_INFO:
            bar.job_started(record.jobid, record.rule_name, record.output)
        elif bar.is_shown and event in (LogEvent.JOB_FINISHED, LogEvent.JOB_ERROR):
            bar.job_ended(record.job_id if event == LogEvent.JOB_FINISHED else record.jobid)
        # The profile quietens the rules, which would hide their errors too.
        if event != LogEvent.JOB_ERROR and not self._usual_filter.filter(record):
            return
        if bar.is_wanted and not self._is_news(record, event):
            return
        if bar.is_shown:
            bar.say(_failure(record) if event == LogEvent.JOB_ERROR else self._usual.format(record))
        else:
            self._usual.emit(record)

    def close(self) -> None:
        self._bar.close()
        super().close()

    def _is_news(self, record: logging.LogRecord, event: LogEvent | None) -> bool:
        message = str(record.msg)
        if self._bar.is_shown and message.startswith(_FAILED_COMMAND):
            return False
        if record.levelno >= logging.WARNING or message.startswith(_STOPPING):
            return True
        return event is None and not self._bar.is_shown and not message.startswith(_CHATTER)


def _lend_cache_folder() -> None:
    """Snakemake fails where it cannot write its cache, before it runs any other code of ours."""
    from platformdirs import user_cache_path

    from cnd.cache import cache_folder, is_writable

    if not is_writable(user_cache_path("snakemake")):
        os.environ["XDG_CACHE_HOME"] = os.environ["NUMBA_CACHE_DIR"] = str(cache_folder())


class _PlainLog(logging.StreamHandler):
    """Each message as it is, and no progress bar."""

    def format(self, record: Any) -> str:
        is_failure = getattr(record, "event", None) == LogEvent.JOB_ERROR
        return _failure(record) if is_failure else super().format(record)


def _failure(record: Any) -> str:
    logs = [Path(log) for log in record.log if Path(log).is_file()]
    lines = [line for log in logs for line in log.read_text(errors="replace").splitlines()]
    heading = f"{record.rule_name} did not finish: see {', '.join(record.log) or 'the log'}"
    return "\n  ".join([heading, *lines[-_LOG_LINES:]])
