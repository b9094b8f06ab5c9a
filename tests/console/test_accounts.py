import base64
import io
import time
from contextlib import closing
from urllib.parse import urlencode

import pytest

from diagnosis import InputError
from diagnosis.console.access import Access
from diagnosis.console.accounts import Accounts
from diagnosis.console.tries import TooManyTriesError, Tries

TOKEN = "a-token-for-this-test"


def test_each_role_may_do_its_own_work_and_no_other(serve, boiler):
    served = serve(boiler[0], boiler[1][:0])
    tasks = {
        "blow": ("/api/entries", {"kind": "blown", "subject": "SH1"}),
        "put off": ("/entries", "kind=postponed&subject=SH2"),
        "find": ("/api/entries", {"kind": "good", "subject": "TI-101"}),
        "assign": ("/entries", "kind=assigned&subject=TI-102&owner=Kim"),
        "note": ("/api/entries", {"kind": "note", "comment": "Wet fuel"}),
        "take back a blow": ("/api/entries", {"kind": "withdrawn", "subject": "ECO"}),
        "take back a finding": ("/api/entries", {"kind": "withdrawn", "subject": "TI-201"}),
        "train": ("/train", "do=discard"),
        "add": ("/accounts", "do=add&name=New&role=engineer&password=long+enough"),
    }
    for role, allowed in [
        ("viewer", []),
        ("operator", ["blow", "put off", "note", "take back a blow"]),
        ("planner", ["find", "assign", "note", "take back a finding"]),
        ("engineer", list(tasks)),
    ]:
        served.console.record({"kind": "blown", "subject": "ECO"})
        served.console.record({"kind": "faulty", "subject": "TI-201"})
        session, before = served.signed_in(role.title(), role), len(served.console.entries)
        statuses = {task: served.ask(*asked, **session).status for task, asked in tasks.items()}
        assert [task for task, status in statuses.items() if status in (201, 303)] == allowed
        assert all(status == 403 for task, status in statuses.items() if task not in allowed)
        made = served.console.entries[before:]
        assert [entry.author for entry in made] == [role.title()] * len(allowed[:7])
        assert ("New account" in served.ask("/accounts", **session).text) == (role == "engineer")


def test_the_first_account_closes_a_console_that_was_open(serve, splitter):
    served, form = serve(*splitter), "do=add&name=Ana&password=long+enough&role="
    assert "must be an engineer" in served.ask("/accounts", form + "operator").text
    cookie = served.ask("/accounts", form + "engineer").headers["Set-Cookie"].split(";")[0]
    assert served.ask("/").headers["Location"] == "/sign-in"
    assert served.ask("/metrics").status == 401
    entry = {"kind": "good", "subject": "F1", "author": "Someone else"}
    assert served.ask("/api/entries", entry, Cookie=cookie).json["author"] == "Ana"
    assert served.ask("/accounts", "do=remove&name=ANA", Cookie=cookie).status == 400


def test_programs_send_the_token_or_an_account(serve, splitter):
    served = serve(*splitter, access={"token": TOKEN})
    served.accounts.add("Prométhée", "viewer", "long: enough")
    for given, status in (("prométhée:long: enough", 200), ("Prométhée:wrong", 401), ("", 401)):
        basic = f"Basic {base64.b64encode(given.encode()).decode()}"
        assert served.ask("/metrics", Authorization=basic).status == status
    entry = {"kind": "good", "subject": "F1", "author": "Night shift"}
    answer = served.ask("/api/entries", entry, Authorization=f"Bearer {TOKEN}")
    assert answer.json["author"] == "Night shift"


def test_a_session_outlasts_a_restart_but_no_change_to_its_account(
    serve, splitter, tmp_path, monkeypatch
):
    served = serve(*splitter, log=tmp_path / "log")
    served.accounts.add("Kim", "operator", "password of Kim")
    for end in (
        lambda session: served.ask("/sign-out", "", **session),
        lambda _: served.accounts.set_role("Kim", "planner"),
        lambda _: served.accounts.set_password("Kim", "password of Kim"),
    ):
        session = served.signed_in("Kim")
        secret = session["Cookie"].partition("=")[2]
        with closing(Accounts(tmp_path / "log")) as restarted:
            assert restarted.in_session(secret).name == "Kim"
        end(session)
        assert served.ask("/api/health", **session).status == 401
    stored = (tmp_path / "log").read_bytes()
    assert (
        b"$argon2id$" in stored and b"password of" not in stored and secret.encode() not in stored
    )

    person, wall = served.signed_in("Kim"), served.signed_in("Wall", "viewer")
    tomorrow = time.time() + 86_400
    monkeypatch.setattr("diagnosis.console.accounts.time.time", lambda: tomorrow)
    assert [served.ask("/api/health", **who).status for who in (person, wall)] == [401, 200]


def test_wrong_passwords_lock_that_name_but_nobody_who_is_signed_in(serve, splitter):
    served = serve(*splitter)
    session = served.signed_in("Kim", "operator")
    wrong = [served.ask("/sign-in", f"name=kim&password={n}").status for n in range(6)]
    assert wrong == [403] * 5 + [429]
    right = served.ask("/sign-in", urlencode({"name": "Kim", "password": "password of Kim"}))
    assert right.status == 429 and 0 < int(right.headers["Retry-After"]) <= 300
    for who in (session, served.signed_in("Ana", "planner")):
        assert served.ask("/", **who).status == 200


def test_the_limit_for_an_address_lapses_and_spares_a_stale_token():
    now = 0.0
    tries = Tries(clock=lambda: now)
    for _ in range(50):
        tries.attempt("here", None, "last year's token", lambda: None)
    for n in range(19):
        tries.attempt("here", f"name {n}", "guess", lambda: None)
    with pytest.raises(TooManyTriesError, match="in 5 min"):
        tries.attempt("here", "Kim", "right", lambda: "Kim")
    assert tries.attempt("there", "Kim", "right", lambda: "Kim") == "Kim"
    now = 301.0
    assert tries.attempt("here", "Kim", "right", lambda: "Kim") == "Kim"


def test_a_console_for_other_computers_stays_closed_when_its_last_account_goes():
    (accounts := Accounts(None)).add("Ana", "engineer", "long enough")
    access = Access("0.0.0.0", accounts=accounts)
    accounts.remove("Ana")
    assert not access.is_open


def test_the_command_adds_changes_and_removes(cli, splitter, monkeypatch):
    def accounts(*arguments, typed="long enough\n"):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        return cli("accounts", splitter[0], *arguments)

    assert "give its --role" in accounts("Kim").err
    assert "The role must be" in accounts("Kim", "--role", "boss").err
    assert "10 to 200" in accounts("Kim", "--role", "viewer", typed="short\n").err
    assert accounts("Kim", "--role", "viewer").out.split() == ["viewer", "Kim"]
    assert accounts("kim", "--role", "planner").out.split() == ["planner", "Kim"]
    accounts("Kim", typed="another one \r\n")
    with closing(Accounts(splitter[0].with_suffix(".console.sqlite"))) as known:
        assert known.verified("Kim", "another one ") and not known.verified("Kim", "long enough")
    assert "no accounts" in accounts("Kim", "--remove").err


def test_a_password_is_changed_only_by_one_who_knows_it_or_by_an_engineer(serve, splitter):
    served = serve(*splitter)
    ana, kim = served.signed_in("Ana", "engineer"), served.signed_in("Kim", "viewer")

    def own(old):
        return served.ask("/accounts", f"do=own+password&password=long+enough&old={old}", **kim)

    assert "present password is wrong" in own("guess").text
    assert served.ask("/accounts", "name=Ana&role=viewer&password=long+enough", **kim).status == 403
    assert own("password+of+Kim").status == 303 and served.accounts.verified("Kim", "long enough")
    assert (
        served.ask("/accounts", "name=Kim&role=planner&password=given+by+Ana", **ana).status == 303
    )
    assert served.accounts.verified("Kim", "given by Ana").role == "planner"
    served.ask("/accounts", "do=remove&name=Kim", **ana)
    assert served.accounts.verified("Kim", "given by Ana") is None


@pytest.mark.parametrize(("name", "cause"), [("ANA", "already"), ("a:b", "colon"), (" ", "1 to")])
def test_a_new_name_cannot_pass_for_another(name, cause):
    (accounts := Accounts(None)).add("Ana", "engineer", "long enough")
    with pytest.raises(InputError, match=cause):
        accounts.add(name, "viewer", "another one")
    assert accounts.verified("Ana", "long enough").role == "engineer"


def test_a_program_that_guesses_tokens_is_made_to_wait(serve, splitter):
    served = serve(*splitter, access={"token": TOKEN})
    answers = [served.ask("/metrics", Authorization=f"Bearer {n}") for n in range(21)]
    assert [answer.status for answer in answers] == [401] * 20 + [429]
    assert int(answers[-1].headers["Retry-After"]) > 0


def test_signing_in_as_oneself_does_not_wipe_out_guesses_at_another():
    tries = Tries()
    for _ in range(5):
        tries.attempt("here", "Ana", "guess", lambda: None)
        tries.attempt("here", "Kim", "right", lambda: "Kim")
    with pytest.raises(TooManyTriesError):
        tries.attempt("here", "Ana", "right", lambda: "Ana")
