"""When each species is first lost, and for how long it is lost in all (`rates.presence`)."""

from collections.abc import Iterable


class Losses:
    """A species is lost while its count is at or below `threshold`, once it has been present."""

    def __init__(self, threshold: int, present: Iterable[str]) -> None:
        self.threshold = threshold
        self.present = set(present)
        self.first: dict[str, float] = {}
        self.paused = False  # while an event is half done, counts mean nothing
        self._since: dict[str, float] = {}
        self._earlier: dict[str, float] = {}

    def note(self, species: str, count: int, now: float) -> None:
        if self.paused:
            return
        if count > self.threshold:
            self.present.add(species)
            if species in self._since:
                self._earlier[species] = self.duration(species, now)
                del self._since[species]
        elif species in self.present:
            self.first.setdefault(species, now)
            self._since.setdefault(species, now)

    def duration(self, species: str, now: float) -> float:
        return self._earlier.get(species, 0.0) + (now - self._since.get(species, now))
