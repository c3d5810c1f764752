"""Random work on a store, against a model of what the public may see."""

import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from gitrepo_store import AccessError, GoneError, InputError, NotFoundError, StateError, Store
from tests.support import SOAK, cat

IDS = [f"demo:{n}" for n in range(1, 5)]
ids = st.sampled_from(IDS)
FAR = date(2999, 1, 1)


@dataclass(frozen=True)
class Content:
    """`word` is unique to one commit, and is its title, its message and its file's bytes."""

    word: str
    members: tuple[str, ...] = ()
    embargo: bool = False


@dataclass
class Modelled:
    draft: Content
    revisions: list[tuple[Content, dict[str, int]]] = field(default_factory=list)
    dirty: bool = True
    closed: bool = False
    withdrawn: bool = False
    only_embargoes: bool = False  # nothing else has happened since the last revision


class RandomWork(RuleBasedStateMachine):
    @initialize(released=st.booleans())
    def begin(self, released):
        self.folder = Path(tempfile.mkdtemp())
        self.store = Store.init(self.folder / "store", author="A")
        self.public = self.store.view()
        self.words, self.model, self.fixed = [], {}, {}
        for name in IDS:
            with self.store.new() as edit:
                edit.describe(container=True)
                self.model[name] = Modelled(Content(self.write(edit)))
        if released:  # a diamond, so that cascades come soon
            for parent, member in [(0, 1), (0, 2), (1, 3), (2, 3)]:
                self.toggle_member(IDS[parent], IDS[member])
            self.release(IDS)

    def teardown(self):
        if hasattr(self, "folder"):
            shutil.rmtree(self.folder)

    def write(self, edit, word=None):
        word = word or f"word{len(self.words)}x"
        self.words.append(word)
        edit.meta_set("title", word)
        edit.put("file", word.encode())
        return word

    def change(self, name, action, message="", allowed=True, **changes):
        modelled = self.model[name]
        frozen = modelled.withdrawn and changes.keys() != {"embargo"}
        try:
            with self.store.edit(name, message=message) as edit:
                action(edit)
        except (StateError, InputError):
            assert frozen or not allowed
        else:
            assert allowed and not frozen
            modelled.draft, modelled.dirty = replace(modelled.draft, **changes), True
            modelled.only_embargoes &= changes.keys() == {"embargo"}
            modelled.closed |= modelled.draft.embargo

    def below(self, name):
        modelled = self.model[name]
        members = {*modelled.draft.members, *(modelled.revisions[-1][0].members if modelled.revisions else ())}
        return members.union(*map(self.below, members))

    @rule(name=ids)
    def commit(self, name):
        word = f"word{len(self.words)}x"
        self.change(name, lambda edit: self.write(edit, word), message=word, word=word)

    @rule(name=ids, member=ids)
    def toggle_member(self, name, member):
        members = self.model[name].draft.members
        if member in members:
            self.change(name, lambda edit: edit.member_remove(member), members=tuple(m for m in members if m != member))
        else:
            allowed = name not in {member, *self.below(member)}
            self.change(name, lambda edit: edit.member_add(member), allowed=allowed, members=(*members, member))

    @rule(name=ids)
    def toggle_policy(self, name):
        embargo = not self.model[name].draft.embargo
        self.change(name, lambda edit: edit.embargo_set(FAR) if embargo else edit.policy_set(None), embargo=embargo)

    @rule(name=ids)
    def toggle_withdrawal(self, name):
        modelled = self.model[name]
        if modelled.revisions:
            (self.store.reinstate if modelled.withdrawn else self.store.withdraw)(name, message="reason")
            modelled.withdrawn = not modelled.withdrawn

    @rule(names=st.lists(ids, min_size=1, max_size=3, unique=True))
    def release(self, names):
        names = [name for name in names if not self.model[name].withdrawn]
        self.follow(self.store.tag_release(*names), names, None)

    @rule(name=ids)
    def lift(self, name):
        modelled = self.model[name]
        if modelled.draft.embargo and not modelled.withdrawn:
            records = self.store.embargo_lift(name)
            modelled.draft, modelled.closed = replace(modelled.draft, embargo=False), False
            self.follow(records, [], name if modelled.revisions else None)

    def follow(self, records, names, lifted):
        """Release in the model, members first, and compare the revisions made."""
        before = {name: len(self.model[name].revisions) for name in IDS}
        new = set()
        for name in sorted(IDS, key=lambda name: len(self.below(name))):
            modelled = self.model[name]
            content, pins = modelled.revisions[-1] if modelled.revisions else (None, {})
            now = {member: n for member in modelled.draft.members if (n := len(self.model[member].revisions))}
            if name in names and (modelled.dirty or now != pins):
                modelled.revisions.append((modelled.draft, now))
                modelled.dirty, modelled.closed = False, modelled.draft.embargo
            elif name == lifted:
                modelled.revisions.append((replace(content, embargo=False), pins))
                modelled.dirty &= not modelled.only_embargoes
            elif name not in names and content and not modelled.withdrawn and new.intersection(content.members):
                moved = {member: len(self.model[member].revisions) for member in new.intersection(content.members)}
                modelled.revisions.append((content, pins | moved))
            else:
                continue
            new.add(name)
            modelled.only_embargoes = not modelled.dirty
        made = sorted((r.id, r.revision) for r in records if (r.revision or 0) > before[r.id])
        assert made == sorted((name, before[name] + 1) for name in new)

    @rule()
    def reindex(self):
        before = self.answers()
        self.store.reindex(jobs=1)
        assert self.answers() == before

    def answers(self):
        views = (self.store, self.public)
        listed = [(v.list(), v.query(), v.datestamps(), sorted(r.id for r in v.search("word*"))) for v in views]
        return listed, [self.store.member_of(name) for name in IDS]

    @invariant()
    def no_fixed_reference_changes(self):
        for name in IDS:
            for record in self.store.log(name):
                for ref in filter(None, (f"{name}:{record.version}", record.pid)):
                    pins = (
                        [(m.id, m.version, m.revision) for m in self.store.member_list(ref)] if ref == record.pid else 0
                    )
                    meaning = (self.store.show(ref).commit, cat(self.store, ref, "file"), pins)
                    assert self.fixed.setdefault(ref, meaning) == meaning
        assert self.fixed.keys() == {
            ref for name in IDS for r in self.store.log(name) for ref in (f"{name}:{r.version}", r.pid) if ref
        }

    @invariant()
    def the_public_sees_the_revisions_and_nothing_else(self):
        public, seen, visible = self.public, [], []
        for name, modelled in self.model.items():
            refusal = (
                NotFoundError if not modelled.revisions else GoneError if modelled.withdrawn
                else AccessError if modelled.closed else None
            )  # fmt: skip
            if refusal:
                with suppress(refusal):
                    raise AssertionError(public.show(name))
                continue
            visible.append(name)
            assert len(public.log(name)) == len(modelled.revisions)
            for number, (content, pins) in enumerate(modelled.revisions, 1):
                ref = f"{name}:r{number}"
                assert cat(public, ref, "file").decode() == content.word
                expected = [(member, pins[member]) for member in content.members if member in pins]
                assert [(member.id, member.revision) for member in public.member_list(ref)] == expected
            history = public.history(name)
            seen += [
                public.show(name),
                public.events(name),
                public.diff(name),
                public.member_list(name, recursive=True),
            ]
            seen += [history, *(b"".join(history.read(sha256)) for sha256 in history.contents())]
        assert [record.id for record in public.list()] == visible
        text = repr([seen, public.list(), public.query(), public.datestamps()])
        released = {content.word for name in visible for content, _ in self.model[name].revisions}
        assert not [word for word in set(self.words) - released if word in text or public.search(word)]


TestRandomWork = RandomWork.TestCase
TestRandomWork.settings = settings(max_examples=300 if SOAK else 15, stateful_step_count=30)
