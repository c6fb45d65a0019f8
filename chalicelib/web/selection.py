"""The patch set that an address shows, and what it is compared with."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.files.comparison import Comparison
from chalicelib.changes.model import PatchSet
from chalicelib.errors import NotFound
from chalicelib.web.routing import NUMBER

CHANGE_PATH = rf"/c/(?P<project>.+?)/\+/(?P<number>{NUMBER})"
RANGE_PATH = rf"/(?:(?P<base>-?{NUMBER})\.\.)?(?P<shown>{NUMBER})"


@dataclass(frozen=True)
class Selection:
    access: ChangeAccess
    patch_sets: Sequence[PatchSet]
    patch_set: PatchSet
    against: int
    """As in Gerrit's addresses: a patch set, a merge's parent if negative, or 0 for the base."""

    @classmethod
    def of(
        cls, access: ChangeAccess, patch_sets: Sequence[PatchSet], base: str, shown: str
    ) -> Self:
        number, against = int(shown or access.change.patch_set), int(base or 0)
        if max(number, against) > len(patch_sets):
            raise NotFound(f"patch set {max(number, against)}")
        patch_set = patch_sets[number - 1]
        if -against > len(patch_set.commit.parents):
            raise NotFound(f"parent {-against}")
        return cls(access, patch_sets, patch_set, 0 if against == number else against)

    @property
    def base(self) -> PatchSet | None:
        return self.patch_sets[self.against - 1] if self.against > 0 else None

    @property
    def parent(self) -> int:
        return max(-self.against, 0)

    @property
    def is_current(self) -> bool:
        return self.patch_set.number == self.access.change.patch_set

    @cached_property
    def comparison(self) -> Comparison:
        site, change = self.access.site, self.access.change
        return Comparison(site, change.project, self.patch_set, base=self.base, parent=self.parent)

    @property
    def bases(self) -> dict[int, str]:
        """The names of all that the patch set can be compared with."""
        parents = len(self.patch_set.commit.parents)
        names = {0: "Auto-merge" if parents > 1 else "Base"}
        names |= {-n: f"Parent {n}" for n in range(1, parents + 1) if parents > 1 or self.parent}
        others = (each.number for each in self.patch_sets if each is not self.patch_set)
        return names | {number: f"Patch set {number}" for number in others}

    def range(self, against: int | None = None, shown: int | None = None) -> str:
        """This selection's part of an address, or that of one with either end changed."""
        against = self.against if against is None else against
        if shown and not 0 <= against < shown:
            against = 0
        shown = shown or self.patch_set.number
        return f"{against}..{shown}" if against else str(shown)
