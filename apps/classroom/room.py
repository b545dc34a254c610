"""What a class has answered. It is held in memory, and knows a student only by a random token."""

import secrets
import threading
from collections import Counter
from dataclasses import dataclass, field

from apps.course.views.stage import Rows

MOST_STUDENTS = 1000


@dataclass(frozen=True)
class Round:
    """One round of field studies. Each student runs another replicate of the same seed."""

    scenario: str = "hunting"
    seed: int = field(default_factory=lambda: secrets.randbelow(10**9))


class Room:
    """Until it is opened, it records nothing and admits nobody."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._secret = ""
        self._votes: dict[str, dict[str, int]] = {}
        self._revealed: set[tuple[str, str]] = set()
        self._numbers: dict[str, int] = {}
        self._studies: dict[int, Rows] = {}
        self.round = Round()
        self.latest_lesson = ""

    @property
    def is_open(self) -> bool:
        return bool(self._secret)

    def open(self) -> str:
        """Start taking answers, and return the teacher's secret."""
        self._secret = secrets.token_urlsafe(16)
        return self._secret

    def admits(self, secret: str) -> bool:
        given = secret.encode(errors="replace")
        return self.is_open and secrets.compare_digest(given, self._secret.encode())

    def predict(self, student: str, lesson: str, choice: int) -> None:
        """A student may change their mind until they have seen the answer."""
        with self._lock:
            votes = self._votes.get(lesson, {})
            has_room = student in votes or len(votes) < MOST_STUDENTS
            if self.is_open and has_room and (student, lesson) not in self._revealed:
                self._votes[lesson], self.latest_lesson = votes | {student: choice}, lesson

    def reveal(self, student: str, lesson: str) -> None:
        with self._lock:
            if student in self._votes.get(lesson, {}):
                self._revealed.add((student, lesson))

    def tally(self, lesson: str) -> Counter[int]:
        with self._lock:
            return Counter(self._votes.get(lesson, {}).values())

    def number_of(self, student: str) -> int | None:
        """Which replicate of this round is theirs, if they have joined it."""
        return self._numbers.get(student)

    def join(self, student: str) -> None:
        with self._lock:
            if self.is_open and len(self._numbers) < MOST_STUDENTS:
                self._numbers.setdefault(student, len(self._numbers))

    def hand_in(self, of: Round, number: int, rows: Rows) -> None:
        """A study from a round that has ended since is let go."""
        with self._lock:
            if of is self.round:
                self._studies[number] = rows

    def studies(self) -> Rows:
        with self._lock:
            return [row for number in sorted(self._studies) for row in self._studies[number]]

    def new_round(self, scenario: str) -> None:
        with self._lock:
            self.round, self._numbers, self._studies = Round(scenario), {}, {}

    def reset(self) -> None:
        self.new_round(self.round.scenario)
        with self._lock:
            self._votes, self._revealed, self.latest_lesson = {}, set(), ""


ROOM = Room()
"""The one room of this server."""
